"""How much of each node's hat function lies inside a shape."""

import numpy as np

from ..grid import Array, Grid
from .outline import Outline


def coverage(outline: Outline, grid: Grid) -> Array:
    """By Green's theorem along the chords. The outline must lie at least two cells within the mesh's rectangle."""
    x, y = (outline.middles.real - grid.x[0]) / grid.h, (outline.middles.imag - grid.y[0]) / grid.h
    rises = (outline.chords[:, 1, 1] - outline.chords[:, 0, 1]) / grid.h
    i, j = np.floor(x).astype(int), np.floor(y).astype(int)
    x, y = x - i, y - j
    steps = np.zeros((grid.nx + 1, grid.ny + 1))
    for a, across in enumerate(((1 - x) ** 2 / 2, 0.5 + x * (1 - x), x**2 / 2)):
        for b, along in enumerate((1 - y, y)):
            np.add.at(steps, (i + a, j + b), -rises * across * along)
    return steps.cumsum(axis=0)[:-2, :-2]
