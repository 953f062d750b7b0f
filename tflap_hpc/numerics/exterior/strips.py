"""The far field of jumps along the axes, which land only on the four strips beside the rectangle.

Each line of the mesh has an integral of its own, with the scheme's own weights as its kernel.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebfit, chebpts1, chebval

from ..arrays import Array, Mask
from ..averaging.data import FULL_PRECISION, Data
from ..interrupt import checkpoint
from ..kernels.interface import Kernel, LineKernel
from ..linalg.transforms import fast_length
from ..mesh.boxes import Boxes
from ..mesh.grid import Grid
from ..operators.operator import Process
from .graded import Graded, extent, rings, summands

_LEAST_MARGIN, _MARGIN = 16, 1 / 16  # the least margin around the rectangle: in cells, and as a share of its side
_START, _MIDDLE, _WIDTH = 0.24, 0.62, 0.085
"""Where the window starts to fall, where it is a half, and the width of its fall, in margins."""
_WIDEST, _FINEST = 0.04, 0.012  # the range of the step in τ
_FAINT = 1e-18  # a smaller share of the largest term is left out, since subnormal products are very slow
_ON_ONE_LINE = 0.002  # the step for an interval, where many rings cost little and many digits are asked for
_CHEBYSHEV_POINTS = 48  # from which the sums along an interval are interpolated
_SPACING_AT_ONE = 0.5  # the step at which the relative error of the far field would be about 1


def margins(grid: Grid) -> list[int]:
    """The cells that the window adds at each end of each axis. They make up a fast length if the middle allows it."""
    least = [(cells, max(_LEAST_MARGIN, math.ceil(_MARGIN * cells))) for cells in grid.cells]
    return [more if cells % 2 else (fast_length(cells + 2 * more) - cells) // 2 for cells, more in least]


def _window(beyond: Array) -> Array:
    """The window χ at so many margins beyond a side."""
    from scipy.special import erfc

    return erfc((beyond - _MIDDLE) / _WIDTH) / 2


@dataclass(frozen=True)
class _Strip(Graded):
    """A graded mesh beside one side.

    Its rings are lines parallel to that side, and their radii are distances from it.
    """

    grid: Grid
    axis: int
    end: int  # 0 for the lower, 1 for the upper

    @classmethod
    def beside(cls, grid: Grid, axis: int, end: int, kernel: Kernel, spacing: float) -> "_Strip":
        """The strip beyond one end of an axis. The kernel's tempering is in the grid's unit of length."""
        start, (low, high), kernel = _START * margins(grid)[axis] * grid.h, grid.box[axis], kernel.towards(end)
        steps = math.ceil(extent(kernel, start) / spacing)
        return cls(kernel, start, high - low, steps, grid.shape[1 - axis], grid, axis, end)

    def place(self, i: Array, j: Array) -> tuple[Array, Array]:
        along = self.grid.box[self.axis][self.end] + (2 * self.end - 1) * self.radius(i)
        x, y = self.grid.place(j + 1, j + 1)
        return (x, along) if self.axis else (along, y)

    def cover(self, boxes: Boxes) -> Boxes:
        corners = self.place(boxes.x0, boxes.y0), self.place(boxes.x1, boxes.y1)
        return Boxes.around(np.array([x + 1j * y for x, y in corners]))

    def log_tempering(self, r: Array) -> Array:
        return -self.kernel.lam * r

    def window(self, r: Array) -> Array:
        return _window(_START * r / self.start)


class Strips(NamedTuple):
    """The surroundings of a mesh, for jumps along the axes."""

    grid: Grid
    jumps: Sequence[Process]  # in cells
    data: Callable[[int], Data]  # g beyond the window, for jumps along an axis

    @property
    def larger(self) -> Grid:
        return self.grid.widened(*margins(self.grid))

    def window(self, *coordinates: Array) -> Array:
        sides = zip(coordinates, self.grid.box, margins(self.grid), strict=True)
        beyond = (np.maximum(low - c, c - high) / (more * self.grid.h) for c, (low, high), more in sides)
        return reduce(np.multiply, map(_window, beyond))

    def far_field(self, level: float, grid: Grid, wanted: Mask) -> tuple[Array, Array]:
        total = np.zeros((2, *grid.shape))
        for process in self.jumps:
            assert isinstance(process.kernel, LineKernel)
            axis = process.axes[0]
            found = _along(self.data(axis), level, process.kernel, grid.in_the_plane, axis).swapaxes(1, 1 + axis)
            total += process.strength * process.constant * found.reshape(total.shape)
        return total[0][wanted], total[1][wanted]


def _along(g: Data, level: float, kernel: LineKernel, grid: Grid, axis: int) -> Array:
    """The sum over both strips and its error, each as [node along the axis, line], for a kernel in cells with c = 1."""
    allowed = np.clip(_SPACING_AT_ONE * g.tolerance**0.25, _FINEST, _WIDEST)
    spacing = _FINEST if g.tolerance <= FULL_PRECISION else allowed
    is_one_line = grid.shape[1 - axis] == 1
    spacing = _ON_ONE_LINE if is_one_line else spacing
    strips = [_Strip.beside(grid, axis, end, kernel.in_cells(1 / grid.h), spacing) for end in (0, 1)]
    nodes = np.arange(1.0, grid.shape[axis] + 1)
    depths, to_the_nodes = _samples(nodes, strips[0].start / grid.h) if is_one_line else (nodes, np.asarray)
    total = np.zeros((2, len(nodes), grid.shape[1 - axis]))
    for strip in strips:
        checkpoint()
        if not (strip.end and kernel.is_even):  # or else the factors of the lower end serve again
            radii = strip.radius(np.arange(strip.steps + 1.0))
            in_the_weight = strip.log_tempering(radii) - kernel.beta * np.log(radii)
            factors = kernel.far_weights(strip.end, depths[:, None] + radii / grid.h, in_the_weight) * (radii / grid.h)
        for found, terms in zip(total[:, :: -1 if strip.end else 1], summands(g, level, strip), strict=True):
            felt = np.flatnonzero(np.abs(terms).max(axis=1) > _FAINT * np.abs(terms).max())
            found += to_the_nodes(factors[:, felt] @ terms[felt])
    return total


def _samples(depths: Array, gap: float) -> tuple[Array, Callable[[Array], Array]]:
    """The depths at which to sum, and the map from those sums to all. The strip begins so many cells beyond depth 0.

    They are Chebyshev points in the log of the distance from the strip, in which the sums are smooth.
    """
    if len(depths) <= _CHEBYSHEV_POINTS:
        return depths, np.asarray
    logs, points = np.log(depths + gap), chebpts1(_CHEBYSHEV_POINTS)
    middle, half = (logs[0] + logs[-1]) / 2, (logs[-1] - logs[0]) / 2

    def interpolated(sums: Array) -> Array:
        return chebval((logs - middle) / half, chebfit(points, sums, len(points) - 1)).T

    return np.exp(middle + half * points) - gap, interpolated


def check_growth_along(g: Data, grid: Grid, kernel: Kernel, axis: int) -> None:
    """Refuse data that `far_field` would refuse, from a coarse look."""
    for end in (0, 1):
        rings(g, 0.0, _Strip.beside(grid.in_the_plane, axis, end, kernel, _WIDEST))
