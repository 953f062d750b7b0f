"""Norms, rates, interpolation and extrapolation."""
