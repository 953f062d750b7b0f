"""Adaptive integration over the rough cells of a mesh. Lengths are in cells.

The boxes that may hide most are quartered until the data is smooth on them, which soon resolves a spike or a
speck of any size. Along a jump the boxes only double. So what is left of such a curve is crossed by a few
lines in each box, and those are halved until the jump is pinned down. Neighbours along the lines share them,
so that the rule is that of an iterated integral. In one dimension the boxes are segments, and are only halved.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..approximation.quadrature import gauss
from ..arrays import Array
from ..interrupt import blocks
from ..margins import BOX_RULE_ERROR, GAUSS_RULE_ERROR, LINE_RULE_ERROR
from ..mesh.boxes import Boxes
from .data import FULL_PRECISION, Data

_SMALLEST_BOX, _DIVERGENCE_FACTOR = 2.0**-36, 100.0
"""A box this small is not divided, and what it still hides counts so many times."""
_LEADING_SHARE = 1 / 16  # boxes that may hide more than this share of what the worst one may are divided together
_LEAST_SPLITS = 600
_EFFORT_EXPONENT = 0.2  # the number of splits falls with this power of the tolerance
_IN_A_BOX, _LINES, _ON_A_LINE = 6, 3, 3  # Gauss points along a side, lines in a box, and points on a segment
_ACROSS_A_STRIP = 2  # Gauss points across a box that stands for a thin strip
# Segments are halved until they hide less than the first share of the lines' own error. That allowance is capped at
# the second share of the integral of |f|, or at so many tolerances if that is more.
_PINNED, _MOST_LEFT, _TOLERANCES = 0.3, 1e-6, 10
_PATCH, _MOST_ON_A_CURVE = 8, 44
"""A patch is so many boxes wide; if more than so many are rough, it holds more than a curve."""
_BLOCK = 2**12


class Points(NamedTuple):
    """The points of a product Gauss rule on each of some pieces of cells."""

    owner: np.ndarray  # [piece]: the number of its cell
    x: Array  # [piece, a, 1]
    y: Array  # [piece, 1, b]
    weights: Array  # [piece, a, b]
    values: Array  # shaped like the weights; where the data is not finite, both are 0


class _Pieces(NamedTuple):
    """Boxes or segments that are still to be integrated."""

    boxes: Boxes
    owner: np.ndarray
    area: Array  # the area that each stands for
    hidden: Array  # its roughness times that area, which bounds what a Gauss rule may miss

    def take(self, chosen: np.ndarray | slice) -> "_Pieces":
        return _Pieces(self.boxes.take(chosen), self.owner[chosen], self.area[chosen], self.hidden[chosen])

    def joined(self, other: "_Pieces") -> "_Pieces":
        columns = zip(self[1:], other[1:], strict=True)
        return _Pieces(Boxes.joined([self.boxes, other.boxes]), *map(np.concatenate, columns))


class Cubature:
    """An adaptive integration, which hands its points to `add`. `mass` is a first guess at the integral of |f|.

    `is_random` says that the points fall on unresolved detail as if at random, so that its errors mostly cancel.
    `is_narrow` says that a box stands for a thin strip, and so needs few points along x.
    """

    def __init__(
        self, data: Data, mass: float, add: Callable[[Points], None], is_random: bool = False, is_narrow: bool = False
    ) -> None:
        self._data, self._add, self._is_random = data, add, is_random
        self._in_a_box = _ACROSS_A_STRIP if is_narrow else _IN_A_BOX, _IN_A_BOX
        self._guess, self._masses = mass, np.zeros(0)  # of |f|, as found so far for each owner

    def over(self, boxes: Boxes, owner: np.ndarray, most_splits: int) -> Array:
        """Integrate over squares or segments, and return a bound on the error for each owner."""
        self._masses = np.zeros(owner.max(initial=-1) + 1)
        if boxes.dimension == 1:  # each further digit then costs only a few splits
            self._data = self._data.within(FULL_PRECISION)
        splits, effort = _LEAST_SPLITS + most_splits, (FULL_PRECISION / self._data.tolerance) ** _EFFORT_EXPONENT
        areas = (boxes.x1 - boxes.x0) ** boxes.dimension
        left = self._quarter(self._pieces(boxes, owner, areas), round(effort * splits))
        is_curve = _is_sparse(left) if boxes.dimension > 1 else np.zeros(len(left.area), bool)
        is_curve[np.argsort(-left.hidden * is_curve, kind="stable")[2 * splits :]] = False
        is_curve &= left.hidden > self._allowed / max(1, len(left.hidden))
        rest = left.take(~is_curve)
        self._sample(rest, *self._in_a_box)
        if self._is_random:
            rest = rest._replace(hidden=_cancelling(BOX_RULE_ERROR * rest.hidden))
        errors = self._by_owner(rest) + self._cross(left.take(is_curve))
        return errors + GAUSS_RULE_ERROR * self._masses

    def _by_owner(self, pieces: _Pieces) -> Array:
        """Sum what the pieces may hide.

        If one that is too small to divide hides much, the integral may not even exist.
        """
        x0, x1, y0, y1 = pieces.boxes
        factor = np.where(np.maximum(x1 - x0, y1 - y0) <= _SMALLEST_BOX, _DIVERGENCE_FACTOR, 1)
        return np.bincount(pieces.owner, factor * pieces.hidden, len(self._masses)).astype(float)

    def _cross(self, pieces: _Pieces) -> Array:
        """Integrate over the boxes along curves by crossing them with lines, and return the errors by owner."""
        along_x, along_y = self._lines(pieces, True), self._lines(pieces, False)
        meets_x, meets_y = ((lines.hidden > 0).reshape(-1, _LINES) for lines in (along_x, along_y))
        # A patch takes the lines that cross its curve more often.
        patch = _patches(pieces)
        is_upright = (np.bincount(patch, 1.2 * meets_x.sum(axis=1) - meets_y.sum(axis=1)) >= 0)[patch]
        # Round a corner, a box may need other lines than its patch.
        is_upright = np.where(meets_x.all(axis=1) & ~meets_y.any(axis=1), True, is_upright)
        is_upright = np.where(meets_y.all(axis=1) & ~meets_x.any(axis=1), False, is_upright)
        chosen = np.repeat(is_upright, _LINES)
        # Pinning a jump down much closer than the lines' own error would gain nothing.
        enough = _PINNED * LINE_RULE_ERROR * float(np.linalg.norm(pieces.hidden))
        given_up = self._halve(along_x.take(chosen), True, enough)
        given_up = given_up.joined(self._halve(along_y.take(~chosen), False, enough))
        # A thin band fills little of its boxes, and its error goes with what it does hold.
        in_boxes = np.maximum(self._by_owner(pieces), 1e-300)
        share = np.minimum(10 * self._masses, in_boxes) / in_boxes
        errors = _cancelling(LINE_RULE_ERROR * pieces.hidden * share[pieces.owner])
        return self._by_owner(pieces._replace(hidden=errors)) + self._by_owner(given_up) / 4

    @property
    def _allowed(self) -> float:
        return self._data.tolerance * max(self._guess, float(self._masses.sum()))

    def _pieces(self, boxes: Boxes, owner: np.ndarray, area: Array) -> _Pieces:
        return _Pieces(boxes, owner, area, self._data.roughness(boxes) * area)

    def _divided(self, pieces: _Pieces, parts: Boxes) -> _Pieces:
        count = parts.size // pieces.boxes.size
        return self._pieces(parts, np.tile(pieces.owner, count), np.tile(pieces.area / count, count))

    def _quarter(self, pieces: _Pieces, splits: int) -> _Pieces:
        """Quarter the roughest boxes until the splits are used up, and return those that are still rough."""
        while True:
            self._sample(pieces.take(pieces.hidden == 0), *self._in_a_box)
            pieces = pieces.take(pieces.hidden > 0)
            hidden = pieces.hidden * (pieces.boxes.x1 - pieces.boxes.x0 > _SMALLEST_BOX)
            leads = hidden > _LEADING_SHARE * hidden.max(initial=0)
            splits -= int(leads.sum())
            if splits < 0 or hidden.sum() <= self._allowed / 4:
                return pieces
            leading = pieces.take(leads)
            pieces = pieces.take(~leads).joined(self._divided(leading, leading.boxes.parts()))

    def _lines(self, pieces: _Pieces, across_x: bool) -> _Pieces:
        nodes, weights = gauss(_LINES)
        x, y = (c.ravel() for c in pieces.boxes.at(nodes, nodes))
        x0, x1, y0, y1 = (np.repeat(end, _LINES) for end in pieces.boxes)
        lines = Boxes(x0, x1, y, y) if across_x else Boxes(x, x, y0, y1)
        return self._pieces(lines, np.repeat(pieces.owner, _LINES), np.outer(pieces.area, weights).ravel())

    def _halve(self, pieces: _Pieces, across_x: bool, enough: float) -> _Pieces:
        """Bisect segments to locate their jumps, and return those that had to be sampled while still rough."""
        points = (_ON_A_LINE, 1) if across_x else (1, _ON_A_LINE)
        most, given_up = 2 * pieces.boxes.size, pieces.take(slice(0))
        most_left = max(_MOST_LEFT, _TOLERANCES * self._data.tolerance)
        while pieces.boxes.size:
            x0, x1, y0, y1 = pieces.boxes
            allowed = max(self._allowed, min(enough, most_left * float(self._masses.sum())))
            goes_on = (pieces.hidden > allowed / pieces.boxes.size) & (x1 - x0 + y1 - y0 > _SMALLEST_BOX)
            if goes_on.sum() > most:
                goes_on[np.argsort(-pieces.hidden, kind="stable")[most:]] = False
            self._sample(pieces.take(~goes_on), *points)
            given_up = given_up.joined(pieces.take(~goes_on & (pieces.hidden > 0)))
            pieces = pieces.take(goes_on)
            if pieces.boxes.size:
                pieces = self._divided(pieces, pieces.boxes.halves().halves())  # twice, to take fewer rounds
        return given_up

    def _sample(self, pieces: _Pieces, across: int, up: int) -> None:
        (x_nodes, x_weights), (y_nodes, y_weights) = gauss(across), gauss(up)
        for some in map(pieces.take, blocks(pieces.boxes.size, _BLOCK)):
            x, y = some.boxes.at(x_nodes, y_nodes)
            x, y = x[:, :, None], y[:, None, :]
            values = self._data(x, y)
            exists = np.isfinite(values)
            values[~exists] = 0
            weights = some.area[:, None, None] * np.outer(x_weights, y_weights) * exists
            np.add.at(self._masses, some.owner, (weights * np.abs(values)).sum(axis=(1, 2)))
            self._add(Points(some.owner, x, y, weights, values))


def _cancelling(errors: Array) -> Array:
    """Rescale independent errors so that their sum is the root of the sum of their squares."""
    scale = errors.max(initial=0) or 1
    return errors * (errors / scale) / (np.linalg.norm(errors / scale) or 1)


def _patches(pieces: _Pieces) -> np.ndarray:
    """Number the patches, which are blocks of boxes of one size, and return the patch of each box."""
    side = np.sqrt(pieces.area)
    places = pieces.boxes.middles / (_PATCH * side)
    corners = np.floor(places.real) + 1j * np.floor(places.imag)
    return np.unique(corners + 1 / (2 - np.log2(side)), return_inverse=True)[1]


def _is_sparse(pieces: _Pieces) -> np.ndarray:
    """Whether a box lies along a curve, and not in a region that is rough all over."""
    patch = _patches(pieces)
    tops = np.zeros(len(patch))
    np.maximum.at(tops, patch, pieces.hidden)
    return np.bincount(patch, pieces.hidden > _LEADING_SHARE * tops[patch])[patch] <= _MOST_ON_A_CURVE
