"""Errors that the differences between meshes need not show, and their effect on a solution."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .averaging.data import Data
from .boxes import Boxes
from .feature import Feature
from .grid import Array, Grid

_REACH = 4  # cells over which a value is interpolated
_FADING = 0.3  # of the effect of fine detail, with each of them
_RESOLVED = 0.01  # of a feature's roughness
_HALVINGS = 30


class Unseen(NamedTuple):
    """Of a source or an initial value. The arrays are on the mesh of the unknowns."""

    loads: Sequence[Array] = ()  # errors in the data; the sizes of their solutions add up
    heights: Array | None = None  # of detail that was averaged away, which u lacks beside it
    feature: Feature | None = None  # that causes most of it

    def joined(self, other: "Unseen") -> "Unseen":
        heights = other.heights if self.heights is None else self.heights
        return Unseen([*self.loads, *other.loads], heights, other.feature or self.feature)


def at_nodes(of_cells: Array) -> Array:
    """For each interior node, the mean over its four cells."""
    return (of_cells[1:, 1:] + of_cells[1:, :-1] + of_cells[:-1, 1:] + of_cells[:-1, :-1]) / 4


def spread_out(of_cells: Array) -> Array:
    """Heights of detail in the cells, as they bear on values that are read near each interior node."""
    from scipy.ndimage import maximum_filter

    heights = maximum_filter(of_cells, 2)[1:, 1:]
    for _ in range(_REACH):
        heights = np.maximum(heights, _FADING * maximum_filter(heights, 3))
    return heights


def roughest(data: Data, grid: Grid, cells: Boxes, heights: Array, kind: str) -> Feature:
    """The roughest of these cells, which is followed into its roughest quarters to find the size of its detail.

    A jump has no size. Every finer mesh helps there, so one that is four times finer is named.
    """
    box, width = cells.take(np.argmax(heights, keepdims=True)), 1 / 4
    resolved = _RESOLVED * data.roughness(box)[0]
    for halvings in range(1, _HALVINGS):
        quarters = box.quarters()
        left = data.roughness(quarters)
        if left.max() <= resolved:
            width = 2.0**-halvings
            break
        box = quarters.take(np.argmax(left, keepdims=True))
    x, y = grid.place(box.middles.real, box.middles.imag)
    return Feature(kind, complex(x[0], y[0]), width * grid.h)
