"""The command line: its arguments and its printing."""
