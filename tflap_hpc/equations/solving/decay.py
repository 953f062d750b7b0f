"""u at several times, as the steady solution plus e^{-tA} of what the initial value differs from that by."""

import math
import time
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Any

import numpy as np

from ...errors import TflapError
from ...numerics.convergence.interpolation import SMOOTH_FROM
from ...numerics.convergence.norms import largest
from ...numerics.feature import Kind
from ...numerics.grid import Array, Grid, Point
from ...numerics.linalg.cg import norm
from ...numerics.linalg.exponential import MOST_VECTORS, Flow, exponential
from ...numerics.linalg.marching import STAGE_VECTORS, Error, marched, sizes_of
from ...numerics.linalg.parity import Parity
from ...numerics.system import Convergence, joined_norms
from ..answer import Answer, Field
from ..interface import Asked, Case
from ..quantities import Key, Quantities, SolverError, integrated, probed
from .data_error import DataError, data_error_of, keep_unseen
from .discretisation import discretise
from .forcing import at_the_unknowns, forced
from .reporting import reported
from .rough_data import roughness
from .spectrum import growth_bound
from .unknowns import Unknowns

_MOST_GROWTH = 300  # in the log of u
_EARLY = 0.01  # of the steady solution, while u is surely below that
_NEARBY = 1 / 16  # of the rectangle's longer side
_UNDERFLOW = 1e-270  # of the initial value
_ROUNDING = 1e-14  # of a function's norm, up to which a class of it is taken to be 0


def solve_in_time(case: Case, asked: Asked, times: Array) -> Answer:
    grid, start = case.grid, time.perf_counter()
    unknowns = discretise(case, asked)
    system, weighted = unknowns.system, time.perf_counter()
    unknowns, f, of_source, remark, source = forced(case, unknowns)
    stated = case.problem.of_initial()
    initial = stated.source_on(grid, unknowns.inside, case.series.operator, "initial value")[0]
    rough = roughness(case, stated, initial, unknowns.inside)
    first, of_initial = at_the_unknowns(case, stated, unknowns, initial, rough, Kind.INITIAL)
    sourced = time.perf_counter()
    growth = growth_bound(system)
    if growth * times.max() > _MOST_GROWTH:
        raise TflapError(f"the negative potential makes u overflow before t = {times.max():g}; ask for earlier times")
    # With h, a probe may be read from the stored solution later, and must get the same bar as if it were here now.
    watched = asked.probes if case.series.follows_accuracy else ()
    course = _Course(unknowns, growth, times, watched)
    convergence, states = course.follow(unknowns.less_offset(first), f), course.states
    before_growth = (math.exp(-growth * t) * state if growth else state for t, state in zip(times, states, strict=True))
    of_source = of_source.joined(unknowns.unseen_in_the_terms(chain([unknowns.less_offset(first)], before_growth)))
    feature = unknowns.numerical_diffusion(states[times.argmax()], source) if times.any() else None
    feature = feature or of_initial.feature or of_source.feature
    positive, data = unknowns._replace(system=system.shifted(growth)), f if f.any() else first
    data_errors = data_error_of(positive, of_source, data), data_error_of(positive, of_initial, first)
    unseen, in_all = _unseen(*data_errors, times, grid, growth)
    del f, data, source

    solution = unknowns.solution(states[-1].copy(), convergence).remarking(remark)
    quantities: Quantities = {}
    history = states[(slice(None), *map(slice, grid.shape))]  # filled in place, since it is the largest array
    for k, t in enumerate(times.tolist()):
        integral = unknowns.integral(states[k]) if t or not case.series.scheme.is_fitted else _integral(unknowns, first)
        values = unknowns.values(states[k])
        history[k] = values if t else np.where(True if unknowns.inside is None else unknowns.inside, initial, values)
        error = SolverError(*course.errors[k].tolist())
        quantities[Key("integral", time=t)] = integrated(integral, history[k], unknowns.inside, in_all[k], error)
        at_nodes = None if unseen is None else unseen[k]
        quantities.update(probed(unknowns.sampler, history[k], asked.probes, t, at_nodes))
        for point, nearby in zip(watched, course.at_probes[k].tolist(), strict=True):
            key = Key("probe", 0, point, t)
            quantities[key] = quantities[key]._replace(solver_error=nearby)
    solution.u[...] = history[-1]
    solution = replace(solution, integral=integral)
    answer = reported(case, solution, unknowns, (start, weighted, sourced), feature)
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
    covered = coverage(unknowns.sampler.edge.outline, larger.square)
    return larger.cell * float(np.vdot(unknowns.unshared(values), covered))


def _unseen(
    of_source: DataError | None, of_initial: DataError | None, times: Array, grid: Grid, growth: float
) -> tuple[Array | None, list[float]]:
    """At each time: at the nodes, in single precision, and in the integral."""
    if not (of_source or of_initial):
        return None, [0.0] * len(times)
    at_nodes, in_all = np.empty((len(times), *grid.shape), np.float32), []
    for k, t in enumerate(times.tolist()):
        parts = [of_source.of_a_source(t)] if of_source and t else []
        parts += [of_initial.of_an_initial_value(t)] if of_initial else []
        grown = math.exp(growth * t)
        at_nodes[k] = np.minimum(grown * sum(values for values, _ in parts), np.finfo(np.float32).max)
        in_all.append(grown * grid.cell * sum(float(spread.sum()) for _, spread in parts))
    return at_nodes, in_all


