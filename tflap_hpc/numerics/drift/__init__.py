"""The linear system with a drift, which is not symmetric, and its solver."""
