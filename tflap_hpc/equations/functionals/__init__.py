"""What the key `measure` asks for: functionals of a solution, one in each file. See interface.py."""
