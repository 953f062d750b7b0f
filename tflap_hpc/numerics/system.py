"""The linear system (A + D) u = f, solved one parity class at a time where the domain allows it."""

import math
from typing import NamedTuple

import numpy as np

from .convergence.norms import largest
from .grid import Array, Mask
from .linalg.cg import Apply, Iterates, cg, norm
from .linalg.parity import PARITIES, Parity, fold, is_mirror_symmetric, parities_of, quadrants, row_blocks, unfold
from .linalg.settings import Solver
from .linalg.tau import Tau
from .operator import TemperedLaplacian, on_whole_mesh


class Convergence(NamedTuple):
    """The fields of a Solution that say how it was reached."""

    iterations: int
    residual: float
    residuals: Array
    converged: bool
    message: str


class System:
    """On the nodes where `mask` holds, by default all. D is a diagonal, by default 0."""

    def __init__(
        self,
        A: TemperedLaplacian,
        solver: Solver,
        mask: Mask | None = None,
        diagonal: Array | None = None,
        symmetry: bool = True,
    ) -> None:
        self.A, self.solver, self.mask, self.diagonal = A, solver, mask, diagonal
        self.splits = symmetry and all(part is None or is_mirror_symmetric(part) for part in (mask, diagonal))
        self._tau = Tau(A.weights, A.threads) if solver.preconditioner == "tau" else None

    def product(self, parity: Parity | None) -> Apply:
        """On one parity class, or with None on the whole mesh."""
        toeplitz = self.A.on(parity) if parity else on_whole_mesh(self.A.on)
        mask, diagonal = _on(self.mask, parity), _on(self.diagonal, parity)

        def apply(vector: Array, out: Array) -> None:
            toeplitz(vector, out)
            if diagonal is not None:
                _add_product(diagonal, vector, out)
            if mask is not None:
                out *= mask

        return apply

    def preconditioner(self, parity: Parity | None) -> Apply | None:
        """τ⁻¹. Where D outweighs A's own diagonal, it gives way to the reciprocal of their sum."""
        if self._tau is None:
            return None
        inverse = self._tau.on(parity) if parity else on_whole_mesh(self._tau.on)
        mask, diagonal = _on(self.mask, parity), _on(self.diagonal, parity)
        if diagonal is None:
            return inverse if mask is None else _masked(inverse, mask)
        theta = 1 / (1 + (np.maximum(diagonal, 0) / self.A.weights[0, 0]).astype(np.float32))
        local = (1 - theta**2) * (1 - theta) * theta * np.float32(self._tau.scale / self.A.weights[0, 0])
        theta *= mask
        damped = np.empty(theta.shape)

        def apply(vector: Array, out: Array) -> None:
            inverse(np.multiply(theta, vector, out=damped), out)
            out *= theta
            _add_product(local, vector, out)

        return apply

    def solve(self, f: Array) -> tuple[Array, Convergence]:
        """To ‖f - (A + D) u‖ <= rtol ‖f‖. Off the mask, f must be 0."""
        u: Array = np.zeros(self.A.grid.shape)
        size = largest(f)
        if size == 0:
            return u, Convergence(0, 0.0, np.zeros(1), True, "")
        # A power of two keeps squares, and the float32 preconditioner, in range at no cost in rounding.
        scale = 1.0 if 1e-6 < size < 1e6 else 2.0 ** (math.frexp(size)[1] - 1)
        if scale != 1:
            f = f / scale
        if not self.splits:
            b = np.ascontiguousarray(f)
            runs = [self._iterate(None, b, self.solver.rtol * norm(b))]
            u = runs[0].x
        else:
            parts = {p: fold(f, p) for p in (PARITIES[:1] if is_mirror_symmetric(f) else parities_of(f.shape))}
            norms = {p: norm(part) for p, part in parts.items()}
            allowed = (self.solver.rtol * math.hypot(*norms.values())) ** 2
            runs = []
            for parity in sorted(parts, key=norms.__getitem__):
                # The classes share the squared tolerance, and each passes on what it does not use.
                atol = math.sqrt(allowed / len(parts))
                b = parts.pop(parity)
                if norms[parity] <= atol:
                    runs.append(Iterates(np.empty(0), [norms[parity]], norms[parity], 0.0))
                else:
                    run = self._iterate(parity, b, atol)
                    unfold(run.x, parity, u)
                    runs.append(run._replace(x=np.empty(0)))
                allowed -= min(runs[-1].residual, atol) ** 2
        if scale != 1:
            u *= scale
        return u, _combine(runs, self.solver)

    def _iterate(self, parity: Parity | None, b: Array, atol: float) -> Iterates:
        # No scheme's symbol reaches three times its mean, which is the diagonal.
        bound, most = 3 * self.A.weights[0, 0], self.solver.max_iterations
        return cg(self.product(parity), b, self.preconditioner(parity), atol=atol, max_iterations=most, norm_A=bound)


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


def _combine(runs: list[Iterates], solver: Solver) -> Convergence:
    steps = max(len(run.history) for run in runs)
    history = np.linalg.norm([run.history + run.history[-1:] * (steps - len(run.history)) for run in runs], axis=0)
    residual = math.hypot(*(run.residual for run in runs)) / float(history[0])
    floor = math.hypot(*(run.floor for run in runs)) / float(history[0])
    converged, message = residual <= solver.rtol, ""
    if residual <= floor and not converged:
        converged = True
        message = f"stopped at the rounding floor: residual {residual:.1e} is above rtol {solver.rtol:g}"
    elif not converged:
        fix = "raise max_iterations" if steps > solver.max_iterations else "CG stalled"
        message = f"residual {residual:.1e} is above rtol {solver.rtol:g} after {steps - 1} iterations; {fix}"
    return Convergence(steps - 1, residual, history / history[0], converged, message)
