"""Batch scripts, and Slurm's commands."""
