"""A linear system, which picks its own solver and is solved one parity class at a time where its matrix allows."""

import copy
import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np

from ..arrays import Array, Map
from ..convergence.norms import largest
from ..linalg.cg import Apply, Iterates, add_multiple, cg, norm
from ..linalg.gmres import gmres
from ..linalg.parity import Parity, fold, is_mirror_symmetric, parities_of, unfold
from ..linalg.settings import AT_THE_FLOOR, LOST_TO_ROUNDING, Solver
from ..margins import LINEAR_SOLVE_MARGIN
from ..mesh.portion import Portion
from ..operators.matrix import Matrix
from .multigrid import Multigrid
from .scaled_tau import ScaledTau

_MOST_CLASSES = 2  # with more classes, multigrid is faster on the whole mesh, because its smoother loops over the rows
_HIGHEST_FLOOR = 0.05  # where rounding may leave a larger relative residual, the solution has no digit to trust
_ROUNDING = 1e-14  # a class with a smaller share of a function's norm is taken to be 0


class Convergence(NamedTuple):
    """The outcome of an iteration. All fields but the last are those of a Solution."""

    iterations: int
    residual: float
    residuals: Array
    converged: bool
    message: str
    error: float = 0.0  # a bound on the error that stopping leaves in any unknown


class Preconditioner(Protocol):
    def on(self, parity: Parity | None, shift: float) -> Apply:
        """An approximate inverse of the matrix plus a shift, on one parity class."""


