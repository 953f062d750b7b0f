"""u at several times, as the steady solution plus e^{-tA} of what the initial value differs from that by."""

import math
import time
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Any

import numpy as np

from ...errors import TflapError
from ...numerics.convergence.norms import largest
from ...numerics.feature import Kind
from ...numerics.grid import Array, Grid
from ...numerics.linalg.cg import norm
from ...numerics.linalg.exponential import MOST_VECTORS, Flow, exponential
from ...numerics.linalg.marching import STAGE_VECTORS, marched
from ...numerics.linalg.parity import Parity
from ...numerics.system import Convergence, System, joined_norms
from ..answer import Answer, Field
from ..interface import Asked, Case
from ..quantities import Key, Quantities, integrated, probed
from .data_error import DataError, data_error_of, keep_unseen
from .discretisation import discretise
from .forcing import at_the_unknowns, forced
from .reporting import reported
from .rough_data import roughness
from .spectrum import growth_bound
from .unknowns import Unknowns

# Times rtol, for the error in time over the norm of what decays. A drift makes each digit far dearer.
_TOLERANCE, _WITH_A_DRIFT = 10, 1000
_MOST_GROWTH = 300  # in the log of u
_EARLY = 0.01  # of the steady solution, while u is surely below that


def solve_in_time(case: Case, asked: Asked, times: Array) -> Answer:
    grid, start = case.grid, time.perf_counter()
    unknowns = discretise(case, asked)
    system, weighted = unknowns.system, time.perf_counter()
    unknowns, f, of_source, remark = forced(case, unknowns)
    stated = case.problem.of_initial()
    initial = stated.source_on(grid, unknowns.inside, case.series.operator, "initial value")[0]
    rough = roughness(case, stated, initial, unknowns.inside)
    first, of_initial = at_the_unknowns(case, stated, unknowns, initial, rough, Kind.INITIAL)
    sourced = time.perf_counter()
    growth = growth_bound(system)
    if growth * times.max() > _MOST_GROWTH:
        raise TflapError(f"the negative potential makes u overflow before t = {times.max():g}; ask for earlier times")
    states, convergence = _states(system, growth, unknowns.less_offset(first), f, times)
    of_source = of_source.joined(unknowns.unseen_in_the_terms(chain([unknowns.less_offset(first)], states)))
    positive, data = unknowns._replace(system=system.shifted(growth)), f if f.any() else first
    data_errors = data_error_of(positive, of_source, data), data_error_of(positive, of_initial, first)
    unseen, in_all = _unseen(*data_errors, times, grid, growth)
    del f, data

    solution = unknowns.solution(states[-1].copy(), convergence).remarking(remark)
    quantities: Quantities = {}
    history = states[(slice(None), *map(slice, grid.shape))]  # filled in place, since it is the largest array
    for k, t in enumerate(times.tolist()):
        integral = unknowns.integral(states[k]) if t or not case.series.scheme.is_fitted else _integral(unknowns, first)
        values = unknowns.values(states[k])
        history[k] = values if t else np.where(True if unknowns.inside is None else unknowns.inside, initial, values)
        quantities[Key("integral", time=t)] = integrated(integral, history[k], unknowns.inside, in_all[k])
        at_nodes = None if unseen is None else unseen[k]
        quantities.update(probed(unknowns.sampler, history[k], asked.probes, t, at_nodes))
    solution.u[...] = history[-1]
    solution = replace(solution, integral=integral)
    answer = reported(case, solution, unknowns, (start, weighted, sourced), of_initial.feature or of_source.feature)
    answer.quantities.update(quantities)
    answer.fields["times"] = Field(times, ("times",), False)
    answer.fields["history"] = Field(history, ("times", "x", "y"))
    if unseen is not None:
        keep_unseen(answer, unseen, ("times", "x", "y"))
    return answer


def _integral(unknowns: Unknowns, values: Array) -> float:
    """Of an initial value with `fitted`. It does not yet fall to 0 at the boundary, so a node counts by its share."""
    from ...numerics.boundary.coverage import coverage

    assert unknowns.sampler.edge
    larger = unknowns.system.matrix.grid
    return larger.h**2 * float(np.vdot(values, coverage(unknowns.sampler.edge.outline, larger)))


