"""Weights, the Toeplitz product, the preconditioner, CG and measures of convergence."""
