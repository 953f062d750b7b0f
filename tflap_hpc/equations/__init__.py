"""Each kind of equation, from a problem to its fields, with its cost. See interface.py."""