def _unseen(
    of_source: DataError | None, of_initial: DataError | None, times: Array, grid: Grid, growth: float
) -> tuple[Array | None, list[float]]:
    """At each time: at the nodes, in single precision, and in the integral."""
    if not (of_source or of_initial):
        return None, [0.0] * len(times)
    at_nodes, in_all = np.empty((len(times), *grid.shape), np.float32), []
    for k, t in enumerate(times.tolist()):
        parts = [of_source.of_a_source()] if of_source and t else []
        parts += [of_initial.of_an_initial_value(t)] if of_initial else []
        grown = math.exp(growth * t)
        at_nodes[k] = np.minimum(grown * sum(values for values, _ in parts), np.finfo(np.float32).max)
        in_all.append(grown * grid.h**2 * sum(float(spread.sum()) for _, spread in parts))
    return at_nodes, in_all


def _states(system: System, growth: float, first: Array, f: Array, times: Array) -> tuple[Array, Convergence]:
    """The unknowns at each time.

    While u is far below the steady solution, that would cancel, so it is not used. Nor is it if u may grow.
    """
    steady, settled = system.solve(0 * f if growth else f)
    states = np.zeros((len(times), *first.shape))
    is_early = (largest(first) + times * largest(f) < _EARLY * largest(steady)) | (growth > 0)
    early, late = (np.flatnonzero(chosen & (times > 0)) for chosen in (is_early, ~is_early))
    add = partial(_add_decay, system, growth, times, states)
    runs = [add(first - steady, late), add(first, early), add(f, early, is_source=True)]
    for k in late:
        states[k] += steady
    states[times == 0] = first
    convergence = max(runs, key=lambda run: (not run.converged, run.iterations))
    if not settled.converged:
        convergence = convergence._replace(converged=False, message=f"the steady part's {settled.message}")
    return states, convergence


def _add_decay(
    system: System, growth: float, times: Array, states: Array, v: Array, later: np.ndarray, is_source: bool = False
) -> Convergence:
    """Adds e^{-tA} v to the states at these times, or for a source its integral over t, one parity class at a time."""
    solver, matrix = system.solver, system.matrix
    if not (len(later) and (scale := largest(v))):
        return Convergence(0, 0.0, np.zeros(1), True, "")
    v = v / scale
    pieces = system.pieces(v)
    if matrix.is_symmetric:
        tolerance = max(_TOLERANCE * solver.rtol, 1e-12)
    else:
        tolerance = min(0.01, max(_WITH_A_DRIFT * solver.rtol, 1e-10))
    atol = tolerance * norm(v) / math.sqrt(len(pieces))
    stiffest = matrix.bound + (0 if matrix.diagonal is None else matrix.diagonal.max())

    def decay(parity: Parity | None, piece: Array) -> list[float]:
        A, transposed = system.product(parity), system.transposed(parity)
        shifted = partial(system.shifted(growth).solve_shifted, parity)

        def flow_of(start: Array, spans: Array, most: int, is_mean: bool) -> Flow:
            options: dict[str, Any] = {"max_vectors": most, "is_mean": is_mean, "transposed": transposed}
            return exponential(A, shifted, start, spans, atol=atol, norm_A=stiffest, **options)

        def put(k: int, state: Array) -> None:
            system.whole(np.multiply(state, scale, out=state), parity, states[later[k]])

        how: dict[str, Any] = {"is_integral": is_source, "in_stages": transposed is not None}
        return marched(flow_of, piece, times[later], put, atol=atol, max_vectors=solver.max_iterations, **how)

    of_classes = [decay(parity, piece) for parity, piece in pieces.items()]
    errors = joined_norms(of_classes)
    errors /= errors[0]
    error, message = float(errors[-1]), ""
    if error > tolerance:
        is_capped = solver.max_iterations < (MOST_VECTORS if matrix.is_symmetric else len(errors) + 3 * STAGE_VECTORS)
        fix = "raise max_iterations" if is_capped else "raise rtol, or split the times"
        message = f"the error in time is about {error:.1e}, above {tolerance:g}, after {len(errors) - 1} vectors; {fix}"
    return Convergence(len(errors) - 1, error, errors, not message, message)
