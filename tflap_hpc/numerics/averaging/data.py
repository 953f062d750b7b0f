"""Data: a function of x and y that can also say how rough it is on a box."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import Any

import numpy as np

from ..arrays import Array
from ..mesh.boxes import Boxes, cells_where, in_blocks
from ..mesh.grid import Grid
from .interpolant import Interpolant

Function = Callable[[Array, Array], Any]

ON_THE_LINE = np.zeros(())  # the y of every point in one dimension
FULL_PRECISION = 1e-8  # the tolerance of adaptive integration, unless an accuracy allows a larger one

_LOOSE_TOLERANCE = 1e-5  # from this tolerance on, coarser fixed rules are enough
_SAMPLES = np.linspace(0, 1, 5)
_MOST_HALVINGS, _MOST_BLANK = 30, 2**10
"""Limits on the depth and the boxes of the search for a singularity that four samples miss."""
_ABRUPT_RATIO = 0.3  # samples are rough if their fourth difference exceeds this times the first; at a jump it is 1 or 3


class Purpose(Enum):
    """The use that data must be smooth enough for, from the strictest to the most lenient."""

    QUADRATURE = auto()  # by a few Gauss points in a box
    VALUES = auto()  # at the nodes of a mesh, which show a Gaussian that is only a little wider than a cell
    SUMS = auto()  # over those, which also integrate a wave of two cells, though every node may lie on a zero of it


@dataclass(frozen=True)
class Data:
    """A function, with a bound on its roughness: the height of the detail in a box that a few samples cannot show.

    Without a `bound`, the roughness is guessed from five samples a side, and what lies between those is missed.
    """

    function: Function
    bound: Callable[[Boxes], Array] | None = None
    interpolant: Interpolant | None = None  # set if the function is the interpolant of an array
    is_guessed: bool = False  # the bound itself rests on samples
    bound_for: Callable[[Boxes, Purpose], Array] | None = None  # a smaller bound that is enough for some purposes
    tolerance: float = FULL_PRECISION  # the error to which it is integrated, over the integral of |f|
    identity: Hashable = None  # a key for caches, which only equal functions share, or None
    aspect: float = 1.0  # the factor that takes y back to the user's units, for messages

    @classmethod
    def of_interpolant(cls, interpolant: Interpolant) -> "Data":
        return cls(interpolant.at, interpolant.roughness, interpolant)

    def __call__(self, x: Array, y: Array = ON_THE_LINE) -> Array:
        """Evaluate it at arrays of points. The values need not be finite."""
        with np.errstate(all="ignore"):
            return np.array(np.broadcast_to(self.function(x, y), np.broadcast_shapes(x.shape, y.shape)), float)

    def at(self, points: np.ndarray) -> Array:
        """Evaluate it at points x + iy."""
        return self(points.real, points.imag)

    def roughness(self, boxes: Boxes) -> Array:
        """The roughness of each box.

        It is always finite: at a singularity, the values nearby stand in for the height.
        """
        return in_blocks(self._guess, boxes) if self.bound is None else self._bounded(boxes, _MOST_HALVINGS)

    def _bounded(self, boxes: Boxes, halvings: int) -> Array:
        assert self.bound
        heights = np.array(in_blocks(self.bound, boxes))
        unbounded = np.flatnonzero(np.isinf(heights))
        if not len(unbounded):
            return heights
        values = np.abs(self(*boxes.take(unbounded).at(np.array([0.1, 0.8, 0.3, 0.9]), np.array([0.2, 0.1, 0.9, 0.7]))))
        heights[unbounded] = 4 * values.max(axis=1, initial=1e-300, where=np.isfinite(values))
        blank = unbounded[(values == 0).all(axis=1)]  # whatever is there lies between the samples
        if len(blank) and halvings and (len(blank) <= _MOST_BLANK or halvings == _MOST_HALVINGS):
            heights[blank] = self._bounded(boxes.take(blank).parts(), halvings - 1).reshape(-1, len(blank)).max(axis=0)
        return heights

    def _guess(self, boxes: Boxes) -> Array:
        x, y = boxes.at(_SAMPLES, _SAMPLES)
        values = np.nan_to_num(self(x[:, :, None], y[:, None, :]), posinf=0, neginf=0)
        first, fourth = (
            np.maximum(*(np.abs(np.diff(values, n, axis)).max(axis=(1, 2)) for axis in (1, 2))) for n in (1, 4)
        )
        rounding = 1e-13 * np.abs(values).max(axis=(1, 2))
        return np.where(fourth > _ABRUPT_RATIO * first + rounding, np.ptp(values, axis=(1, 2)), 0)

    def rough_cells(self, shape: tuple[int, ...], least: float) -> tuple[Boxes, Array]:
        """The unit cells of a mesh whose roughness exceeds `least`, and that roughness."""
        widest = len(_SAMPLES) - 1 if self.bound is None or self.is_guessed else 2**20
        cells = cells_where(lambda boxes: (self.bound or self._guess)(boxes) > least, shape, widest)
        heights = self.roughness(cells) if cells.size else np.empty(0)
        return cells.take(heights > least), heights[heights > least]

    def judged_for(self, purpose: Purpose) -> "Data":
        bound_for = self.bound_for
        return replace(self, bound=lambda boxes: bound_for(boxes, purpose)) if bound_for else self

    @property
    def is_loose(self) -> bool:
        """Whether its tolerance allows coarser fixed rules."""
        return self.tolerance >= _LOOSE_TOLERANCE

    def within(self, tolerance: float) -> "Data":
        return replace(self, tolerance=tolerance)

    def in_cells(self, grid: Grid) -> "Data":
        """The data as a function of the position in a mesh, counted in cells from its lower left corner."""
        if self.interpolant:
            return Data.of_interpolant(self.interpolant.in_cells(grid))
        return self.mapped(grid.in_the_plane.place, lambda boxes: placed(boxes, grid))

    def in_square_cells(self, aspect: float) -> "Data":
        """The data as a function of x and of y over the aspect."""
        if aspect == 1:
            return self

        def cover(boxes: Boxes) -> Boxes:
            return boxes._replace(y0=boxes.y0 * aspect, y1=boxes.y1 * aspect)

        bound_for, found = self.bound_for, self.mapped(lambda x, y: (x, y * aspect), cover)
        judged = bound_for and (lambda boxes, purpose: bound_for(cover(boxes), purpose))
        return replace(found, bound_for=judged, aspect=aspect)

    def mapped(self, place: Callable[..., tuple[Array, ...]], cover: Callable[[Boxes], Boxes]) -> "Data":
        """The data in other coordinates.

        `place` gives x and y from those, and `cover` a box around the image of a box.
        """
        own = self.bound
        bound = own and (lambda boxes: own(cover(boxes)))
        return Data(
            lambda i, j: self.function(*place(i, j)), bound, is_guessed=self.is_guessed, tolerance=self.tolerance
        )

    def weighted(self, weight: Function, most: Callable[[Boxes], Array], level: float = 0.0) -> "Data":
        """The data less a level, times a smooth weight. `most` gives about the largest weight on a box."""

        def function(x: Array, y: Array) -> Array:
            return weight(x, y) * (self.function(x, y) - level)

        def bound(boxes: Boxes) -> Array:
            return most(boxes) * self.roughness(boxes)

        return Data(function, bound, is_guessed=self.bound is None or self.is_guessed, tolerance=self.tolerance)


def placed(boxes: Boxes, grid: Grid) -> Boxes:
    """Convert boxes from positions in cells to x and y."""
    (x0, *y0), (x1, *y1) = grid.place(boxes.x0, boxes.y0), grid.place(boxes.x1, boxes.y1)
    return Boxes(x0, x1, *(y0 + y1 or [np.zeros(boxes.size)] * 2))