class System:
    """A matrix with its solver: CG with the τ preconditioner if it is symmetric, and otherwise GMRES with multigrid.

    `coarser` gives the matrices for multigrid, and is not used otherwise. A *piece* is a function on the matrix's
    window, or one parity class of it.
    """

    def __init__(
        self,
        matrix: Matrix,
        solver: Solver,
        symmetry: bool = True,
        coarser: Iterable[Matrix] = (),
        preconditioner: Preconditioner | None = None,
    ) -> None:
        self.matrix, self.solver, self._shift = matrix, solver, 0.0
        self.splits = symmetry and matrix.is_mirrored
        self._method, self._iteration = ("CG", cg) if matrix.is_symmetric else ("GMRES", gmres)
        self._preconditioner = preconditioner if solver.preconditioner != "none" else None
        is_diagonal = matrix.is_symmetric and not matrix.weights.flat[0]  # a potential alone
        if solver.preconditioner != "none" and not (is_diagonal or preconditioner):
            self._preconditioner = ScaledTau(matrix) if matrix.is_symmetric else Multigrid(matrix, coarser)

    def shifted(self, shift: float) -> "System":
        """The system whose matrix is larger by so many times the identity."""
        other = copy.copy(self)
        other._shift += shift
        return other

    @property
    def classes(self) -> list[Parity | None]:
        """The parity classes that it splits into, with the even one first. None stands for the whole mesh."""
        return [*parities_of(self.matrix.toeplitz.grid.shape)] if self.splits else [None]

    def pieces(self, f: Array) -> dict[Parity | None, Array]:
        """Split a function into the parity classes that it has, or keep it whole if that is faster."""
        f = f[self.matrix.window]
        classes = self.classes[:1] if self.splits and is_mirror_symmetric(f) else self.classes
        pieces = {parity: fold(f, parity) if parity else np.ascontiguousarray(f) for parity in classes}
        if self.matrix.is_symmetric or len(pieces) == 1:
            return pieces
        least = _ROUNDING * norm(f)
        pieces = {parity: piece for parity, piece in pieces.items() if norm(piece) > least}
        return pieces if len(pieces) <= _MOST_CLASSES else {None: np.ascontiguousarray(f)}

    def whole(self, piece: Array, parity: Parity | None, total: Array | None = None) -> Array:
        """The function on the whole mesh that a piece stands for, added to any `total`. This overwrites the piece."""
        shape, window = self.matrix.grid.shape, self.matrix.window
        if parity is None and total is None and piece.shape == shape:
            return piece
        total = np.zeros(shape) if total is None else total
        if parity is None:
            total[window] += piece
        else:
            unfold(piece, parity, total[window])
        return total

    def product(self, parity: Parity | None, is_transposed: bool = False) -> Apply:
        unshifted = self.matrix.product(parity, is_transposed)

        def apply(vector: Array, out: Array) -> None:
            unshifted(vector, out)
            add_multiple(self._shift, vector, out)

        return apply if self._shift else unshifted

    def transposed(self, parity: Parity | None) -> Apply | None:
        """The product with the transpose, or None if the matrix is symmetric."""
        return None if self.matrix.is_symmetric else self.product(parity, is_transposed=True)

    def preconditioner(self, parity: Parity | None) -> Apply | None:
        return self._preconditioner.on(parity, self._shift) if self._preconditioner else None

    def product_on(self, portion: Portion) -> Map:
        """The unshifted product, for functions that are given by their values on a portion of the mesh."""
        return self._for_values((self.matrix if portion.is_quadrant else self.matrix.unsplit()).product, portion)

    def inverse_on(self, portion: Portion) -> Map:
        """The preconditioner for such functions, scaled to be close to the inverse. Without one it is a diagonal."""
        if self._preconditioner is None:
            own = np.maximum(0.0 if self.matrix.diagonal is None else self.matrix.diagonal, 0) + self._shift
            factors = portion.cut(self.matrix.unknowns / np.where(own > 0, own, 1.0))
            return lambda f: factors * f
        on, scale = partial(self._preconditioner.on, shift=self._shift), 1.0
        if isinstance(self._preconditioner, ScaledTau):
            on, scale = partial(on, is_unsplit=True), self._preconditioner.scale(self._shift)
        inverse = self._for_values(on, portion)

        def scaled(f: Array) -> Array:
            size = norm(f) or 1.0  # the preconditioner may work in single precision, whose range is small
            return size / scale * inverse(f * (1 / size))

        return scaled

    def _for_values(self, on: Callable[[Parity | None], Apply], portion: Portion) -> Map:
        """Turn a product for pieces into one for the values on a portion."""
        parity = self.classes[0] if portion.is_quadrant else None
        apply, shape = on(parity), self.matrix.toeplitz.grid.shape
        weights = fold(np.ones(shape), parity) if parity else 1.0

        def on_the_quadrant(u: Array) -> Array:
            apply(u * weights, out := np.empty(u.shape))
            return np.divide(out, weights, out=out)

        def on_the_mesh(u: Array) -> Array:
            apply(np.ascontiguousarray(u[self.matrix.window]), out := np.empty(shape))
            return self.whole(out, None)

        return on_the_quadrant if parity else on_the_mesh

    def solve(self, f: Array, rtol: float = 0.0) -> tuple[Array, Convergence]:
        """Solve A u = f until ‖f - A u‖ <= rtol ‖f‖, by default with the solver's rtol. f must be 0 off the mask."""
        solver = replace(self.solver, rtol=rtol) if rtol else self.solver
        size = largest(f)
        if size == 0:
            return np.zeros(self.matrix.grid.shape), Convergence(0, 0.0, np.zeros(1), True, "")
        # A power of two keeps squares, and the float32 preconditioner, in range at no cost in rounding.
        scale = 1.0 if 1e-6 < size < 1e6 else 2.0 ** (math.frexp(size)[1] - 1)
        pieces = self.pieces(f if scale == 1 else f / scale)
        norms = {parity: norm(piece) for parity, piece in pieces.items()}
        allowed = (solver.rtol * math.hypot(*norms.values())) ** 2
        u, runs = None, []
        for parity in sorted(pieces, key=norms.__getitem__):
            # The classes share the squared tolerance, and each passes on what it does not use.
            atol = math.sqrt(allowed / len(pieces))
            b = pieces.pop(parity)
            if norms[parity] <= atol:
                runs.append(Iterates(np.empty(0), [norms[parity]], norms[parity], 0.0))
            else:
                run = self._iterate(parity, b, atol)
                u = self.whole(run.x, parity, u)
                runs.append(run._replace(x=np.empty(0)))
            allowed -= min(runs[-1].residual, atol) ** 2
        u = np.zeros(self.matrix.grid.shape) if u is None else u
        if scale != 1:
            u *= scale
        error = LINEAR_SOLVE_MARGIN * scale * max(run.gain for run in runs) * sum(run.residual for run in runs)
        return u, combined(runs, solver, self._method)._replace(error=error)

    def solve_shifted(self, parity: Parity | None, shift: float, b: Array, rtol: float) -> Array:
        """Solve (A + shift) x = b on one parity class, and return x whether or not it converged."""
        return self.shifted(shift)._iterate(parity, b, rtol * norm(b)).x

    def _iterate(self, parity: Parity | None, b: Array, atol: float) -> Iterates:
        A, M = self.product(parity), self.preconditioner(parity)
        return self._iteration(A, b, M, atol=atol, max_iterations=self.solver.max_iterations, norm_A=self.matrix.bound)


def joined_norms(runs: list[list[float]]) -> Array:
    """The norm of the residual over all classes at each step, as if they had been solved side by side."""
    steps = max(map(len, runs))
    return np.hypot.reduce([residuals + residuals[-1:] * (steps - len(residuals)) for residuals in runs])


def combined(runs: list[Iterates], solver: Solver, method: str) -> Convergence:
    residuals = joined_norms([run.residuals for run in runs])
    steps = len(residuals)
    residual = math.hypot(*(run.residual for run in runs)) / float(residuals[0])
    floor = math.hypot(*(run.floor for run in runs)) / float(residuals[0])
    converged, message = residual <= solver.rtol, ""
    if not converged and floor > _HIGHEST_FLOOR:
        message = LOST_TO_ROUNDING
    elif residual <= floor and not converged:
        converged = True
        message = f"{AT_THE_FLOOR}: residual {residual:.1e} is above rtol {solver.rtol:g}"
    elif not converged:
        fix = "raise max_iterations" if steps > solver.max_iterations else f"{method} stalled"
        message = f"residual {residual:.1e} is above rtol {solver.rtol:g} after {steps - 1} iterations; {fix}"
    return Convergence(steps - 1, residual, residuals / residuals[0], converged, message)
