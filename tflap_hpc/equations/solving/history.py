"""The answer of a problem in time, from its unknowns at each time."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Array
from ...numerics.mesh.feature import Feature
from ...numerics.mesh.grid import Point
from ...numerics.mesh.preview import preview_of
from ...numerics.solvers.system import Convergence
from ..answer import Answer, Field
from ..discrete.data_error import keep_unseen
from ..discrete.discretisation import Discretisation
from ..discrete.forcing import Start
from ..interface import Case, SolveOptions
from ..quantities import Key, Quantities, SolverError, integrated, probed
from .reporting import add_errors, reported


class History(NamedTuple):
    """The unknowns at each time, with their errors. Arrays have the times along their first axis."""

    times: Array
    states: Array  # this is overwritten
    reader_at: Callable[[float], Discretisation]  # gives the discretisation whose unknowns those are
    convergence: Convergence
    errors: Array  # that the solver leaves anywhere, and in the integral
    at_probes: Array  # the same near each of the `watched` probes
    unseen: Array | None  # on the case's own mesh
    unseen_in_all: Sequence[float]
    feature: Feature | None
    has_the_offset: bool = False  # the states stand for u itself, and not for u less the exterior data


def watched(case: Case, asked: SolveOptions) -> Sequence[Point]:
    """The probes that get a solver's error of their own.

    With h, a probe may be read from the stored solution later, and must get the same bar as if it were here now.
    """
    return asked.probes if case.series.follows_accuracy else ()


def answer_of(
    case: Case, asked: SolveOptions, start: Start, found: History, clock: tuple[float, float, float]
) -> Answer:
    grid, times, states = case.grid, found.times, found.states
    last = found.reader_at(float(times[-1]))
    solution = last.solution(states[-1].copy(), found.convergence)
    quantities: Quantities = {}
    history = states[(slice(None), *map(slice, grid.shape))]  # filled in place, since it is the largest array
    edges, previews, changes = {}, [], bool(case.problem.terms.changing) or "exterior" in case.problem.changing
    reader = last.sampler.reader(*np.array(asked.probes, float).T) if asked.probes and not changes else None
    for k, t in enumerate(times.tolist()):
        discrete, inside = found.reader_at(t), last.inside
        if found.has_the_offset:
            states[k] = discrete.less_offset(states[k])
        is_settled = t or not case.series.scheme.is_fitted
        integral = discrete.integral(states[k]) if is_settled else _integral(discrete, start.unknowns)
        values = discrete.values(states[k])
        history[k] = values if t else np.where(True if inside is None else inside, start.at_nodes, values)
        error = SolverError(*found.errors[k].tolist())
        reading = integrated(integral, history[k], inside, found.unseen_in_all[k], error, grid)
        quantities[Key("integral", time=t)] = reading
        at_nodes = None if found.unseen is None else found.unseen[k]
        quantities.update(probed(discrete.sampler, history[k], asked.probes, t, at_nodes, reader))
        for point, nearby in zip(watched(case, asked), found.at_probes[k].tolist(), strict=True):
            key = Key("probe", 0, point, t)
            quantities[key] = quantities[key]._replace(solver_error=nearby)
        if discrete.sampler.edge and changes:
            edges[t] = discrete.sampler.edge
        previews.append(_changing_previews(case, discrete))
    solution.u[...] = history[-1]
    solution = replace(solution, integral=reading.value, sampler=solution.sampler._replace(edges=edges))
    answer = reported(case, solution, last, clock, found.feature)
    answer.quantities.update(quantities)
    answer.fields["times"] = Field(times, ("times",), False)
    answer.fields["history"] = Field(history, ("times", *grid.names))
    for name in previews[0]:
        axes = ("times", "component", "drift_i", "drift_j")[: grid.dimension + 2]
        answer.fields[name] = Field(np.array([each[name] for each in previews]), axes)
    if found.unseen is not None:
        keep_unseen(answer, found.unseen, ("times", *grid.names))
    if asked.errors:
        add_errors(case.at(float(times[-1])), answer, last.inside)
    return answer


def _changing_previews(case: Case, discrete: Discretisation) -> dict[str, Array]:
    """The previews of the terms that vary in time. A noise that is the same everywhere at this time needs one too."""
    previews = dict(discrete.terms.previews)
    for term in (term for term in case.problem.terms.changing if term.is_noise and term.key not in previews):
        strengths = getattr(discrete.terms.mesh.operator, term.key)
        previews[term.key] = preview_of([np.broadcast_to(each, case.grid.shape) for each in strengths], None)
    return {term.key: previews[term.key] for term in case.problem.terms.changing if term.has_preview}


def _integral(discrete: Discretisation, values: Array) -> float:
    """Integrate an initial value with `fitted`.

    It does not fall to 0 at the boundary, so a node counts by its coverage.
    """
    assert discrete.sampler.edge
    covered = discrete.sampler.edge.outline.coverage(discrete.grid.square)
    return discrete.summed(discrete.unshared(values) * covered)
