"""The reader of YAML job files, which makes validated and immutable cases of them."""
