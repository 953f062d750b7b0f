"""Geometric multigrid, as the preconditioner of a matrix that is not symmetric.

It is a V(0, 1) cycle: the right-hand side is restricted, solved for on the coarser mesh, and interpolated, and the
result is smoothed once. The operator is discretised afresh on each mesh.

Source: U. Trottenberg, C. W. Oosterlee and A. Schüller, Multigrid, Academic Press (2001).
"""

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property, partial

import numpy as np
from scipy.linalg import lu_factor, lu_solve

from ..arrays import Array
from ..linalg.cg import Apply, add_multiple
from ..linalg.parity import Parity, fold, on_class, unfold
from ..mesh.coarsening import Transfer, axes_between
from ..operators.matrix import Matrix
from ..operators.part import Stencil, step_along
from ..operators.stencil import folded
from .line_sweeps import BandSolve, Lines, LineSweeps

_MOST_DENSE = 400  # a mesh with at most so many unknowns is solved directly
_LEAST_SHIFT = 3e-4
"""The coarsest matrix is shifted by this share of its jump rate. In a deep well its inverse would otherwise be so large
that GMRES loses all digits to cancellation."""
_SINGLE_PRECISION_UP_TO = 1e4  # the jump rate over the shift; rounding then leaves three digits of a cycle's residual
_MOST_NEGATIVE_DIAGONAL = 0.7
"""The smoother lets a negative diagonal cancel only this share of a node's weight, to stay stable."""


class Multigrid:
    def __init__(self, matrix: Matrix, coarser: Iterable[Matrix]) -> None:
        """Set up the levels. `coarser` yields the same operator on each coarser mesh, for as long as it is asked."""
        self._matrices, remaining = [matrix], iter(coarser)
        while _unknowns(self._matrices[-1]) > _MOST_DENSE and _unknowns(following := next(remaining)):
            self._matrices.append(following)
        self._levels: dict[Parity | None, list[_Level]] = {}

    def on(self, parity: Parity | None, shift: float) -> Apply:
        """One cycle for the matrix plus a shift, on one parity class."""
        if parity not in self._levels:  # one class is solved at a time
            self._levels = {parity: [_Level(matrix, parity) for matrix in self._matrices]}
        return _cycle(self._levels[parity], shift)


def _unknowns(matrix: Matrix) -> int:
    return int(np.count_nonzero(matrix.mask_on(None)))


class _Level:
    """One level of multigrid, on one parity class.

    The smoother inverts its part that couples neighbours. `coupling` is how far each node takes part
    in a coarser mesh's correction: one whose hat hardly meets the shape has a huge diagonal, and needs none.
    """

    def __init__(self, matrix: Matrix, parity: Parity | None) -> None:
        self.matrix, self.parity, self.mask = matrix, parity, matrix.mask_on(parity)
        mask, diagonal = matrix.mask_on(None), 0.0 if matrix.diagonal is None else matrix.diagonal
        stencil = matrix.differences.stencil() if matrix.differences else {}
        centre = (0,) * mask.ndim
        own = matrix.weight_at(centre) + stencil.get(centre, 0)
        stencil[centre] = np.where(mask, own + np.maximum(diagonal, -_MOST_NEGATIVE_DIAGONAL * own), 1)
        for step in (step_along(axis, side, mask.ndim) for axis in range(mask.ndim) for side in (1, -1)):
            stencil[step] = stencil.get(step, 0) + matrix.weight_at(step) * mask
        for axis in {each.axis for each in matrix.odd if mask.ndim > 1}:
            _make_monotone(stencil, axis)
        # Single precision saves memory, but would slow the products with other rows, and is too coarse for a long line.
        nearby = {
            step: np.ascontiguousarray(w) if step[0] or w.ndim == 1 else w.astype(np.float32)
            for step, w in folded(stencil, parity).items()
        }
        self.smoother: Callable[[float], Callable[[Array], None]] = (  # for a shift
            partial(BandSolve, nearby, self.mask) if mask.ndim == 1 else partial(LineSweeps, Lines(nearby))
        )
        coupling = mask / (1 + np.maximum(diagonal, 0) / np.maximum(own, 1e-100))
        self.coupling = on_class(coupling, parity).astype(np.float32)

    @cached_property
    def product(self) -> Apply:
        return self.matrix.product(self.parity)

    @cached_property
    def rough_product(self) -> Apply:
        return self.matrix.in_single_precision().product(self.parity)

    @cached_property
    def dense(self) -> Array:
        return self.matrix.dense()


def _make_monotone(stencil: Stencil, axis: int) -> None:
    """Add the least diffusion that leaves no neighbour a positive weight, as central differences of a high speed do.

    Gauss-Seidel would diverge otherwise.
    """
    centre = (0,) * len(next(iter(stencil)))
    sides = [step_along(axis, side, len(centre)) for side in (1, -1)]
    excess = np.maximum(0, np.maximum(*(stencil[step] for step in sides)))
    stencil |= {step: stencil[step] - excess for step in sides} | {centre: stencil[centre] + 2 * excess}


def _cycle(levels: Sequence[_Level], shift: float) -> Apply:
    """One cycle, which approximates the inverse of the first level plus the shift."""
    level, *coarse = levels
    if not coarse and _unknowns(level.matrix) <= _MOST_DENSE:
        return _direct(level, shift)
    smooth = level.smoother(shift)
    residual = np.empty(level.mask.shape)
    correct = _cycle(coarse, shift) if coarse and shift < level.matrix.jump_rate else None  # or smoothing is enough
    grid, is_well_conditioned = level.matrix.grid, level.matrix.jump_rate < _SINGLE_PRECISION_UP_TO * shift
    transfer = Transfer(grid.shape, axes_between(grid, coarse[0].matrix.grid if coarse else grid), level.parity)

    def apply(b: Array, out: Array) -> None:
        if correct:
            correction = np.empty(coarse[0].mask.shape)
            correct(transfer.restricted(b * level.coupling) * coarse[0].mask, correction)
            np.multiply(transfer.interpolated(correction), level.coupling, out=out)
            (level.rough_product if is_well_conditioned else level.product)(out, residual)
            if shift:
                add_multiple(shift, out, residual)
            np.subtract(b, residual, out=residual)
        else:
            out[...], residual[...] = 0, b
        smooth(residual)
        out += residual

    return apply


def _direct(level: _Level, shift: float) -> Apply:
    """The inverse on the coarsest level. That is so small that a parity class is solved on the whole mesh."""
    matrix, mask, parity = level.dense, level.matrix.mask_on(None), level.parity
    factors = lu_factor(
        matrix + max(shift, _LEAST_SHIFT * level.matrix.jump_rate) * np.eye(len(matrix)), check_finite=False
    )

    def apply(b: Array, out: Array) -> None:
        whole = np.zeros(mask.shape) if parity else b * mask
        if parity:
            unfold(b.copy(), parity, whole)
        whole[mask] = lu_solve(factors, whole[mask], check_finite=False)
        out[...] = fold(whole, parity) if parity else whole

    return apply
