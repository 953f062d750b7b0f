"""Quadrature rules and polynomial interpolation in one variable."""
