"""The solution at several times, with its quantities and their errors."""

import math
import time
from dataclasses import replace
from itertools import chain

import numpy as np

from ...errors import TflapError
from ...numerics.arrays import Array
from ...numerics.mesh.axis import Interval
from ...numerics.mesh.feature import FeatureKind
from ...numerics.mesh.grid import Grid
from ..answer import Answer, Field
from ..discrete.assembly import discretise
from ..discrete.data_error import DataError, data_error_of, keep_unseen
from ..discrete.discretisation import Discretisation
from ..discrete.forcing import at_the_unknowns, forced
from ..discrete.rough_data import roughness
from ..interface import Case, SolveOptions
from ..quantities import Key, Quantities, SolverError, integrated, probed
from .growth import growth_bound
from .overshoot import overshoot
from .reporting import reported

_MOST_GROWTH = 300  # the most that the log of u may grow before it would overflow
_LEAST_GROWTH = 0.3  # over the last time; as a shift, this makes any operator regular


def solve_in_time(case: Case, asked: SolveOptions, times: Array) -> Answer:
    grid, start = case.grid, time.perf_counter()
    discrete = discretise(case, asked)
    weighted = time.perf_counter()
    discrete, f, of_source, remark, source = forced(case, discrete)
    stated = case.problem.of_initial()
    initial = stated.source_on(grid, discrete.inside, case.series.operator, "initial value")[0]
    rough = roughness(case, stated, initial, discrete.inside)
    first, of_initial = at_the_unknowns(case, stated, discrete, initial, rough, FeatureKind.INITIAL)
    sourced = time.perf_counter()
    growth = growth_bound(discrete)
    if times.any() and (discrete.margin or grid.is_unbounded):  # there may be no steady state to decay to
        growth = max(growth, _LEAST_GROWTH / times.max())
    if growth * times.max() > _MOST_GROWTH:
        raise TflapError(f"the negative potential makes u overflow before t = {times.max():g}; ask for earlier times")
    # With h, a probe may be read from the stored solution later, and must get the same bar as if it were here now.
    watched = asked.probes if case.series.follows_accuracy else ()
    course = discrete.evolved(discrete.less_offset(first), f, times, growth, watched)
    convergence, states = course.convergence, course.states
    before_growth = (math.exp(-growth * t) * state if growth else state for t, state in zip(times, states, strict=True))
    of_source = of_source.joined(discrete.unseen_in_the_terms(chain([discrete.less_offset(first)], before_growth)))
    feature = discrete.numerical_diffusion(states[times.argmax()], source) if times.any() else None
    feature = feature or of_initial.feature or of_source.feature
    positive, data = discrete.shifted(growth), f if f.any() else first
    data_errors = data_error_of(positive, of_source, data), data_error_of(positive, of_initial, first)
    unseen, in_all = _unseen(*data_errors, times, grid, growth)
    ranges = _range_of(initial, discrete.unshared(first)), _range_of(discrete.unshared(source))
    del f, data, source

    solution = discrete.solution(states[-1].copy(), convergence).remarking(remark)
    quantities: Quantities = {}
    history = states[(slice(None), *map(slice, grid.shape))]  # filled in place, since it is the largest array
    for k, t in enumerate(times.tolist()):
        integral = discrete.integral(states[k]) if t or not case.series.scheme.is_fitted else _integral(discrete, first)
        values = discrete.values(states[k])
        history[k] = values if t else np.where(True if discrete.inside is None else discrete.inside, initial, values)
        error = SolverError(*course.errors[k].tolist())
        reading = integrated(integral, history[k], discrete.inside, in_all[k], error, grid)
        quantities[Key("integral", time=t)] = reading
        at_nodes = None if unseen is None else unseen[k]
        quantities.update(probed(discrete.sampler, history[k], asked.probes, t, at_nodes))
        for point, nearby in zip(watched, course.at_probes[k].tolist(), strict=True):
            key = Key("probe", 0, point, t)
            quantities[key] = quantities[key]._replace(solver_error=nearby)
    solution.u[...] = history[-1]
    solution = replace(solution, integral=reading.value)
    if convergence.converged and discrete.least >= 0:
        solution = solution.remarking(overshoot(case, times, history, *ranges))
    answer = reported(case, solution, discrete, (start, weighted, sourced), feature)
    answer.quantities.update(quantities)
    answer.fields["times"] = Field(times, ("times",), False)
    answer.fields["history"] = Field(history, ("times", *grid.names))
    if unseen is not None:
        keep_unseen(answer, unseen, ("times", *grid.names))
    return answer


def _range_of(*arrays: Array) -> Interval:
    return min(float(each.min()) for each in arrays), max(float(each.max()) for each in arrays)


def _integral(discrete: Discretisation, values: Array) -> float:
    """Integrate an initial value with `fitted`.

    It does not fall to 0 at the boundary, so a node counts by its coverage.
    """
    assert discrete.sampler.edge
    covered = discrete.sampler.edge.outline.coverage(discrete.grid.square)
    return discrete.summed(discrete.unshared(values) * covered)


def _unseen(
    of_source: DataError | None, of_initial: DataError | None, times: Array, grid: Grid, growth: float
) -> tuple[Array | None, list[float]]:
    """Return the unseen error at each time: at the nodes in single precision, and in the integral."""
    if not (of_source or of_initial):
        return None, [0.0] * len(times)
    at_nodes, in_all = np.empty((len(times), *grid.shape), np.float32), []
    for k, t in enumerate(times.tolist()):
        parts = [of_source.of_a_source(t)] if of_source and t else []
        parts += [of_initial.of_an_initial_value(t)] if of_initial else []
        grown = math.exp(growth * t)
        at_nodes[k] = np.minimum(grown * sum(values for values, _ in parts), np.finfo(np.float32).max)
        in_all.append(grown * sum(grid.integral(spread) for _, spread in parts))
    return at_nodes, in_all
