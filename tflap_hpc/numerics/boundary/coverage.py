"""The share of each node's hat function that lies inside a shape."""

import numpy as np

from ..arrays import Array
from ..mesh.grid import Grid
from .outline import Outline


def coverage(outline: Outline, grid: Grid) -> Array:
    """Integrate the hats by Green's theorem along the chords.

    The outline must lie at least two cells within the mesh.
    """
    x, y = grid.indices_of(outline.middles)
    rises = (outline.chords[:, 1, 1] - outline.chords[:, 0, 1]) / grid.h
    i, j = np.floor(x).astype(int), np.floor(y).astype(int)
    x, y = x - i, y - j
    steps = np.zeros(np.add(grid.cells, 1))
    for a, across in enumerate(((1 - x) ** 2 / 2, 0.5 + x * (1 - x), x**2 / 2)):
        for b, along in enumerate((1 - y, y)):
            np.add.at(steps, (i + a, j + b), -rises * across * along)
    return steps.cumsum(axis=0)[:-2, :-2]
