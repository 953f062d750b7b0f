"""A matrix that couples each node to those up to two steps away along the axes, and an approximate inverse of it."""

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy.linalg.blas import dtbsv
from scipy.sparse import dia_array

from ..grid import Array, Mask
from ..part import Stencil
from .parity import Parity, on_class

_REACH = 2


def summed(stencils: Sequence[Stencil], mask: Mask | None) -> Stencil:
    """With rows only where the mask holds. It overwrites the stencils."""
    total: Stencil = {}
    for step, weights in (entry for stencil in stencils for entry in stencil.items()):
        if mask is not None:
            weights *= mask
        total[step] = total[step] + weights if step in total else weights
    return total


class StencilMatrix:
    """For a function that is 0 off the mesh. Only the bands are kept, since they take as much memory as the stencil."""

    def __init__(self, stencil: Stencil) -> None:
        self._shape = height, width = next(iter(stencil.values())).shape
        self._steps = [(di, dj) for di, dj in stencil if abs(di) < height and abs(dj) < width]
        self._bands = np.zeros((len(self._steps), height, width))
        for band, (di, dj) in zip(self._bands, self._steps, strict=True):
            band[_ends(di), _ends(dj)] = stencil[di, dj][_ends(-di), _ends(-dj)]
        offsets = [di * width + dj for di, dj in self._steps]
        self._matrix = dia_array((self._bands.reshape(len(offsets), height * width), offsets), (height * width,) * 2)
        self._classes: dict[Parity, StencilMatrix] = {}

    def stencil(self) -> Stencil:
        stencil: Stencil = {step: np.zeros(self._shape) for step in self._steps}
        for band, (di, dj) in zip(self._bands, self._steps, strict=True):
            stencil[di, dj][_ends(-di), _ends(-dj)] = band[_ends(di), _ends(dj)]
        return stencil

    def on(self, parity: Parity | None) -> "StencilMatrix":
        if parity and parity not in self._classes:
            self._classes[parity] = StencilMatrix(folded(self.stencil(), parity))
        return self._classes[parity] if parity else self

    def times(self, u: Array, is_transposed: bool = False) -> Array:
        return ((self._transposed if is_transposed else self._matrix) @ u.ravel()).reshape(u.shape)

    def dense(self, mask: Mask) -> Array:
        places = np.flatnonzero(mask)
        return self._matrix.tocsr()[places][:, places].toarray()

    @cached_property
    def bound(self) -> float:
        """On its norm: the largest sum over a column."""
        return float(np.max(sum(np.abs(band) for band in self._bands)))

    @cached_property
    def _transposed(self) -> dia_array:
        return self._matrix.T


def folded(stencil: Stencil, parity: Parity | None) -> Stencil:
    """On one parity class, for a stencil that commutes with both reflections of a mesh that has a middle node."""
    if parity is None:
        return stencil
    along_x = _reflected({step: on_class(weights, parity) for step, weights in stencil.items()}, parity[0])
    return _turned(_reflected(_turned(along_x), parity[1]))


def _turned(stencil: Stencil) -> Stencil:
    return {(dj, di): weights.T for (di, dj), weights in stencil.items()}


def _reflected(stencil: Stencil, odd: bool) -> Stencil:
    """A step across the middle row ends on its mirror image. An odd class begins one row after the middle."""
    found: Stencil = defaultdict(lambda: np.zeros_like(next(iter(stencil.values()))))
    first, sign = (1, -1) if odd else (0, 1)
    for (di, dj), weights in stencil.items():
        found[di, dj] += weights
        for i in range(min(-di - first, len(weights))):
            image = -(first + i + di) - first
            found[image - i, dj][i] += sign * weights[i]
    for (di, _), weights in found.items():
        if di and not odd:  # a class holds its middle row divided by √2
            weights[0] /= math.sqrt(2)
            if 0 < -di < len(weights):
                weights[-di] *= math.sqrt(2)
    return found


def _ends(step: int) -> slice:
    """The nodes of a line that such a step can end on."""
    return slice(step, None) if step >= 0 else slice(step)


class LineSweeps:
    """Gauss-Seidel by whole rows of the mesh, forwards and then back.

    It is exact if the rows are coupled in one direction only, so it carries a residual along a flow in one go.
    """

    def __init__(self, stencil: Stencil, shift: float) -> None:
        lower, pivots, upper = _factorised(stencil, shift)
        self._factors = list(zip(lower.transpose(0, 2, 1), pivots, upper.transpose(0, 2, 1), strict=True))
        self._behind, self._ahead = _couplings(stencil, -1), _couplings(stencil, 1)

    def __call__(self, b: Array) -> None:
        """In place."""
        rows = list(b)
        for row, factors, couplings in zip(rows, self._factors, self._behind, strict=True):
            for other, weights in couplings:
                row -= weights * rows[other]
            _solve(*factors, row)
        for i in reversed(range(len(rows))):
            if self._ahead[i]:
                (other, weights), *further = self._ahead[i]
                change = weights * rows[other]
                for other, weights in further:
                    change += weights * rows[other]
                _solve(*self._factors[i], change)
                rows[i] -= change


def _couplings(stencil: Stencil, side: int) -> list[list[tuple[int, Array]]]:
    """For each row, the rows on that side of it that it is coupled to, with the weights."""
    height = len(stencil[0, 0])
    couplings: list[list[tuple[int, Array]]] = [[] for _ in range(height)]
    for (di, dj), weights in stencil.items():
        if side * di > 0 and not dj:
            for i in np.flatnonzero(weights.any(axis=1)).tolist():
                if 0 <= i + di < height:
                    couplings[i].append((i + di, weights[i]))
    return couplings


def _solve(lower: Array, pivots: Array, upper: Array, row: Array) -> None:
    """In place. The numbers are BLAS's stride, offset, is lower, is transposed, has a unit diagonal, overwrite."""
    dtbsv(_REACH, upper, row, 1, 0, 0, 1, 1, 1)
    row *= pivots
    dtbsv(_REACH, lower, row, 1, 0, 1, 1, 1, 1)


def _factorised(stencil: Stencil, shift: float) -> tuple[Array, Array, Array]:
    """L, 1/D and U of the transpose of each row's five bands. BLAS is fastest with transposed unit triangles.

    L and U are [row, column, band]. All rows are eliminated at once. Their diagonals are large enough to do without
    pivoting, which is much slower.
    """
    height, width = stencil[0, 0].shape
    bands = np.zeros((width + _REACH, 2 * _REACH + 1, height))  # [column, its entries from the top down, row]
    for (di, dj), weights in stencil.items():
        if not di:
            bands[:width][_ends(-dj), _REACH + dj] = weights.T[_ends(-dj)]
    bands[:, _REACH] += shift
    for j in range(width):
        multipliers = bands[j, _REACH + 1 :]
        multipliers /= bands[j, _REACH]
        for k in range(1, _REACH + 1):
            bands[j + k, _REACH + 1 - k : 2 * _REACH + 1 - k] -= multipliers * bands[j + k, _REACH - k]
    pivots = 1 / bands[:width, _REACH]
    for k in range(1, _REACH + 1):
        bands[k:width, _REACH - k] *= pivots[:-k]
    by_row = bands[:width].transpose(2, 0, 1)
    lower, upper = np.ascontiguousarray(by_row[..., _REACH:]), np.ascontiguousarray(by_row[..., : _REACH + 1])
    return lower, np.ascontiguousarray(pivots.T), upper
