"""The problem as a user states it: its domain, its data and the terms of its operator."""
