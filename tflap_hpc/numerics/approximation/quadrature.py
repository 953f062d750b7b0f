"""Quadrature rules on the unit interval and the unit square."""

from functools import cache

import numpy as np

from ..arrays import Array


@cache
def gauss(points: int, panels: int = 1) -> tuple[Array, Array]:
    """The nodes and weights of the composite Gauss-Legendre rule on (0, 1), with so many points in each panel."""
    nodes, weights = np.polynomial.legendre.leggauss(points)
    starts = np.arange(panels)[:, None]
    return ((starts + (nodes + 1) / 2) / panels).ravel(), np.tile(weights / (2 * panels), panels)


def square_lattice(is_coarse: bool = False) -> np.ndarray:
    """The points x + iy of a lattice rule with equal weights, on the unit square around 0.

    A Fibonacci lattice has no two in line with an axis, so it places a straight jump to 1/1220 of a side, or if it
    is coarse to 1/178.
    """
    count, stride = (89, 55) if is_coarse else (610, 377)
    k = np.arange(count)
    return (k + 0.5 + 1j * (k * stride % count + 0.5)) / count - 0.5 - 0.5j
