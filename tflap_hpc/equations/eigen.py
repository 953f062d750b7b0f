"""The eigenvalue problem.

    -(Δ+λ)^{β/2} u = μ u in Ω,    u = 0 outside.

μ: the lowest `eigenvalues` of them, each as often as it occurs.  u: a mode, with h² Σ u² = 1.
"""

import time
from functools import partial

import numpy as np

from ..errors import TflapError
from ..numerics.convergence.limit import Limit
from ..numerics.grid import Array
from ..numerics.linalg.cg import Apply
from ..numerics.linalg.eigenpairs import Block, Pair, Product, lowest
from ..numerics.linalg.parity import Parity
from ..numerics.system import Convergence, System
from . import costs, steady
from .discretisation import discretise
from .interface import Answer, Cost, Field, Setting
from .limits import Trend, limit_of
from .quantities import Key, Reading, probed
from .reporting import reported

_TOLERANCE = 100  # times rtol, for a mode's residual; its eigenvalue's error is about the square of that
# `fitted` eigenvalues lose their error of order 1 + β up to this β. Towards 1 it merges with h², and is small.
_CORRECTED_UP_TO = 0.9

_STEPS = 3.0  # CG steps' worth of time, for each vector and each iteration that CG would take
_WIDE = 100  # vectors, at which the dense algebra of a step takes as long as its products
_BLOCKS = 13  # arrays as large as its vectors that LOBPCG holds

read_off = steady.read_off


def solve(setting: Setting) -> Answer:
    count, grid = setting.problem.extra("eigenvalues"), setting.grid
    start = time.perf_counter()
    unknowns = discretise(setting)
    system, weighted = unknowns.system, time.perf_counter()
    if count > unknowns.size:
        raise TflapError(f"the mesh has only {unknowns.size} unknowns for {count} eigenvalues; use a smaller h")
    tolerance = min(0.01, max(_TOLERANCE * setting.solver.rtol, 1e-12))
    blocks = [partial(_block, system, parity) for parity in system.classes]
    pairs, history, is_complete = lowest(
        count, blocks, tolerance=tolerance, max_iterations=setting.solver.max_iterations
    )

    # Any weight without symmetry fixes the signs, and the same on every mesh.
    weight = np.exp(np.linspace(0, 1, grid.nx + 1)[1:-1, None] + np.linspace(0, 1.7, grid.ny + 1)[1:-1])
    modes = np.empty((count, *grid.shape))
    residuals, values = np.array([pair.residual for pair in pairs]), np.array([pair.value for pair in pairs])
    excess = _excess_mass(setting, system)

    def vector_of(pair: Pair) -> Array:
        parity = system.classes[pair.block]
        return system.whole(_spread(pair.vector, system.mask_on(parity)), parity)

    if excess is not None:
        values /= [1 + np.vdot(vector, excess * vector) for vector in map(vector_of, pairs)]
    order = values.argsort(kind="stable")  # the correction may swap two that are nearly equal
    values, residuals = values[order], residuals[order]
    for k in reversed(range(count)):
        vector = vector_of(pairs[order[k]])
        mode = unknowns.values(vector)
        factor = np.copysign(1 / (grid.h * np.linalg.norm(mode)), np.vdot(mode, weight))
        modes[k] = factor * mode
    message = ""
    if not is_complete:
        fix = (
            "raise max_iterations" if len(history) > setting.solver.max_iterations else "LOBPCG stalled, so raise rtol"
        )
        message = f"not every mode's residual is below {tolerance:g} after {len(history) - 1} iterations; {fix}"
    convergence = Convergence(len(history) - 1, float(residuals.max()), np.array(history), is_complete, message)

    answer = reported(setting, unknowns.solution(factor * vector, convergence), unknowns, (start, weighted, weighted))
    modes[0] = answer.solution.u
    answer.fields["modes"] = Field(modes, ("mode", "x", "y"))
    answer.fields["eigenvalues"] = Field(values, ("mode",), False)
    answer.fields["mode_residuals"] = Field(residuals, ("mode",), False)
    answer.quantities.update(probed(unknowns.sampler, answer.solution.u, setting.probes))
    answer.quantities[Key("integral")] = Reading(answer.solution.integral)
    answer.quantities.update({Key("eigenvalue", k): Reading(value) for k, value in enumerate(values.tolist())})
    return answer


def _is_corrected(scheme: str, beta: float) -> bool:
    return scheme == "fitted" and beta <= _CORRECTED_UP_TO


def _excess_mass(setting: Setting, system: System) -> Array | None:
    if not _is_corrected(setting.scheme, setting.beta):
        return None
    from .fitting import fitted_excess_mass

    return fitted_excess_mass(setting, system.A.grid)


def _block(system: System, parity: Parity | None) -> Block:
    """On the unknowns alone: a masked node would be a mode with the value 0."""
    mask = system.mask_on(parity)

    def on_columns(apply: Apply) -> Product:
        def product(columns: Array) -> Array:
            result, out = np.empty(columns.shape, order="F"), np.empty(mask.shape)
            for k, column in enumerate(columns.T):
                apply(_spread(column, mask), out)
                result[:, k] = out[mask]
            return result

        return product

    inverse = system.preconditioner(parity)
    return Block(int(mask.sum()), on_columns(system.product(parity)), on_columns(inverse) if inverse else None)


def _spread(vector: Array, mask: np.ndarray) -> Array:
    array = np.zeros(mask.shape)
    array[mask] = vector
    return array


def limit(trend: Trend) -> Limit:
    """μu adds dist^{3β/2} to the profile. A mode's norm is a sum over the nodes, and so irregular in h."""
    if trend.key.quantity == "eigenvalue":
        order = 1 + trend.beta * (2 if _is_corrected(trend.scheme, trend.beta) else 1)
        return limit_of(trend._replace(residual=trend.residual**2 + 1e-13), [order])
    return limit_of(trend._replace(is_irregular=trend.scheme == "fitted"), [1 + trend.beta])


def cost(setting: Setting) -> Cost:
    count, size = setting.problem.extra("eigenvalues"), costs.mesh(setting).size
    classes = 1 if costs.structure(setting.problem).coupled else 4
    width = 1.25 * min(count, count / classes + 1.5) + 1
    seconds = _STEPS * (1 + width / _WIDE) * width * costs.solve_seconds(setting, classes=4)
    searching = (
        costs.DOUBLE * size * costs.structure(setting.problem).share * width * (_BLOCKS / classes + 2 * (classes > 1))
    )
    modes = costs.DOUBLE * count * setting.grid.size
    peak = costs.solve_bytes(setting) + max(searching, 1.5 * modes)
    return Cost(costs.weights_seconds(setting) + seconds, peak, costs.stored_bytes(setting) + modes)
