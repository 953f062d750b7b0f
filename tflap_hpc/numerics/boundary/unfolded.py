"""The boundary of a domain with walls, which is only where walkers are absorbed."""

import numpy as np

from ...errors import TflapError
from ..arrays import Array, Mask
from ..mesh.grid import Grid
from ..mesh.walls import LEAST_MARGIN, Wall, WalledGrid
from .outline import Outline

FAR = 2.0**20  # the distance in cells from a boundary that is not there
_ON_THE_RIM = 0.2  # a chord within so many cells of the rim is a part of it
_SURE_WITHIN = 4  # cells from a chord, within which its own normal tells the inside from the outside
_PARALLEL = 1e-6  # a chord runs along an axis if its normal has less than this along it


class Unfolded(Outline):
    """The outline of a domain and its images, on the chart of their mesh.

    The images are traced only within a margin, whose rim closes the rings. `closed` has that rim, and `chords` do not.
    """

    def __init__(self, closed: Outline, grid: WalledGrid) -> None:
        self.closed, self.is_real = closed, np.ones(len(closed.chords), bool)
        places = closed.middles.real, closed.middles.imag
        for axis, own, along in zip(grid.axes, grid.square.axes, places, strict=False):
            for wall, end, side in zip(axis.walls, own.ends, (-1, 1), strict=True):
                beyond = side * (along - end) / closed.h
                if wall is not Wall.ABSORBING and beyond.max() > LEAST_MARGIN - 1:
                    self.is_real &= beyond < beyond.max() - _ON_THE_RIM
        super().__init__(closed.chords[self.is_real], closed.h)

    def approach(self, points: np.ndarray) -> tuple[Array, np.ndarray]:
        if not len(self.chords):
            return np.full(len(points), FAR * self.h), np.ones(len(points), complex)
        distance, inwards = super().approach(points)
        doubted = np.flatnonzero(np.abs(distance) > _SURE_WITHIN * self.h)
        doubted = doubted[self._ends_near(points[doubted] - distance[doubted] * inwards[doubted])]
        wrong = doubted[self.closed.approach(points[doubted])[0] * distance[doubted] < 0]
        distance[wrong], inwards[wrong] = -distance[wrong], -inwards[wrong]
        return distance, inwards

    def _ends_near(self, feet: np.ndarray) -> Mask:
        """Whether these points of the boundary are near the rim, where a chain of chords breaks off."""
        if self.is_real.all():
            return np.zeros(len(feet), bool)
        rim = self.closed.middles[~self.is_real]
        gaps = (np.abs(part(feet) - end(part(rim))) for part in (np.real, np.imag) for end in (np.min, np.max))
        return np.min(list(gaps), axis=0) < self.h

    def coverage(self, grid: Grid) -> Array:
        return self.closed.coverage(grid)

    def nodes_within(self, cells: int, grid: Grid) -> Mask:
        return super().nodes_within(cells, grid) if len(self.chords) else np.zeros(grid.shape, bool)

    def stretched(self, factor: float) -> Outline:
        """The closed outline with y multiplied by a factor, which is what is stored and drawn."""
        return self.closed.stretched(factor)

    def check_the_tails(self, grid: WalledGrid) -> None:
        """Refuse a boundary that a tail would bend, since the profile there is that of a straight one on the chart."""
        places, normals = (self.middles.real, self.middles.imag * grid.aspect), (self.normals.real, self.normals.imag)
        for name, axis, along, normal in zip(grid.names, grid.axes, places, normals, strict=False):
            is_beyond = (along < axis.low) & bool(axis.tails[0]) | (along > axis.high) & bool(axis.tails[1])
            if np.any(is_beyond & (np.abs(normal) > _PARALLEL)):
                raise TflapError(
                    f"the shape's boundary goes on beyond the window, {axis.low:g} < {name} < {axis.high:g}, and does "
                    f"not run along {name} there; give a window that holds it. One that reaches to infinity at a "
                    "slant, or has pieces without end, cannot be solved"
                )
