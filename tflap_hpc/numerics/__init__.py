"""The grid, the operator and the linear system."""
