"""Data on the chart of a mesh with walls, where it goes on as its own mirror images or periodic copies."""

from collections.abc import Callable
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from ..arrays import Array
from ..mesh.boxes import Boxes
from ..mesh.grid import Grid
from ..mesh.walls import WalledGrid
from .data import Data, Function


def on_the_chart(data: Data, grid: Grid) -> Data:
    """The data as a function on the chart of a mesh. An ordinary mesh is its own chart."""
    if not isinstance(grid, WalledGrid):
        return data
    bound, bound_for = (each and partial(_over_the_copies, grid, each) for each in (data.bound, data.bound_for))
    return Data(partial(_at_the_original, grid, data.function), bound, None, data.is_guessed, bound_for, data.tolerance)


def _at_the_original(grid: WalledGrid, function: Function, x: Array, y: Array) -> Any:
    return function(*grid.from_the_chart(x, y))


def _over_the_copies(grid: WalledGrid, bound: Callable[..., Array], boxes: Boxes, *purpose: Any) -> Array:
    """The largest bound over the pieces that the walls cut each box into."""
    sides = (boxes.x0, boxes.x1), (boxes.y0, boxes.y1)
    heights = np.zeros(boxes.size)
    for piece in product(*(axis.copies(*side) for axis, side in zip(grid.axes, sides, strict=False))):
        chosen = np.flatnonzero(np.all([low <= high for low, high in piece], axis=0))
        if len(chosen):
            ends = [
                axis.from_the_chart(end[chosen]) for axis, side in zip(grid.axes, piece, strict=True) for end in side
            ]
            placed = Boxes(*ends, *(end[chosen] for end in sides[1] if grid.dimension == 1))
            heights[chosen] = np.maximum(heights[chosen], bound(placed, *purpose))
    return heights
