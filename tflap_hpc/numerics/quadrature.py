"""Gauss-Legendre rules."""

from functools import cache

import numpy as np

from .grid import Array


@cache
def gauss(points: int, panels: int = 1) -> tuple[Array, Array]:
    """Nodes and weights on (0, 1), cut into equal panels."""
    nodes, weights = np.polynomial.legendre.leggauss(points)
    starts = np.arange(panels)[:, None]
    return ((starts + (nodes + 1) / 2) / panels).ravel(), np.tile(weights / (2 * panels), panels)
