"""The equations: what can be asked about a problem, how it is solved, and what that costs. Start at interface.py."""
