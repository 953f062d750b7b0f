"""The outline of a shape of which only a true-or-false condition is known, by marching squares.

A scan finds the cells that the boundary crosses. Each is cut into squares, the boundary's crossings of
their sides are found by bisection, and a chord joins them. The boundary is followed into any cell that
the scan missed.
"""

import math
from dataclasses import replace

import numpy as np

from ..arrays import Array, Mask
from ..interrupt import blocks
from ..mesh.feature import CHORDS_PER_CELL
from ..mesh.grid import Condition, Grid
from .outline import Outline

_MOST_SCANNED = 2**22 + 2**14  # points of the first scan; up to 512 cells a side, that allows 4 × 4 in each cell
_BLOCK = 2**16
_BISECTIONS = 40
_CORNERS = np.array([[0, 0], [1, 0], [1, 1], [0, 1]])  # anticlockwise


def trace(condition: Condition, grid: Grid) -> Outline:
    """Trace the part of the open rectangle where the condition holds.

    The condition is never asked beyond the rectangle.
    """
    fine = [replace(axis, cells=CHORDS_PER_CELL * axis.cells) for axis in grid.axes]
    counts = [axis.cells for axis in fine]

    def position(axis: int, index: Array) -> Array:
        return np.clip(fine[axis].place(index), *fine[axis].ends)

    def holds(i: Array, j: Array) -> Mask:
        """The condition at points that are counted in squares from the lower left corner."""
        return condition(position(0, i), position(1, j)) & ((i > 0) & (i < counts[0])) & ((j > 0) & (j < counts[1]))

    cells, signs = _follow(holds, _scan(holds, grid), grid)
    corners = np.stack([signs[:, a : a + CHORDS_PER_CELL, b : b + CHORDS_PER_CELL] for a, b in _CORNERS], axis=-1)
    cell, i, j, leaves = np.nonzero(corners & ~np.roll(corners, -1, axis=-1))
    # Going round a square, a chord runs from where the inside ends to where it next begins.
    ahead = np.take_along_axis(corners[cell, i, j], (leaves[:, None] + np.arange(1, 5)) % 4, axis=1)
    enters = leaves + 1 + ahead.argmax(axis=1)
    origins = (CHORDS_PER_CELL * cells[cell] + np.column_stack([i, j]))[:, None]
    inner = origins + _CORNERS[np.column_stack([leaves, enters]) % 4]
    outer = origins + _CORNERS[np.column_stack([leaves + 1, enters - 1]) % 4]
    sides = (inner + outer) @ [2 * counts[1] + 1, 1]  # numbered by their middles; two squares share each
    _, firsts, copies = np.unique(sides.ravel(), return_index=True, return_inverse=True)
    found = _crossings(holds, *(ends.reshape(-1, 2)[firsts].T for ends in (inner, outer)))
    points = np.column_stack([position(axis, found[axis]) for axis in (0, 1)])
    return Outline(points[copies].reshape(-1, 2, 2) / (1, grid.aspect), grid.h)


def _crossings(holds: Condition, inner: np.ndarray, outer: np.ndarray) -> Array:
    """Find by bisection where the condition ends, between each inner point and its outer one.

    Arrays are [axis, side].
    """
    reached, step = (np.array(points, float, order="C") for points in (inner, outer - inner))
    for _ in range(_BISECTIONS):
        step /= 2
        reached += step * holds(*(reached + step))
    return reached + step / 2


def _scan(holds: Condition, grid: Grid) -> np.ndarray:
    """The cells in which the condition is seen to change. The cell (i, j) has the number i ny + j."""
    fine = next((k for k in (4, 2) if k * k * math.prod(grid.cells) <= _MOST_SCANNED), 1)
    i, j = (np.arange(fine * cells + 1.0) * (CHORDS_PER_CELL / fine) for cells in grid.cells)
    found = []
    for rows in blocks(len(i) - 1, max(4, _BLOCK // len(j))):
        signs = holds(i[rows.start : rows.stop + 1, None], j[None, :])
        first = signs[:-1, :-1]
        a, b = np.nonzero((first != signs[1:, :-1]) | (first != signs[:-1, 1:]) | (first != signs[1:, 1:]))
        found.append((rows.start + a) // fine * grid.ny + b // fine)
    return np.unique(np.concatenate(found))


def _follow(holds: Condition, new: np.ndarray, grid: Grid) -> tuple[np.ndarray, Mask]:
    """Follow the boundary from these cells.

    Return each cell as (i, j), with the condition at the corners of its squares.
    """
    seen: set[int] = set()
    cells: list[np.ndarray] = []
    signs = []
    within = np.arange(CHORDS_PER_CELL + 1.0)
    while len(new) or not cells:
        seen.update(new.tolist())
        i, j = np.divmod(new, grid.ny)
        found = holds(CHORDS_PER_CELL * i[:, None, None] + within[:, None], CHORDS_PER_CELL * j[:, None, None] + within)
        cells.append(np.column_stack([i, j]))
        signs.append(found)
        sides = (found[:, 0], -grid.ny), (found[:, -1], grid.ny), (found[:, :, 0], -1), (found[:, :, -1], 1)
        beyond = np.concatenate([new[side.any(axis=1) & ~side.all(axis=1)] + step for side, step in sides])
        new = np.array(sorted(set(beyond.tolist()) - seen), dtype=int)
    return np.concatenate(cells), np.concatenate(signs)
