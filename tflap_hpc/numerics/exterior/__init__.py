"""Data g outside the domain: its continuation inwards, and what the operator makes of it."""
