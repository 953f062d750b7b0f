"""The linear system (A + D) u = f, solved one parity class at a time where the domain allows it."""

import copy
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .convergence.norms import largest
from .grid import Array, Mask
from .laplacian import TemperedLaplacian
from .linalg.cg import Apply, Iterates, add_multiple, cg, norm
from .linalg.cropping import WHOLE, Window, window_around
from .linalg.parity import Parity, fold, is_mirror_symmetric, parities_of, quadrants, row_blocks, unfold
from .linalg.settings import Solver
from .linalg.tau import Tau
from .linalg.toeplitz import Toeplitz, on_whole_mesh


class Convergence(NamedTuple):
    """The fields of a Solution that say how it was reached."""

    iterations: int
    residual: float
    residuals: Array
    converged: bool
    message: str


class System:
    """On the nodes where `mask` holds, by default all. D is a diagonal, by default 0.

    It works on a window around those nodes. A *part* is a function on that window, or one parity class of it.
    """

    method = "CG"

    def __init__(
        self,
        A: TemperedLaplacian,
        solver: Solver,
        mask: Mask | None = None,
        diagonal: Array | None = None,
        symmetry: bool = True,
        least_potential: float = 0.0,
    ) -> None:
        self.A, self.solver, self.mask, self.diagonal = A, solver, mask, diagonal
        self.least_potential = least_potential  # of the part of D that is a potential
        self._window = self._window_for(mask)
        self._mask, self._diagonal = (None if array is None else array[self._window] for array in (mask, diagonal))
        shape = A.grid.shape if self._mask is None else self._mask.shape
        self._toeplitz = A.toeplitz if shape == A.grid.shape else Toeplitz(A.weights, shape, A.threads)
        self.splits = symmetry and all(array is None or is_mirror_symmetric(array) for array in (mask, diagonal))
        self._tau = Tau(self._toeplitz.weights, A.threads) if solver.preconditioner == "tau" else None
        self._shift = 0.0

    def _window_for(self, mask: Mask | None) -> Window:
        return WHOLE if mask is None else window_around(mask)

    def shifted(self, shift: float) -> "System":
        """Plus so many times the identity."""
        other = copy.copy(self)
        other._shift += shift
        return other

    def apply(self, u: Array) -> Array:
        """Its matrix, for a function on the whole mesh. The result holds on the mask."""
        return self.A.apply(u) if self.diagonal is None else self.A.apply(u) + self.diagonal * u

    def transposed(self) -> Apply | None:
        """None if it is symmetric."""
        return None

    @property
    def bound(self) -> float:
        """On ‖A‖, without D: no scheme's symbol reaches three times its mean, which is the diagonal."""
        return 3 * self.A.weights[0, 0]

    @property
    def classes(self) -> list[Parity | None]:
        """The problems that it splits into. None stands for the whole mesh, here and below."""
        return [*parities_of(self._toeplitz.shape)] if self.splits else [None]

    def parts(self, f: Array) -> dict[Parity | None, Array]:
        f = f[self._window]
        classes = self.classes[:1] if self.splits and is_mirror_symmetric(f) else self.classes
        return {parity: fold(f, parity) if parity else np.ascontiguousarray(f) for parity in classes}

    def whole(self, part: Array, parity: Parity | None, total: Array | None = None) -> Array:
        """The function that a part stands for, added to `total` if there is one. Overwrites the part."""
        if parity is None and total is None and part.shape == self.A.grid.shape:
            return part
        total = np.zeros(self.A.grid.shape) if total is None else total
        if parity is None:
            total[self._window] += part
        else:
            unfold(part, parity, total[self._window])
        return total

    def mask_on(self, parity: Parity | None) -> Mask:
        mask = np.broadcast_to(True, self.A.grid.shape) if self._mask is None else self._mask
        return np.ascontiguousarray(quadrants(mask, parity)[0] if parity else mask)

    def product(self, parity: Parity | None) -> Apply:
        toeplitz = self._toeplitz.on(parity) if parity else on_whole_mesh(self._toeplitz.on)
        mask, diagonal = _on(self._mask, parity), _on(self._diagonal, parity)

        def apply(vector: Array, out: Array) -> None:
            toeplitz(vector, out)
            if diagonal is not None:
                _add_product(diagonal, vector, out)
            if self._shift:
                add_multiple(self._shift, vector, out)
            if mask is not None:
                out *= mask

        return apply

    def preconditioner(self, parity: Parity | None) -> Apply | None:
        """τ⁻¹. Where D outweighs A's own diagonal, it gives way to the reciprocal of their sum."""
        if self._tau is None:
            return None
        shift = max(0, self._shift + self.least_potential)
        tau, own = self._tau.shifted(shift) if shift else self._tau, self.A.weights[0, 0] + shift
        inverse = tau.on(parity) if parity else on_whole_mesh(tau.on)
        mask, diagonal = _on(self._mask, parity), _on(self._diagonal, parity)
        if diagonal is None:
            return inverse if mask is None else _masked(inverse, mask)
        theta = 1 / (1 + (np.maximum(diagonal - self.least_potential, 0) / own).astype(np.float32))
        local = (1 - theta**2) * (1 - theta) * theta * np.float32(tau.scale / own)
        if mask is not None:
            theta *= mask
        damped = np.empty(theta.shape)

        def apply(vector: Array, out: Array) -> None:
            inverse(np.multiply(theta, vector, out=damped), out)
            out *= theta
            _add_product(local, vector, out)

        return apply

    def solve(self, f: Array, rtol: float = 0.0) -> tuple[Array, Convergence]:
        """To ‖f - (A + D) u‖ <= rtol ‖f‖, by default with the solver's rtol. Off the mask, f must be 0."""
        solver = replace(self.solver, rtol=rtol) if rtol else self.solver
        size = largest(f)
        if size == 0:
            return np.zeros(self.A.grid.shape), Convergence(0, 0.0, np.zeros(1), True, "")
        # A power of two keeps squares, and the float32 preconditioner, in range at no cost in rounding.
        scale = 1.0 if 1e-6 < size < 1e6 else 2.0 ** (math.frexp(size)[1] - 1)
        parts = self.parts(f if scale == 1 else f / scale)
        norms = {parity: norm(part) for parity, part in parts.items()}
        allowed = (solver.rtol * math.hypot(*norms.values())) ** 2
        u, runs = None, []
        for parity in sorted(parts, key=norms.__getitem__):
            # The classes share the squared tolerance, and each passes on what it does not use.
            atol = math.sqrt(allowed / len(parts))
            b = parts.pop(parity)
            if norms[parity] <= atol:
                runs.append(Iterates(np.empty(0), [norms[parity]], norms[parity], 0.0))
            else:
                run = self._iterate(parity, b, atol)
                u = self.whole(run.x, parity, u)
                runs.append(run._replace(x=np.empty(0)))
            allowed -= min(runs[-1].residual, atol) ** 2
        u = np.zeros(self.A.grid.shape) if u is None else u
        if scale != 1:
            u *= scale
        return u, _combine(runs, solver, self.method)

    def solve_shifted(self, parity: Parity | None, shift: float, b: Array, rtol: float) -> Array:
        """(A + D + shift)⁻¹ b on one class, as far as the solver gets."""
        return self.shifted(shift)._iterate(parity, b, rtol * norm(b)).x

    def _iterate(self, parity: Parity | None, b: Array, atol: float) -> Iterates:
        A, M = self.product(parity), self.preconditioner(parity)
        return cg(A, b, M, atol=atol, max_iterations=self.solver.max_iterations, norm_A=self.bound)


