"""Corrections to the samples beside a jump, so that a sum over the mesh sees the jump where it is.

Each becomes the mean over its cell, and its first moments go to its neighbours.
"""

from collections.abc import Callable

import numpy as np

from ..grid import Array
from ..interrupt import checkpoint

# A Fibonacci lattice has no two points in line with an axis, so it places a straight jump to 1/1220 of a cell.
_POINTS, _STRIDE = 610, 377
_ROUGH = 0.25  # a second difference over the sum of the two first ones; it is 1 at a jump
_NEGLIGIBLE = 1e-10
_BLOCK = 100


def jump_corrections(
    values: Array, at: Callable[[Array, Array], Array], weight: Array, most: int, moments: bool = True
) -> Array:
    """`at` takes fractional indices. Of too many cells, those with most `weight` times jump are done."""
    size, corrections = np.zeros((2, *values.shape))
    for axis in (0, 1):
        ahead = np.roll(values, -1, axis) - values
        behind = np.roll(ahead, 1, axis)
        bend = np.abs(ahead - behind)
        np.maximum(size, bend * (bend > _ROUGH * (np.abs(ahead) + np.abs(behind))), out=size)
    size *= weight
    cells = np.flatnonzero(size > _NEGLIGIBLE * np.abs(values * weight).max())
    cells = cells[np.argsort(-size.flat[cells], kind="stable")[:most]]
    k = np.arange(_POINTS)
    across, along = (k + 0.5) / _POINTS - 0.5, (k * _STRIDE % _POINTS + 0.5) / _POINTS - 0.5
    for start in range(0, len(cells), _BLOCK):
        checkpoint()
        i, j = np.divmod(cells[start : start + _BLOCK], values.shape[1])
        samples = at(i[:, None] + across, j[:, None] + along)
        samples = np.where(np.isfinite(samples), samples - values[i, j, None], 0)
        corrections[i, j] += samples.mean(axis=1)
        for (a, b), offsets in (((1, 0), across), ((0, 1), along)) if moments else ():
            after, before = (((i + k * a) % len(values), (j + k * b) % values.shape[1]) for k in (1, -1))
            # The second term is Euler and Maclaurin's, for a midpoint rule that ends at the jump.
            moment = samples @ offsets / _POINTS - (values[after] - values[before]) / 48
            corrections[after] += moment / 2
            corrections[before] -= moment / 2
    return corrections
