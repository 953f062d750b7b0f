"""Unseen errors: those that the differences between meshes need not show, such as from data finer than every mesh."""

from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import product
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..margins import FADING_PER_CELL
from ..mesh.boxes import Boxes
from ..mesh.feature import Feature
from ..mesh.grid import Grid, as_points
from .data import Data

_REACH = 4  # the cells over which a value is interpolated
_RESOLVED = 0.01  # a feature counts as resolved when its roughness has fallen to this share
_HALVINGS = 30


class Unseen(NamedTuple):
    """The unseen error of some data, on the mesh of the unknowns."""

    loads: Sequence[Array] = ()  # errors in the right-hand side; the absolute values of their solutions add up
    heights: Array | None = None  # the heights of detail that was averaged away, which u lacks beside it
    feature: Feature | None = None  # the detail that causes most of the error

    def joined(self, other: "Unseen") -> "Unseen":
        heights = other.heights if self.heights is None else self.heights
        return Unseen([*self.loads, *other.loads], heights, other.feature or self.feature)


def at_nodes(of_cells: Array) -> Array:
    """Average values on the cells to the interior nodes."""
    return reduce(np.add, corners_of(of_cells)) / 2**of_cells.ndim


def corners_of(values: np.ndarray) -> Iterator[np.ndarray]:
    """The views of an array that lack its first or its last layer along each axis."""
    return (values[sides] for sides in product((slice(1, None), slice(-1)), repeat=values.ndim))


def spread_out(of_cells: Array) -> Array:
    """Spread the heights of detail in the cells to the nodes whose interpolated values it affects."""
    from scipy.ndimage import maximum_filter

    heights = next(corners_of(maximum_filter(of_cells, 2)))
    for _ in range(_REACH):
        heights = np.maximum(heights, FADING_PER_CELL * maximum_filter(heights, 3))
    return heights


def roughest(data: Data, grid: Grid, cells: Boxes, heights: Array, kind: str) -> Feature:
    """Describe the roughest of these cells. It is followed into its roughest parts to find the size of its detail.

    A jump has no size. Every finer mesh helps there, so one that is four times finer is named.
    """
    box, width = cells.take(np.argmax(heights, keepdims=True)), 1 / 4
    resolved = _RESOLVED * data.roughness(box)[0]
    for halvings in range(1, _HALVINGS):
        parts = box.parts()
        left = data.roughness(parts)
        if left.max() <= resolved:
            width = 2.0**-halvings
            break
        box = parts.take(np.argmax(left, keepdims=True))
    return Feature(kind, as_points(*grid.place(box.middles.real, box.middles.imag)).item(), width * grid.h)
