"""The linear systems of a mesh with walls or infinite ends.

A symmetric one is solved by CG, with the inverse of its noise in place of τ. Any other is solved by GMRES. Its
preconditioner takes that inverse for the long waves, and then a sparse LU factorisation of all that is nearby.
"""

import math
from collections.abc import Callable
from functools import cache, lru_cache

import numpy as np
from scipy.linalg import lu_factor, lu_solve
from scipy.sparse import csc_array, identity
from scipy.sparse.linalg import splu

from ..arrays import Array, Map
from ..convergence.norms import largest
from ..linalg.cg import Apply, Iterates, norm
from ..linalg.gmres import gmres
from ..linalg.parity import Parity
from ..linalg.settings import Solver
from ..margins import LINEAR_SOLVE_MARGIN
from ..mesh.portion import Portion
from ..operators.walled import WalledMatrix
from .scaled_tau import damped
from .system import Convergence, System, combined

_MOST_DENSE = 1100  # a mesh with one axis and at most so many unknowns is solved directly
_ALWAYS_FACTORISED = 2**13  # on a larger mesh, Jacobi's method takes the place of the factorisation where it is enough
_JACOBI_DAMPING = 0.6
_SHIFT_RATIO = 8.0  # one factorisation serves all the shifts between two powers of this
_KEPT_FACTORISATIONS = 10, 4  # in one dimension and in two
_RESTARTS = 300, 100  # likewise; a shorter GMRES stalls where the drift outweighs the noise on many scales
_CG_SHIFT, _GMRES_SHIFT = (
    0.3,
    1.0,
)  # times the pace; they stand in for the boundary and the drift in the noise's inverse
_LEAST_SHIFT = 1e-8  # times the pace; it keeps the factorisation of a singular matrix finite
_ERROR_RTOL = 1e-3  # the tolerance of a solve for an error


class WalledSystem(System):
    """A system that has no parity classes. A *piece* is a vector of its matrix's unknowns."""

    matrix: WalledMatrix

    def __init__(self, matrix: WalledMatrix, solver: Solver) -> None:
        super().__init__(matrix, solver, symmetry=False, preconditioner=_Preconditioner(matrix))

    def pieces(self, f: Array) -> dict[Parity | None, Array]:
        return {None: self.matrix.as_unknowns(f * self.matrix.unknowns)}

    def whole(self, piece: Array, parity: Parity | None, total: Array | None = None) -> Array:
        values = self.matrix.as_values(piece * self.matrix.slowing)
        return values if total is None else np.add(total, values, out=total)

    def product_on(self, portion: Portion) -> Map:
        matrix, A = self.matrix, self.product(None)

        def apply(u: Array) -> Array:
            A(matrix.as_unknowns(u) / matrix.slowing, out := np.empty(matrix.shape))
            return matrix.as_values(out)

        return apply

    def _for_values(self, on: Callable[[Parity | None], Apply], portion: Portion) -> Map:
        M = on(None)

        def apply(f: Array) -> Array:
            M(self.pieces(f)[None], out := np.empty(self.matrix.shape))
            return self.whole(out, None)

        return apply

    def solve(self, f: Array, rtol: float = 0.0) -> tuple[Array, Convergence]:
        """With GMRES, the error is that in the window, and comes from a solve for the residual."""
        u, convergence = super().solve(f, rtol)
        if rtol or self.matrix.is_symmetric or not convergence.converged:
            return u, convergence
        # Rounding acts like a potential, which in a deep well competes with the walkers' true escape.
        rounding = np.finfo(float).eps * self.matrix.as_values(
            self.matrix.diagonal_entries * self.matrix.as_unknowns(u)
        )
        error = super().solve(f - self.matrix.apply(u) - self._shift * u + rounding, _ERROR_RTOL)[0]
        return u, convergence._replace(error=LINEAR_SOLVE_MARGIN * largest(error * self.matrix.is_in_the_window))

    def stationary(self) -> tuple[Array, Convergence]:
        """The density m with A m = 0 and the integral 1, for a matrix that keeps mass.

        For any e with the sum 1, that solves (A + σ e 1ᵀ) m = σ e, whose matrix is regular if m is unique.
        """
        matrix, A = self.matrix, self.product(None)
        b = matrix.is_in_the_window[matrix.window] * (matrix.pace / np.count_nonzero(matrix.is_in_the_window))
        M = self.shifted(max(_LEAST_SHIFT * matrix.pace, 100 * matrix.rounding)).preconditioner(None) or _identity
        M(b, response := np.empty(b.shape))

        def regular(vector: Array, out: Array) -> None:
            A(vector, out)
            out += vector.sum() * b

        def inverse(vector: Array, out: Array) -> None:  # by the formula of Sherman and Morrison
            M(vector, out)
            out -= out.sum() / (1 + response.sum()) * response

        run = self._equilibrated(regular, inverse, b, self.solver.rtol * norm(b))
        regular(run.x, residual := np.empty(b.shape))
        # Rounding kills walkers and makes them, which shifts mass between wells that they seldom leave.
        tilt = sum(np.ix_(*(np.linspace(-1, 1, size) for size in b.shape)))
        residual += matrix.rounding / (4 * b.ndim) * run.x * (tilt - np.average(tilt, weights=run.x)) - b
        error = self._equilibrated(regular, inverse, residual, _ERROR_RTOL * norm(residual)).x
        convergence, cell = combined([run], self.solver, "GMRES"), matrix.grid.cell
        convergence = convergence._replace(error=LINEAR_SOLVE_MARGIN * largest(error) / cell)
        return self.whole(run.x / (cell * np.sum(run.x * matrix.slowing / matrix.haste)), None), convergence

    def _iterate(self, parity: Parity | None, b: Array, atol: float) -> Iterates:
        if self.matrix.is_symmetric:
            return super()._iterate(parity, b, atol)
        return self._equilibrated(self.product(None), self.preconditioner(None) or _identity, b, atol)

    def _equilibrated(self, A: Apply, M: Apply, b: Array, atol: float) -> Iterates:
        """Run GMRES with the rows scaled by their diagonal, or for a density the columns.

        The rates in a tail are far from those in the window, so a plain residual would see only the one or the other.
        """
        matrix = self.matrix
        rates = np.abs(matrix.diagonal_entries + self._shift)
        scale = np.where(matrix.mask_on(None) & (rates > 0), rates, 1.0)
        left, right = (matrix.haste, scale / matrix.haste) if matrix.is_forward else (scale, 1.0)

        def product(vector: Array, out: Array) -> None:
            A(vector / right, out)
            out /= left

        def inverse(vector: Array, out: Array) -> None:
            M(vector * left, out)
            out *= right

        ratio = norm(b) / max(norm(b / left), 1e-300)
        most, restart = self.solver.max_iterations, _RESTARTS[b.ndim - 1]
        run = gmres(product, b / left, inverse, atol=atol / ratio, max_iterations=most, norm_A=4, restart=restart)
        residuals = [each * ratio for each in run.residuals]
        return Iterates(run.x / right, residuals, run.residual * ratio, run.floor * ratio)


