"""A bound on the effect of detail in a polygon that is finer than the mesh, by domain monotonicity.

If the data has one sign, u grows with the domain, and every eigenvalue falls. So the answers on a larger polygon and
on a smaller one bracket the true one. Those two differ from it by about a cell around each thin place.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...errors import TflapError
from ...numerics.mesh.feature import Boundary
from ...numerics.mesh.interpolation import largest_around
from ...problems.polygon import Polygon
from ..answer import Answer, Field
from ..discrete.data_error import keep_unseen
from ..interface import Case, SolveOptions
from ..quantities import Key

Solve = Callable[[Case, SolveOptions], Answer]

_WIDTH = 0.75  # the polygon grows and shrinks by so many cells, which makes a crack wide enough for the mesh
_MOST_PAIRS = 3e5  # the most pairs of sides in one cell; with more, growing the polygon would take too long
_MOST_BETWEEN = 0.3  # if the two polygons differ by more than this share of the area, the bracket would leave no digit


class _Differences(NamedTuple):
    at_nodes: Field
    of_quantities: dict[Key, float]  # for the quantities other than probes


def bracketed(solve: Solve, case: Case, asked: SolveOptions) -> Answer:
    """Solve a case. If its polygon is thin, add the width of the bracket to the unseen error where possible."""
    answer, shape = solve(case, asked), case.problem.inside
    if case.problem.walls or not (isinstance(shape, Polygon) and answer.measures.get("boundary") == Boundary.THIN):
        return answer
    if case.problem.exterior is not None or not answer.solution.converged or _is_crowded(case, answer):
        return answer
    pair = shape.stretched(1 / case.grid.aspect).bracket(_WIDTH * case.grid.h, case.grid.square.box)
    grown, shrunk = (polygon.stretched(case.grid.aspect) for polygon in pair) if pair else (None, None)
    if grown is None or shrunk is None or grown.area - shrunk.area > _MOST_BETWEEN * shape.area:
        return answer
    problems = (replace(case.problem, inside=polygon) for polygon in (grown, shrunk))
    cases = [replace(case, series=replace(case.series, problem=problem)) for problem in problems]
    asked = SolveOptions((), False, asked.threads, asked.symmetry, asked.tolerance)
    with suppress(TflapError):  # the data need not exist outside the shape
        if _has_one_sign(cases[0], answer):
            first, second = (_differences(answer, solve(each, asked), case) for each in cases)
            if first and second:
                _add_bracket(case, answer, first, second)
    return answer


def _is_crowded(case: Case, answer: Answer) -> bool:
    """Whether many sides share their cells. Widening them takes time and memory for each pair that meets."""
    starts, ends = (answer.fields["outline"].values / case.grid.widths).transpose(1, 0, 2)
    cells = np.unique(np.floor(starts) @ [1, 1j], return_inverse=True)[1]
    return bool(np.sum(np.bincount(cells, np.hypot(*(ends - starts).T)) ** 2) > _MOST_PAIRS)


def _has_one_sign(case: Case, answer: Answer) -> bool:
    """Whether u has one sign, as its data tells. With a reaction or data that changes, only u itself can tell."""
    problem, inside = case.problem, case.problem.mask(case.grid)
    if problem.reaction or problem.changing:
        u = answer.fields.get("history", answer.fields["u"]).values
        return answer.measures.get("stability", "stable") == "stable" and min(-u.min(), u.max()) <= 1e-3 * np.ptp(u)
    stated = [problem, problem.of_initial()] if problem.initial else [problem]
    data = [each.source_on(case.grid, inside, case.series.operator)[0] for each in stated]
    return all(values.min() >= 0 for values in data) or all(values.max() <= 0 for values in data)


def _differences(answer: Answer, other: Answer, case: Case) -> _Differences | None:
    """The differences between two answers. For the first mode, which is not monotone, they are only an estimate."""
    if not (
        other.solution.converged and other.quantities.keys() == {key for key in answer.quantities if not key.point}
    ):
        return None
    layers = case.series.equation.layers
    name = layers.array if layers and layers.is_in_time else "u"
    own = answer.fields[name]
    at_nodes = np.subtract(other.fields[name].values, own.values, out=other.fields[name].values)
    changes = {key: abs(reading.value - answer.quantities[key].value) for key, reading in other.quantities.items()}
    return _Differences(Field(np.abs(at_nodes, out=at_nodes), own.axes), changes)


def _add_bracket(case: Case, answer: Answer, first: _Differences, second: _Differences) -> None:
    widths = np.maximum(first.at_nodes.values, second.at_nodes.values)
    times = answer.fields["times"].values.tolist() if "times" in answer.fields else []
    for key, reading in answer.quantities.items():
        if key.point:
            at_its_time = widths if key.time is None else widths[times.index(key.time)]
            width = float(largest_around(at_its_time, case.grid, *np.array([key.point]).T)[0])
        else:
            width = max(first.of_quantities[key], second.of_quantities[key])
        answer.quantities[key] = reading._replace(unseen=reading.unseen + width)
    if "unseen" in answer.fields:
        widths += answer.fields["unseen"].values
    keep_unseen(answer, widths, first.at_nodes.axes)
    answer.measures["boundary"] = Boundary.BRACKETED.value
