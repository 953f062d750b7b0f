"""A matrix that couples each node to those up to two steps away along the axes, and an approximate inverse of it."""

import numpy as np
from scipy.linalg.blas import dtbsv
from scipy.sparse import dia_array

from ..grid import Array

Stencil = dict[tuple[int, int], Array]  # for each step (di, dj), every node's weight for the node that it leads to

_REACH = 2


def as_matrix(stencil: Stencil) -> dia_array:
    """On u.ravel(), where u is 0 off the mesh."""
    height, width = next(iter(stencil.values())).shape
    steps = [(di, dj) for di, dj in stencil if abs(di) < height and abs(dj) < width]
    bands = np.zeros((len(steps), height, width))
    for band, (di, dj) in zip(bands, steps, strict=True):
        band[_ends(di), _ends(dj)] = stencil[di, dj][_ends(-di), _ends(-dj)]
    return dia_array((bands.reshape(len(steps), -1), [di * width + dj for di, dj in steps]), (height * width,) * 2)


def _ends(step: int) -> slice:
    """The nodes of a line that such a step can end on."""
    return slice(step, None) if step >= 0 else slice(step)


class LineSweeps:
    """Gauss-Seidel by whole rows of the mesh, forwards and then back.

    It is exact if the rows are coupled in one direction only, so it carries a residual along a flow in one go.
    """

    def __init__(self, stencil: Stencil, shift: float) -> None:
        self._lower, self._upper = _factorised(stencil, shift)
        self._behind, self._ahead = (
            [
                (di, weights, np.count_nonzero(weights, axis=1).tolist())
                for (di, _), weights in stencil.items()
                if sign * di > 0
            ]
            for sign in (-1, 1)
        )

    def __call__(self, b: Array) -> None:
        """In place."""
        for i, row in enumerate(b):
            for step, weights, is_used in self._behind:
                if is_used[i] and i + step >= 0:
                    row -= weights[i] * b[i + step]
            self._solve(i, row)
        change = np.empty(b.shape[1])
        for i in reversed(range(len(b) - 1)):
            change[:] = 0
            for step, weights, is_used in self._ahead:
                if is_used[i] and i + step < len(b):
                    change += weights[i] * b[i + step]
            self._solve(i, change)
            b[i] -= change

    def _solve(self, i: int, row: Array) -> None:
        """In place. The numbers are BLAS's stride, offset, is lower, is transposed, has a unit diagonal, overwrite."""
        dtbsv(_REACH, self._lower[i].T, row, 1, 0, 1, 0, 1, 1)
        dtbsv(_REACH, self._upper[i].T, row, 1, 0, 0, 0, 0, 1)


def _factorised(stencil: Stencil, shift: float) -> tuple[Array, Array]:
    """L and U of each row's five bands, [row, column, band] as BLAS wants them.

    All rows are eliminated at once. Their diagonals are large enough to do without pivoting, which is much slower.
    """
    height, width = stencil[0, 0].shape
    bands = np.zeros((width + _REACH, 2 * _REACH + 1, height))  # [column, its entries from the top down, row]
    for (di, dj), weights in stencil.items():
        if not di:
            bands[:width][_ends(dj), _REACH - dj] = weights.T[_ends(-dj)]
    bands[:, _REACH] += shift
    for j in range(width):
        multipliers = bands[j, _REACH + 1 :]
        multipliers /= bands[j, _REACH]
        for k in range(1, _REACH + 1):
            bands[j + k, _REACH + 1 - k : 2 * _REACH + 1 - k] -= multipliers * bands[j + k, _REACH - k]
    by_row = bands[:width].transpose(2, 0, 1)
    return np.ascontiguousarray(by_row[..., _REACH:]), np.ascontiguousarray(by_row[..., : _REACH + 1])
