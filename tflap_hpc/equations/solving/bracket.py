"""A bound on what a polygon's detail can change, where that is finer than the mesh.

If the data has one sign, u grows with the domain, and every eigenvalue falls. So the answers on a larger polygon and
on a smaller one bracket the true one. Those two differ from it by about a cell around each thin place.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...errors import TflapError
from ...numerics.feature import Boundary
from ...numerics.grid import Array
from ...problems.polygon import Polygon
from ..answer import Answer
from ..interface import Asked, Case
from ..quantities import around
from .data_error import keep_unseen

Solve = Callable[[Case, Asked], Answer]

_WIDTH = 0.75  # cells; a crack then becomes wide enough for the mesh to see it
_MOST_BETWEEN = 0.3  # of the area, between the two; a wider bracket would leave no digit


def bracketed(solve: Solve, case: Case, asked: Asked) -> Answer:
    """The case's answer. If its polygon is thin, the bracket is added to the unseen error where that can be done."""
    answer, shape = solve(case, asked), case.problem.inside
    if not (isinstance(shape, Polygon) and answer.measures.get("boundary") == Boundary.THIN):
        return answer
    if case.problem.exterior is not None or not answer.solution.converged:
        return answer
    grown, shrunk = shape.bracket(_WIDTH * case.grid.h, case.grid.box) or (None, None)
    if grown is None or shrunk is None or grown.area - shrunk.area > _MOST_BETWEEN * shape.area:
        return answer
    problems = (replace(case.problem, inside=polygon) for polygon in (grown, shrunk))
    cases = [replace(case, series=replace(case.series, problem=problem)) for problem in problems]
    asked = Asked((), False, asked.threads, asked.symmetry, asked.tolerance)
    try:
        if not _has_one_sign(cases[0]):
            return answer
        others = [solve(each, asked) for each in cases]
    except TflapError:  # the data need not exist outside the shape
        return answer
    if all(other.solution.converged for other in others):
        _add_bracket(case, answer, others)
    return answer


def _has_one_sign(case: Case) -> bool:
    problem, inside = case.problem, case.problem.mask(case.grid)
    stated = [problem, problem.of_initial()] if problem.initial else [problem]
    data = [each.source_on(case.grid, inside, case.series.operator)[0] for each in stated]
    return all(values.min() >= 0 for values in data) or all(values.max() <= 0 for values in data)


def _add_bracket(case: Case, answer: Answer, others: list[Answer]) -> None:
    """The first mode is not monotone in the domain, so for it the differences are only an estimate."""
    times, layers = case.series.equation.moments, case.series.equation.layers
    name = layers.array if layers and times else "u"
    own = answer.fields[name]
    widths: Array = np.maximum(*(np.abs(other.fields[name].values - own.values) for other in others))
    for key, reading in answer.quantities.items():
        if key.point:
            at_its_time = widths if key.time is None else widths[times.index(key.time)]
            width = float(around(at_its_time, case.grid, *np.array([key.point]).T)[0])
        else:
            width = max(abs(other.quantities[key].value - reading.value) for other in others)
        answer.quantities[key] = reading._replace(unseen=reading.unseen + width)
    if "unseen" in answer.fields:
        widths += answer.fields["unseen"].values
    keep_unseen(answer, widths, own.axes)
    answer.measures["boundary"] = Boundary.BRACKETED.value