class _Course:
    """The unknowns at each time, and what the solver leaves in them: anywhere, in the integral, and near each probe."""

    def __init__(self, unknowns: Unknowns, growth: float, times: Array, probes: Sequence[Point]) -> None:
        self._unknowns, self._system, self._growth, self._times = unknowns, unknowns.system, growth, times
        self._windows = [_around(point, self._system.matrix.grid) for point in probes]
        self.states = np.zeros((len(times), *self._system.matrix.grid.shape))
        self.errors, self.at_probes = np.zeros((len(times), 2)), np.zeros((len(times), len(probes)))

    def follow(self, first: Array, f: Array) -> Convergence:
        """While u is far below the steady solution, that would cancel, so it is not used. Nor is it if u may grow."""
        times, growth = self._times, self._growth
        steady, settled = self._system.solve(0 * f if growth else f)
        is_early = (largest(first) + times * largest(f) < _EARLY * largest(steady)) | (growth > 0)
        early, late = (np.flatnonzero(chosen & (times > 0)) for chosen in (is_early, ~is_early))
        runs = [self._add_decay(first - steady, late, norm(steady)), self._add_decay(first, early)]
        runs.append(self._add_decay(f, early, is_source=True))
        for k in late:
            self.states[k] += steady
        everywhere = settled.error + _UNDERFLOW * largest(first)
        self.errors[late] += everywhere * np.array([1, self._unknowns.area])
        self.at_probes[late] += everywhere
        self.states[times == 0] = first
        convergence = max(runs, key=lambda run: (not run.converged, run.iterations))
        if not settled.converged:
            convergence = convergence._replace(converged=False, message=f"the steady part's {settled.message}")
        return convergence

    def _add_error(self, k: int, parity: Parity | None, error: Error, scale: float) -> None:
        weight = self._system.matrix.grid.cell * (2 if parity else 1)  # a class is held on one quadrant
        self.errors[k] += scale * (sizes_of(error.seen) + error.unseen) * [1, weight]
        if self._windows:
            seen = self._system.whole(error.seen, parity)
            self.at_probes[k] += [scale * (largest(seen[window]) + error.unseen[0]) for window in self._windows]

    def _add_decay(self, v: Array, later: np.ndarray, beside: float = 0.0, is_source: bool = False) -> Convergence:
        """Adds e^{-tA} v at these times, or for a source its integral over t, one parity class at a time."""
        system, solver, matrix = self._system, self._system.solver, self._system.matrix
        if not (len(later) and (scale := largest(v))):
            return Convergence(0, 0.0, np.zeros(1), True, "")
        v, tolerances = v / scale, self._unknowns.tolerances
        size, tolerance = norm(v), tolerances.time
        pieces = {parity: piece for parity, piece in system.pieces(v).items() if norm(piece) > _ROUNDING * size}
        stiffest = matrix.bound + (0 if matrix.diagonal is None else matrix.diagonal.max())

        def decay(parity: Parity | None, piece: Array) -> list[float]:
            A, transposed = system.product(parity), system.transposed(parity)
            shifted = partial(system.shifted(self._growth).solve_shifted, parity)
            atol = min(tolerance * size / math.sqrt(len(pieces)), 0.01 * norm(piece))
            options: dict[str, Any] = {"atol": atol, "transposed": transposed, "beside": beside / scale}
            options["inner"] = tolerances.shifted / tolerance

            def flow_of(start: Array, spans: Array, most: int, is_mean: bool) -> Flow:
                return exponential(
                    A, shifted, start, spans, norm_A=stiffest, max_vectors=most, is_mean=is_mean, **options
                )

            def put(k: int, state: Array, error: Error) -> None:
                self._add_error(later[k], parity, error, scale)
                system.whole(np.multiply(state, scale, out=state), parity, self.states[later[k]])

            how: dict[str, Any] = {"is_integral": is_source, "in_stages": transposed is not None}
            return marched(flow_of, piece, self._times[later], put, atol=atol, max_vectors=solver.max_iterations, **how)

        errors = joined_norms([decay(parity, piece) for parity, piece in pieces.items()])
        errors /= errors[0]
        error, vectors, message = float(errors[-1]), len(errors) - 1, ""
        if error > tolerance:
            wanted = MOST_VECTORS if matrix.is_symmetric else len(errors) + 3 * STAGE_VECTORS
            fix = "raise max_iterations" if solver.max_iterations < wanted else "raise rtol, or split the times"
            message = f"the error in time is about {error:.1e}, above {tolerance:g}, after {vectors} vectors; {fix}"
        return Convergence(vectors, error, errors, not message, message)


def _around(point: Point, grid: Grid) -> tuple[slice, ...]:
    """So many nodes that an error cannot be small on all of them by chance."""
    reach = max(SMOOTH_FROM, round(_NEARBY * max(grid.shape)))
    nearest = (int(np.abs(nodes - c).argmin()) for nodes, c in zip((grid.x, grid.y), point, strict=True))
    return tuple(slice(max(0, index - reach), index + reach + 1) for index in nearest)
