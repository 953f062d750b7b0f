"""File names and paths, on any file system."""