def _on(values: np.ndarray | None, parity: Parity | None) -> np.ndarray | None:
    return values if values is None or parity is None else quadrants(values, parity)[0]


def _masked(apply: Apply, mask: Mask) -> Apply:
    def restricted(vector: Array, out: Array) -> None:
        apply(vector, out)
        out *= mask

    return restricted


def _add_product(a: Array, b: Array, total: Array) -> None:
    for rows in row_blocks(total):
        total[rows] += a[rows] * b[rows]


def joined_norms(runs: list[list[float]]) -> Array:
    """The norms over all classes, as if they had run side by side."""
    steps = max(map(len, runs))
    return np.linalg.norm([residuals + residuals[-1:] * (steps - len(residuals)) for residuals in runs], axis=0)


def _combine(runs: list[Iterates], solver: Solver, method: str) -> Convergence:
    residuals = joined_norms([run.residuals for run in runs])
    steps = len(residuals)
    residual = math.hypot(*(run.residual for run in runs)) / float(residuals[0])
    floor = math.hypot(*(run.floor for run in runs)) / float(residuals[0])
    converged, message = residual <= solver.rtol, ""
    if residual <= floor and not converged:
        converged = True
        message = f"stopped at the rounding floor: residual {residual:.1e} is above rtol {solver.rtol:g}"
    elif not converged:
        fix = "raise max_iterations" if steps > solver.max_iterations else f"{method} stalled"
        message = f"residual {residual:.1e} is above rtol {solver.rtol:g} after {steps - 1} iterations; {fix}"
    return Convergence(steps - 1, residual, residuals / residuals[0], converged, message)
