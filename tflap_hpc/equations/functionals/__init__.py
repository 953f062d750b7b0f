"""The functionals of a solution that the key `measure` asks for, one in each file. Start at interface.py."""
