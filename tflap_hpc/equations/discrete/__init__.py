"""A case as a discrete problem. discretisation.py is all that an equation sees of it."""
