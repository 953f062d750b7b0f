"""The result file: parts written by ranks, their merge, and reading."""
