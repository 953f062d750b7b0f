"""Reading the result file."""
