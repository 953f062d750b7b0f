"""Arrays in users' files: one small reader for each format, and the source that is interpolated from them."""
