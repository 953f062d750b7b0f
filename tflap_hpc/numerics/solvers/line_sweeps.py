"""The smoother of multigrid: symmetric line Gauss-Seidel, for a stencil that reaches two nodes along each axis."""

import numpy as np
from scipy.linalg.blas import dtbsv
from scipy.linalg.lapack import dgbtrf, dgbtrs

from ..arrays import Array, Mask
from ..operators.part import Stencil
from ..operators.stencil import ends_of, starts_of

_REACH = 2  # the longest step of a stencil, so that a row has five bands


class Lines:
    """A stencil as the couplings within each row of the mesh and those between the rows, which all shifts share."""

    def __init__(self, stencil: Stencil) -> None:
        height, width = stencil[0, 0].shape
        self.behind, self.ahead = _couplings(stencil, -1), _couplings(stencil, 1)
        # The transpose of each row's band matrix, as [column, its entries from the top down, row].
        self.bands = np.zeros((width + _REACH, 2 * _REACH + 1, height), stencil[0, 0].dtype)
        for (di, dj), weights in stencil.items():
            if not di:
                self.bands[:width, _REACH + dj][starts_of(dj)] = weights.T[starts_of(dj)]


class LineSweeps:
    """Gauss-Seidel by whole rows of the mesh, forwards and then back.

    It is exact if the rows are coupled in one direction only, so it carries a residual along a flow in one go.
    """

    def __init__(self, lines: Lines, shift: float) -> None:
        lower, pivots, upper = _factorised(lines.bands, shift)
        self._factors = list(zip(lower.transpose(0, 2, 1), pivots, upper.transpose(0, 2, 1), strict=True))
        self._behind, self._ahead = lines.behind, lines.ahead

    def __call__(self, b: Array) -> None:
        """Replace b by the result of both sweeps, starting from zero."""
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


class BandSolve:
    """The smoother on a mesh with one axis, where the only line is solved exactly, by LAPACK."""

    def __init__(self, stencil: Stencil, is_unknown: Mask, shift: float) -> None:
        self._is_unknown = is_unknown  # pivoting leaves rounding errors at the other nodes
        bands = np.zeros((3 * _REACH + 1, len(stencil[0,])))
        for (step,), weights in stencil.items():
            bands[2 * _REACH - step][ends_of(step)] = weights[starts_of(step)]
        bands[2 * _REACH] += shift
        self._factors, self._pivots, _ = dgbtrf(bands, _REACH, _REACH)

    def __call__(self, b: Array) -> None:
        b[...] = dgbtrs(self._factors, _REACH, _REACH, b, self._pivots)[0] * self._is_unknown


def _couplings(stencil: Stencil, side: int) -> list[list[tuple[int, Array]]]:
    """The rows on one side that each row is coupled to, with the weights."""
    height = len(stencil[0, 0])
    couplings: list[list[tuple[int, Array]]] = [[] for _ in range(height)]
    for (di, dj), weights in stencil.items():
        if side * di > 0 and not dj:
            for i in np.flatnonzero(weights.any(axis=1)).tolist():
                if 0 <= i + di < height:
                    couplings[i].append((i + di, weights[i]))
    return couplings


def _solve(lower: Array, pivots: Array, upper: Array, row: Array) -> None:
    """Solve with one row's factors, in place.

    The numbers tell BLAS the stride, the offset, and whether it is lower, is transposed, has a unit diagonal, and may
    overwrite.
    """
    dtbsv(_REACH, upper, row, 1, 0, 0, 1, 1, 1)
    row *= pivots
    dtbsv(_REACH, lower, row, 1, 0, 1, 1, 1, 1)


def _factorised(unshifted: Array, shift: float) -> tuple[Array, Array, Array]:
    """Factorise the transpose of each row's band matrix as L D U, and return L, 1/D and U.

    BLAS is fastest with transposed unit triangles.

    L and U are [row, column, band]. All rows are eliminated at once. Their diagonals are large enough to do without
    pivoting, which is much slower. The arithmetic has the precision of the bands, and the factors are doubles.
    """
    bands, width = unshifted.copy(), len(unshifted) - _REACH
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
    # Both triangles stay in one array, since BLAS takes the distance between columns from its shape.
    both = np.empty(by_row.size + _REACH)
    both[:-_REACH].reshape(by_row.shape)[...] = by_row
    lower, upper = both[_REACH:].reshape(by_row.shape), both[:-_REACH].reshape(by_row.shape)
    return lower, np.ascontiguousarray(pivots.T, float), upper
