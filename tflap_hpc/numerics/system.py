"""The linear system A u = f, solved one parity class at a time where the domain allows it."""

import math

import numpy as np

from .convergence.norms import largest
from .grid import Array, Mask
from .linalg.cg import Apply, Iterates, cg, norm
from .linalg.parity import PARITIES, fold, is_mirror_symmetric, parities_of, quadrants, unfold
from .linalg.settings import Solver
from .linalg.tau import Tau
from .operator import TemperedLaplacian, on_whole_mesh
from .solution import Solution


def solve_system(
    A: TemperedLaplacian, f: Array, solver: Solver, inside: Mask | None = None, symmetry: bool = True
) -> Solution:
    """Solve on the nodes where `inside` holds, to ‖f - A u‖ <= rtol ‖f‖. Elsewhere f must be 0."""
    u: Array = np.zeros(A.grid.shape)
    size = largest(f)
    if size == 0:
        return Solution(u, A.x, A.y, 0, 0.0, np.zeros(1), True, "")
    # A power of two keeps squares, and the float32 preconditioner, in range at no cost in rounding.
    scale = 1.0 if 1e-6 < size < 1e6 else 2.0 ** (math.frexp(size)[1] - 1)
    if scale != 1:
        f = f / scale
    tau = Tau(A.weights, A.threads) if solver.preconditioner == "tau" else None

    def iterate(product: Apply, b: Array, inverse: Apply | None, mask: Mask | None, atol: float) -> Iterates:
        M = _masked(inverse, mask) if inverse else None
        # No scheme's symbol reaches three times its mean, which is the diagonal.
        bound = 3 * A.weights[0, 0]
        return cg(_masked(product, mask), b, M, atol=atol, max_iterations=solver.max_iterations, norm_A=bound)

    if not symmetry or (inside is not None and not is_mirror_symmetric(inside)):
        b = np.ascontiguousarray(f)
        inverse = on_whole_mesh(tau.on) if tau else None
        runs = [iterate(on_whole_mesh(A.on), b, inverse, inside, solver.rtol * norm(b))]
        u = runs[0].x
    else:
        parts = {p: fold(f, p) for p in (PARITIES[:1] if is_mirror_symmetric(f) else parities_of(f.shape))}
        norms = {p: norm(part) for p, part in parts.items()}
        allowed = (solver.rtol * math.hypot(*norms.values())) ** 2
        runs = []
        for parity in sorted(parts, key=norms.__getitem__):
            # The classes share the squared tolerance, and each passes on what it does not use.
            atol = math.sqrt(allowed / len(parts))
            b = parts.pop(parity)
            if norms[parity] <= atol:
                runs.append(Iterates(np.empty(0), [norms[parity]], norms[parity], 0.0))
            else:
                mask = None if inside is None else quadrants(inside, parity)[0]
                run = iterate(A.on(parity), b, tau.on(parity) if tau else None, mask, atol)
                unfold(run.x, parity, u)
                runs.append(run._replace(x=np.empty(0)))
            allowed -= min(runs[-1].residual, atol) ** 2
    if scale != 1:
        u *= scale
    return _combine(A, u, runs, solver)


def _masked(apply: Apply, mask: Mask | None) -> Apply:
    if mask is None:
        return apply

    def restricted(vector: Array, out: Array) -> None:
        apply(vector, out)
        out *= mask

    return restricted


def _combine(A: TemperedLaplacian, u: Array, runs: list[Iterates], solver: Solver) -> Solution:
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
    return Solution(u, A.x, A.y, steps - 1, residual, history / history[0], converged, message)
