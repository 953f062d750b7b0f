"""The kernel, and each scheme's weights."""
