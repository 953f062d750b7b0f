"""The time-dependent problem.

    ∂u/∂t = (Δ+λ)^{β/2} u + f in Ω,    u = g outside,    u = u₀ at t = 0.

u₀: `initial`.  f, g: the source and exterior data, constant in time. u is wanted at the `times`, and is the
steady solution plus e^{-tA} of what u₀ differs from that by.
"""

import math
import time
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..numerics.convergence.limit import Limit
from ..numerics.convergence.norms import largest
from ..numerics.feature import Kind
from ..numerics.grid import Array, Grid, Point
from ..numerics.linalg.cg import norm
from ..numerics.linalg.exponential import MOST_VECTORS, exponential
from ..numerics.system import Convergence, System, joined_histories
from ..numerics.unknowns import Unknowns
from . import costs
from .discretisation import discretise
from .doubts import Doubt, doubt_of, keep_unseen
from .forcing import at_the_unknowns, forced, roughness
from .interface import Answer, Cost, Field, Setting
from .limits import Trend, limit_of
from .quantities import Kept, Key, Quantities, Reading, probed
from .reporting import reported

_TOLERANCE = 10  # times rtol, for the error in time over the norm of what decays
_EARLY = 0.01  # of the steady solution, while u is surely below that

_VECTORS = costs.Line(17, 3.2)  # by the log of the longest time over the shortest
_SHIFTED_SOLVE = 0.75  # a vector's time, over that of a steady solve


def solve(setting: Setting) -> Answer:
    problem, grid = setting.problem, setting.grid
    times = np.array(problem.extra("times"))
    start = time.perf_counter()
    unknowns = discretise(setting)
    system, weighted = unknowns.system, time.perf_counter()
    unknowns, f, of_source, remark = forced(setting, unknowns)
    stated = problem.of_initial()
    initial = problem.initial_on(grid, unknowns.inside, setting.beta, setting.lam, system.A.constant)
    rough = roughness(setting, stated, initial, unknowns.inside)
    first, of_initial = at_the_unknowns(setting, stated, unknowns, initial, rough, Kind.INITIAL)
    sourced = time.perf_counter()
    steady, settled = system.solve(f)
    unseen, in_all = _unseen(doubt_of(unknowns, of_source, f), doubt_of(unknowns, of_initial, first), times, grid)
    states, convergence = _states(system, unknowns.less_offset(first), f, steady, times)
    del f
    if not settled.converged:
        convergence = convergence._replace(converged=False, message=f"the steady part's {settled.message}")

    solution = unknowns.solution(states[-1].copy(), convergence).remarking(remark)
    quantities: Quantities = {}
    history = states[(slice(None), *map(slice, grid.shape))]  # filled in place, since it is the largest array
    for k, t in enumerate(times.tolist()):
        integral = unknowns.integral(states[k]) if t or setting.scheme != "fitted" else _integral(unknowns, first)
        quantities[Key("integral", time=t)] = Reading(integral, unseen=in_all[k])
        values = unknowns.values(states[k])
        history[k] = values if t else np.where(True if unknowns.inside is None else unknowns.inside, initial, values)
        at_nodes = None if unseen is None else unseen[k]
        quantities.update(probed(unknowns.sampler, history[k], setting.probes, t, at_nodes))
    solution.u[...] = history[-1]
    solution = replace(solution, integral=integral)
    answer = reported(setting, solution, unknowns, (start, weighted, sourced), of_initial.feature or of_source.feature)
    answer.quantities.update(quantities)
    answer.fields["times"] = Field(times, ("times",), False)
    answer.fields["history"] = Field(history, ("times", "x", "y"))
    if unseen is not None:
        keep_unseen(answer, unseen, ("times", "x", "y"))
    return answer


def _integral(unknowns: Unknowns, values: Array) -> float:
    """Of an initial value with `fitted`. It does not yet fall to 0 at the boundary, so a node counts by its share."""
    from ..numerics.boundary.coverage import coverage

    assert unknowns.sampler.edge
    larger = unknowns.system.A.grid
    return larger.h**2 * float(np.vdot(values, coverage(unknowns.sampler.edge.outline, larger)))


def _unseen(
    of_source: Doubt | None, of_initial: Doubt | None, times: Array, grid: Grid
) -> tuple[Array | None, list[float]]:
    """At each time: at the nodes, in single precision, and in the integral."""
    if not (of_source or of_initial):
        return None, [0.0] * len(times)
    at_nodes, in_all = np.empty((len(times), *grid.shape), np.float32), []
    for k, t in enumerate(times.tolist()):
        parts = [of_source.of_a_source()] if of_source and t else []
        parts += [of_initial.of_an_initial_value(t)] if of_initial else []
        at_nodes[k] = np.minimum(sum(values for values, _ in parts), np.finfo(np.float32).max)
        in_all.append(grid.h**2 * sum(float(spread.sum()) for _, spread in parts))
    return at_nodes, in_all


