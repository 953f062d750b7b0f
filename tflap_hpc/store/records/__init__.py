"""The best record of each case, from the file and its parts together."""
