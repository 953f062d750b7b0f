"""Each scheme's weights."""
