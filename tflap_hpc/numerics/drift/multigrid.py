"""A multigrid cycle: restrict, correct on the coarser mesh, and then smooth once.

Every mesh is discretised afresh. A coarse node j lies on the fine node 2j - 1, so a coarse mesh reaches a little
further, as it must for its hats to cover the shape.
"""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import lu_factor, lu_solve

from ..grid import Array, Grid, Mask
from ..linalg.cg import Apply
from ..linalg.stencil import LineSweeps
from .level import Level

MOST_DENSE = 400  # unknowns, up to which a mesh is solved directly


def coarser(grid: Grid) -> Grid:
    cells = [nodes // 2 + 3 for nodes in grid.shape]
    (x0, _), (y0, _) = grid.box
    x, y = ((low - 2 * grid.h, low + 2 * grid.h * (count - 1)) for low, count in zip((x0, y0), cells, strict=True))
    return Grid((x, y), *cells)


def at_coarse_nodes(mask: Mask) -> Mask:
    rows, columns = (nodes // 2 + 2 for nodes in mask.shape)
    return np.pad(mask, (1, 3))[::2, ::2][:rows, :columns]


def restricted(fine: np.ndarray) -> np.ndarray:
    """From averages against the fine hats to those against the coarse ones."""
    for _ in range(2):
        coarse = np.zeros((len(fine) // 2 + 2, *fine.shape[1:]), fine.dtype)
        even, odd = 0.25 * fine[::2], 0.5 * fine[1::2]
        coarse[: len(even)] = even
        coarse[1 : 1 + len(even)] += even
        coarse[1 : 1 + len(odd)] += odd
        fine = coarse.T
    return np.ascontiguousarray(fine)


def _interpolate(coarse: Array, out: Array) -> None:
    height, width = out.shape
    half = np.empty((len(coarse), width))
    half[:, 1::2] = coarse[:, 1 : 1 + width // 2]
    half[:, ::2] = 0.5 * (coarse[:, :-1] + coarse[:, 1:])[:, : (width + 1) // 2]
    out[1::2] = half[1 : 1 + height // 2]
    out[::2] = 0.5 * (half[:-1] + half[1:])[: (height + 1) // 2]


def cycle(levels: Sequence[Level], shift: float) -> Apply:
    """About the inverse of the first level plus the shift."""
    level, *coarse = levels
    if not coarse and np.count_nonzero(level.mask) <= MOST_DENSE:
        return _direct(level, shift)
    smooth, residual = LineSweeps(level.nearby, shift), np.empty(level.mask.shape)
    correct = cycle(coarse, shift) if coarse and shift < level.A.weights[0, 0] else None  # or smoothing is enough

    def apply(b: Array, out: Array) -> None:
        if correct:
            correction = np.empty(coarse[0].mask.shape)
            correct(restricted(b * level.coupling) * coarse[0].mask, correction)
            _interpolate(correction, out)
            out *= level.coupling
            level.apply(out, residual, shift)
            np.subtract(b, residual, out=residual)
        else:
            out[...], residual[...] = 0, b
        smooth(residual)
        out += residual

    return apply


def _direct(level: Level, shift: float) -> Apply:
    matrix = level.dense()
    factors = lu_factor(matrix + shift * np.eye(len(matrix)), check_finite=False)

    def apply(b: Array, out: Array) -> None:
        out[...] = 0
        out[level.mask] = lu_solve(factors, b[level.mask], check_finite=False)

    return apply