def _states(system: System, first: Array, f: Array, steady: Array, times: Array) -> tuple[Array, Convergence]:
    """The unknowns at each time. While u is far below the steady solution, that would cancel, so it is not used."""
    states = np.zeros((len(times), *first.shape))
    is_early = largest(first) + times * largest(f) < _EARLY * largest(steady)
    early, late = (np.flatnonzero(chosen & (times > 0)) for chosen in (is_early, ~is_early))
    runs = [_add_decay(system, first - steady, times, late, states)]
    runs += [_add_decay(system, v, times, early, states, is_source) for v, is_source in ((first, False), (f, True))]
    for k in late:
        states[k] += steady
    states[times == 0] = first
    return states, max(runs, key=lambda run: (not run.converged, run.iterations))


def _add_decay(
    system: System, v: Array, times: Array, later: np.ndarray, states: Array, is_source: bool = False
) -> Convergence:
    """Adds e^{-tA} v to the states at these times, or for a source its integral over t, one parity class at a time."""
    solver = system.solver
    if not (len(later) and (scale := largest(v))):
        return Convergence(0, 0.0, np.zeros(1), True, "")
    v = v / scale
    tolerance, histories = max(_TOLERANCE * solver.rtol, 1e-12), []
    parts = system.parts(v)
    stiffest = system.bound + (0 if system.diagonal is None else system.diagonal.max())
    options: dict[str, Any] = {
        "atol": tolerance * norm(v) / math.sqrt(len(parts)),
        "norm_A": stiffest,
        "is_mean": is_source,
    }
    for parity, part in parts.items():
        shifted = partial(system.solve_shifted, parity)
        flow = exponential(
            system.product(parity), shifted, part, times[later], max_vectors=solver.max_iterations, **options
        )
        histories.append(flow.history)
        for k, coefficients in zip(later, flow.coefficients, strict=True):
            factor = scale * times[k] if is_source else scale
            system.whole((factor * coefficients @ flow.basis).reshape(part.shape), parity, states[k])
        del flow
    history = joined_histories(histories)
    history /= history[0]
    error, message = float(history[-1]), ""
    if error > tolerance:
        fix = "raise max_iterations" if solver.max_iterations < MOST_VECTORS else "raise rtol, or split the times"
        message = (
            f"the error in time is about {error:.1e}, above {tolerance:g}, after {len(history) - 1} vectors; {fix}"
        )
    return Convergence(len(history) - 1, error, history, not message, message)


def read_off(case: Kept, points: Sequence[Point]) -> Quantities:
    sampler, found = case.sampler(), {}
    unseen = case.unseen()
    for k, (t, u) in enumerate(zip(case.array("times").tolist(), case.array("history"), strict=True)):
        found.update(probed(sampler, u, points, t, None if unseen is None else unseen[k]))
    return found


def limit(trend: Trend) -> Limit:
    """∂u/∂t adds dist^{3β/2} to the profile."""
    return limit_of(trend, [1 + trend.beta])


def cost(setting: Setting) -> Cost:
    problem, size = setting.problem, costs.mesh(setting).size
    times = [t for t in problem.extra("times") if t] or [1]
    vectors = min(_VECTORS.at(math.log(min(max(times) / min(times), 1e6))), setting.solver.max_iterations)
    of_source, of_initial = costs.structure(problem), costs.structure(problem.of_initial())
    classes = max(of_source.classes, of_initial.classes)
    solves = _SHIFTED_SOLVE * vectors + problem.is_forced
    states = costs.DOUBLE * len(problem.extra("times")) * size
    seconds = solves * costs.solve_seconds(setting, classes) + costs.SNAPSHOT * classes * states
    basis = costs.DOUBLE * size * (4 + vectors * (1 if of_source.coupled else 1 / 4))
    snapshot = costs.DOUBLE * setting.grid.size * (1.5 if costs.has_unseen(setting) else 1)
    return Cost(
        costs.weights_seconds(setting) + costs.source_seconds(setting) + seconds,
        max(costs.solve_bytes(setting) + states + basis, costs.exterior_bytes(setting)),
        costs.stored_bytes(setting) + snapshot * len(problem.extra("times")),
    )
