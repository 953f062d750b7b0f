"""Solving the cases of a job over MPI ranks."""
