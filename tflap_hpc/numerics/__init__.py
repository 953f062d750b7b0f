"""The numerical methods, which know nothing of jobs or files."""
