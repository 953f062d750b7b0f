"""The reader of the result file."""
