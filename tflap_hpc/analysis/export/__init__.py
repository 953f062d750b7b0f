"""The export of results as files for other programs."""
