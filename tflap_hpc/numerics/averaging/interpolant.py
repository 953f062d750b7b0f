"""The bilinear interpolant of samples that lie on a rectangular mesh of their own."""

from collections.abc import Callable, Sequence
from functools import cache, partial

import numpy as np

from ..arrays import Array
from ..interrupt import blocks
from ..mesh.boxes import Boxes
from ..mesh.grid import Grid

_FLAT = 1e-11  # a second difference below this share of the range is rounding
_COLUMNS = 256


class Interpolant:
    """The interpolant of values[i, j] = f(x[i], y[j]), where NaN marks a missing sample.

    It stays level beyond the ends.
    """

    def __init__(
        self, x: Array, y: Array, values: Array, bends: Callable[[], tuple[Array, float]] | None = None
    ) -> None:
        self.x, self.y, self.values = x, y, values
        self._bends = bends or cache(partial(_summed_bends, x, y, values))  # the same in any unit of length

    @classmethod
    def of(cls, knots: Sequence[Array], values: Array) -> "Interpolant":
        """The interpolant with these knots along each axis. With one axis, it is the same for every y."""
        if len(knots) == 1:
            return cls(knots[0], np.array([-1.0, 1.0]) * np.ptp(knots[0]), np.column_stack([values, values]))
        return cls(knots[0], knots[1], values)

    def in_cells(self, grid: Grid) -> "Interpolant":
        x, y = grid.in_the_plane.axes
        return Interpolant(x.position(self.x), y.position(self.y), self.values, self._bends)

    def at(self, x: Array, y: Array) -> Array:
        """Interpolate at any points. Beside a missing sample, the others stand in for it."""
        (i, across), (j, up) = between(self.x, x), between(self.y, y)
        low, high = (_blend(self.values[i, k], self.values[i + 1, k], across) for k in (j, j + 1))
        return _blend(low, high, up)

    def on(self, grid: Grid) -> Array:
        """Interpolate at the interior nodes of a mesh, one axis at a time."""
        (i, across), (j, up) = map(between, (self.x, self.y), grid.in_the_plane.nodes)
        values = np.empty((len(i), len(j)))
        for rows in blocks(len(i), _COLUMNS):
            lines = _blend(self.values[i[rows]], self.values[i[rows] + 1], across[rows, None])
            values[rows] = _blend(lines[:, j], lines[:, j + 1], up)
        return values.reshape(grid.shape)

    def roughness(self, boxes: Boxes) -> Array:
        """Bound the roughness of each box by the sum of the second differences in and around it."""
        sums, spread = self._bends()
        ends, share = [], np.zeros(boxes.size)
        for knots, low, high in ((self.x, boxes.x0, boxes.x1), (self.y, boxes.y0, boxes.y1)):
            (first, before), (last, after) = between(knots, low), between(knots, high)
            length = (last + after) - (first + before)  # in samples
            share = np.maximum(share, np.minimum(length, 1) * (last + (after == 1) > first))
            ends.append((first, last + 2))
        (i0, i1), (j0, j1) = ends
        total = sums[i1, j1] - sums[i0, j1] - sums[i1, j0] + sums[i0, j0]
        return np.minimum(share * np.where(total > 1e-14 * sums[-1, -1], total, 0) / 8, spread)


def _summed_bends(x: Array, y: Array, values: Array) -> tuple[Array, float]:
    """The summed-area table of the second differences along both axes, and the range of the values."""
    exists = np.isfinite(values)
    spread = float(values.max(initial=-np.inf, where=exists) - values.min(initial=np.inf, where=exists))
    sums = np.zeros((len(x) + 1, len(y) + 1))
    for knots, turned, total in ((x, values, sums), (y, values.T, sums.T)):
        steps = np.diff(knots)[:, None]
        for run in blocks(turned.shape[1], _COLUMNS):
            with np.errstate(invalid="ignore"):
                slopes = np.diff(turned[:, run], axis=0) / steps
                bends = np.abs(np.diff(slopes, axis=0)) * ((steps[1:] + steps[:-1]) / 2)
            total[2:-1, 1:][:, run] += np.where(np.isfinite(bends) & (bends > _FLAT * spread), bends, 0)
    return sums.cumsum(axis=0, out=sums).cumsum(axis=1, out=sums), spread


def between(knots: Array, points: Array) -> tuple[np.ndarray, Array]:
    """The knot below each point, and the point's share of the way to the next."""
    position = np.interp(points, knots, np.arange(len(knots)))
    below = np.minimum(position.astype(int), len(knots) - 2)
    return below, position - below


def _blend(low: Array, high: Array, share: Array) -> Array:
    low, high = np.where(np.isfinite(low), low, high), np.where(np.isfinite(high), high, low)
    return low + share * (high - low)