class _Preconditioner:
    def __init__(self, matrix: WalledMatrix) -> None:
        self._matrix = matrix
        self._factorised = lru_cache(maxsize=_KEPT_FACTORISATIONS[matrix.mesh.dimension - 1])(self._for_gmres)
        self._dense = cache(matrix.dense)

    def on(self, parity: Parity | None, shift: float) -> Apply:
        matrix, above = self._matrix, shift + self._matrix.least
        if matrix.is_symmetric:
            inverse = matrix.inverse_of_the_noise(max(0, above) + _CG_SHIFT * matrix.pace)
            return damped(inverse, *matrix.mask_and_diagonal(None), matrix.least, matrix.jump_rate + max(0, above))
        if above > 0 and shift:
            shift = _SHIFT_RATIO ** round(math.log(above, _SHIFT_RATIO)) - matrix.least
        return self._factorised(shift)

    def _for_gmres(self, shift: float) -> Apply:
        matrix, mask = self._matrix, self._matrix.mask_on(None)
        is_direct = matrix.has_jumps and mask.ndim == 1 and np.count_nonzero(mask) <= _MOST_DENSE
        solve = (
            _dense_solver(self._dense(), shift, not matrix.is_forward) if is_direct else _sparse_solver(matrix, shift)
        )

        def nearby(vector: Array, out: Array) -> None:
            out[...] = 0
            out[mask] = solve(vector[mask])

        if is_direct or not matrix.has_jumps:
            return nearby
        far = matrix.inverse_of_the_noise(max(0, shift + matrix.least) + _GMRES_SHIFT * matrix.pace)
        A, (first, left) = matrix.product(None), np.empty((2, *mask.shape))

        def in_two_stages(vector: Array, out: Array) -> None:
            far(vector, first)
            A(np.multiply(first, mask, out=first), left)
            nearby(vector - left - shift * first, out)
            out += first

        return in_two_stages


def _dense_solver(dense: Array, shift: float, is_transposed: bool) -> Callable[[Array], Array]:
    """A matrix whose rows are dominated by the diagonal is factorised as its transpose, so that none are swapped."""
    dense = dense + shift * np.eye(len(dense))
    factors = lu_factor(dense.T if is_transposed else dense, check_finite=False)
    return lambda b: lu_solve(factors, b, int(is_transposed), check_finite=False)


def _sparse_solver(matrix: WalledMatrix, shift: float) -> Callable[[Array], Array]:
    nodes = np.flatnonzero(matrix.mask_on(None))
    if matrix.margin and matrix.is_ruled_by_jumps and len(nodes) > _ALWAYS_FACTORISED:
        rates = (matrix.diagonal_entries.ravel()[nodes] + shift) / _JACOBI_DAMPING
        return lambda b: b / rates
    nearby = csc_array(matrix.nearby[nodes][:, nodes] + shift * identity(len(nodes)))
    return splu(nearby, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}).solve


def _identity(vector: Array, out: Array) -> None:
    out[...] = vector
