"""A computed solution, and what is read from it: values, maxima and level sets."""
