"""The solution at several times by the exponential, for a linear problem whose data is constant in time."""

import math
import time
from itertools import chain

import numpy as np

from ...errors import TflapError
from ...numerics.arrays import Array
from ...numerics.mesh.axis import Interval
from ...numerics.mesh.grid import Grid
from ..answer import Answer
from ..discrete.assembly import discretise
from ..discrete.data_error import DataError, data_error_of
from ..discrete.forcing import Start, forced
from ..interface import Case, SolveOptions
from .growth import growth_bound
from .history import History, answer_of, watched
from .overshoot import overshoot
from .reporting import remarked

_MOST_GROWTH = 300  # the most that the log of u may grow before it would overflow
_LEAST_GROWTH = 0.3  # over the last time; as a shift, this makes any operator regular


def solve_in_time(case: Case, asked: SolveOptions, times: Array) -> Answer:
    grid, start = case.grid, time.perf_counter()
    discrete = discretise(case, asked)
    weighted = time.perf_counter()
    discrete, f, of_source, remark, source, _ = forced(case, discrete)
    initial, first, of_initial = begun = Start.of(case, discrete)
    sourced = time.perf_counter()
    growth = growth_bound(discrete)
    if times.any() and (discrete.margin or grid.is_unbounded):  # there may be no steady state to decay to
        growth = max(growth, _LEAST_GROWTH / times.max())
    if growth * times.max() > _MOST_GROWTH:
        raise TflapError(f"the negative potential makes u overflow before t = {times.max():g}; ask for earlier times")
    course = discrete.evolved(discrete.less_offset(first), f, times, growth, watched(case, asked))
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

    found = History(
        times, states, lambda _: discrete, convergence, course.errors, course.at_probes, unseen, in_all, feature
    )
    answer = remarked(answer_of(case, asked, begun, found, (start, weighted, sourced)), remark)
    if convergence.converged and discrete.least >= 0:
        return remarked(answer, overshoot(case, times, answer.fields["history"].values, *ranges))
    return answer


def _range_of(*arrays: Array) -> Interval:
    return min(float(each.min()) for each in arrays), max(float(each.max()) for each in arrays)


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
