"""The Python functions that solve one problem."""
