"""Arrays of rectangles, for the adaptive searches and integrals that subdivide them."""

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from ..arrays import Array, Mask
from ..interrupt import blocks

_MOST_FIRST_BOXES = 1024  # a search of a whole mesh begins with at most so many boxes
_BLOCK = 2**14  # boxes at a time, so that they stay in the cache


class Boxes(NamedTuple):
    """The closed rectangles [x0, x1] × [y0, y1]. One without a width or a height is a segment, as a line's cell is."""

    x0: Array
    x1: Array
    y0: Array
    y1: Array

    @classmethod
    def cells(cls, x0: np.ndarray, y0: np.ndarray | None = None, *, side: float = 1.0) -> "Boxes":
        """The squares with these lower corners, or without y0 the segments of the line y = 0 with these lower ends."""
        across = x0 + 0.0, x0 + float(side)
        return cls(*across, 0.0 * x0, 0.0 * x0) if y0 is None else cls(*across, y0 + 0.0, y0 + float(side))

    @classmethod
    def around(cls, points: np.ndarray, margin: Array | float = 0.0) -> "Boxes":
        """The smallest box around each column of points x + iy, widened by a margin."""
        x, y = points.real, points.imag
        return cls(x.min(axis=0) - margin, x.max(axis=0) + margin, y.min(axis=0) - margin, y.max(axis=0) + margin)

    def among(self, cells: Mask) -> Mask:
        """Whether each of these boxes, which must be unit cells of a mesh, is marked in a mask of cells."""
        return cells[self.indices(cells.ndim)]

    def indices(self, dimension: int) -> tuple[np.ndarray, ...]:
        """The index along each axis of these boxes, which must be unit cells of a mesh."""
        return (self.x0.astype(int), self.y0.astype(int))[:dimension]

    @property
    def dimension(self) -> int:
        """1 if they are all segments along x, and otherwise 2."""
        return 1 if self.size and np.array_equal(self.y0, self.y1) else 2

    @classmethod
    def joined(cls, parts: Iterable["Boxes"]) -> "Boxes":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    @property
    def size(self) -> int:
        return len(self.x0)

    @property
    def middles(self) -> np.ndarray:
        return (self.x0 + self.x1) / 2 + 0.5j * (self.y0 + self.y1)

    def take(self, chosen: np.ndarray | slice) -> "Boxes":
        return Boxes(self.x0[chosen], self.x1[chosen], self.y0[chosen], self.y1[chosen])

    def at(self, across: Array, up: Array) -> tuple[Array, Array]:
        """The coordinates [box, k] of the points that lie at these fractions of each box's width and height."""
        x = self.x0[:, None] + (self.x1 - self.x0)[:, None] * across
        y = self.y0[:, None] + (self.y1 - self.y0)[:, None] * up
        return x, y

    def parts(self) -> "Boxes":
        """Cut each of the n boxes into four, or in one dimension into two. Box k gives k, k + n, and so on."""
        if self.dimension == 1:
            return self.halves()
        x, y = (self.x0 + self.x1) / 2, (self.y0 + self.y1) / 2
        sides = ((self.x0, x), (x, self.x1)), ((self.y0, y), (y, self.y1))
        return Boxes.joined(Boxes(*across, *up) for across in sides[0] for up in sides[1])

    def halves(self) -> "Boxes":
        """Cut each of the n boxes, which must be segments, into two. Segment k gives the segments k and k + n."""
        x, y = (self.x0 + self.x1) / 2, (self.y0 + self.y1) / 2
        return Boxes.joined([Boxes(self.x0, x, self.y0, y), Boxes(x, self.x1, y, self.y1)])


def in_blocks(measure: Callable[[Boxes], np.ndarray], boxes: Boxes) -> np.ndarray:
    """Apply a function to the boxes, in blocks that fit the cache."""
    return np.concatenate([measure(boxes.take(run)) for run in blocks(max(1, boxes.size), _BLOCK)])


def cells_where(test: Callable[[Boxes], Mask], shape: tuple[int, ...], widest: int = 2**20) -> Boxes:
    """Find the unit cells of a mesh that pass a test, by a quadtree search.

    The test must pass for a box if it would for any cell in it. `widest` is a power of two, and limits the side of the
    first boxes.
    """
    side = 1
    while side < widest and math.prod(-(-cells // side) for cells in shape) > _MOST_FIRST_BOXES:
        side *= 2
    corners = np.meshgrid(*(np.arange(0, cells, side) for cells in shape), indexing="ij")
    boxes = Boxes.cells(*map(np.ravel, corners), side=side)
    while True:
        boxes = boxes.take((boxes.x0 < shape[0]) & (boxes.y0 < shape[-1]))
        clipped = Boxes(boxes.x0, np.minimum(boxes.x1, shape[0]), boxes.y0, np.minimum(boxes.y1, shape[-1]))
        boxes = boxes.take(in_blocks(test, clipped))
        if side == 1 or not boxes.size:
            return boxes
        boxes, side = boxes.parts(), side // 2
