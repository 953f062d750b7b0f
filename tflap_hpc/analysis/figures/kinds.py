"""The kinds of figure, and which suit a file."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from ...drawing.style import finished
from ...drawing.view import Look
from ...equations.catalogue import equation_named
from ...equations.functionals.catalogue import FUNCTIONALS
from ...errors import TflapError, suggest
from ...job.reader import Job
from ...job.row import HIDDEN, is_refined
from ...numerics.operators.schemes import scheme_named
from ...problems.formulas.scalars import named, text
from ...problems.problem import BUILT_IN
from ..results.filters import Inapplicable
from ..results.selection import Selection
from . import curves, intervals, maps, overview, stated, values
from .canvas import Choices, Unsuited

Draw = Callable[[Selection, Choices], Figure]

OF_INTERVALS = "_1d"  # ends the name of the figure for intervals, if there is one for the plane too
_SOURCES: dict[int, stated.DrawSources] = {2: stated.sources, 1: intervals.sources}


class FigureKind(NamedTuple):
    draw: Draw | Mapping[int, Draw]  # for all cases at once, or for those of each dimension that it can show
    options: tuple[str, ...] = ()  # the Choices that it takes
    looks: tuple[str, ...] = Look._fields  # the options of a Look that it takes
    is_of_whole_cases: bool = False  # it shows whole cases, and so cannot honour a filter on time or index


_OF_LINES = "title", "aspect", "xlim", "ylim"
KINDS = {
    "convergence": FigureKind(curves.convergence, ("measure", "x")),
    "values": FigureKind(values.values, ("x",)),
    "path": FigureKind({2: maps.path}, looks=_OF_LINES),
    "levels": FigureKind({2: maps.levels}, looks=_OF_LINES),
    **{
        kind: FigureKind({2: partial(maps.layers, by, kind), 1: partial(intervals.layers, by, kind)})
        for by, kind in (("index", "modes"), ("time", "snapshots"))
    },
    "history": FigureKind({1: intervals.history}),
    **{
        kind: FigureKind({2: partial(maps.solutions, field, False), 1: partial(intervals.solutions, field)})
        for kind, field in (("solution", "u"), *((each.field,) * 2 for each in FUNCTIONALS.values() if each.field))
    },
    "source": FigureKind({n: partial(stated.source, draw) for n, draw in _SOURCES.items()}, is_of_whole_cases=True),
    "error": FigureKind({2: stated.error, 1: intervals.error}, is_of_whole_cases=True),
    "surface": FigureKind({2: partial(maps.solutions, "u", True)}),
    "section": FigureKind({2: curves.section}, ("at",)),
    "residuals": FigureKind(curves.residuals, is_of_whole_cases=True),
    "heatmap": FigureKind(overview.heatmap, ("column", "measure", "x", "y"), ("title", "scale", "range")),
    "timeline": FigureKind(overview.timeline, looks=("title",), is_of_whole_cases=True),
}
_ONLY_FOR = {"seconds": "convergence", "time": "values", "t": "values", "index": "values"}
"""The one kind that each of these words after --x can be for."""


def figures(results: Selection, kinds: Sequence[str], choices: Choices) -> Iterator[tuple[str, Figure]]:
    """Draw the named kinds or, with none named, those that suit the file."""
    for kind in kinds:
        if named("kind", text, kind) not in KINDS:
            raise TflapError(f"unknown kind of figure {kind!r}; {suggest(kind, KINDS)}")
    words: dict[str, Any] = {
        name: named(name, text, getattr(choices, name)) for name in Choices._fields if name not in Look._fields
    }
    choices = Choices(**words, **choices.look._asdict())
    chosen = kinds or _suited(results, choices)
    for option, value in choices._asdict().items():
        takers = [kind for kind in KINDS if option in (*KINDS[kind].options, *KINDS[kind].looks)]
        if option == "measure" and choices.column:
            takers.remove("heatmap")
        if value and not set(takers) & set(chosen):
            raise TflapError(f"--{option} does not apply to {' or '.join(chosen)}; it is for {' and '.join(takers)}")
    for kind in chosen:
        try:
            if KINDS[kind].is_of_whole_cases:
                results.refuse_narrowing(kind, "draw another kind")
            yield from _drawn(kind, results, choices)
        except (Unsuited, Inapplicable) as error:
            if kinds or len(chosen) == 1:
                raise TflapError(f"{results.path}: cannot draw {kind}: {error}") from None


def _drawn(kind: str, results: Selection, choices: Choices) -> Iterator[tuple[str, Figure]]:
    """Draw one kind. If it differs with the dimension, each dimension that has something to show gets a figure."""
    draw = KINDS[kind].draw
    if callable(draw):
        yield kind, finished(partial(draw, results, choices), choices.title)
        return
    column = "dimension" + HIDDEN * ("dimension" in results.parameters)
    present = set(results.summary[column].tolist()) or {2}
    lack = "it is for problems on an interval" if 1 in draw else "it is for the plane; on an interval, draw solution"
    name, refusal = kind, Unsuited(lack)
    for dimension in filter(present.__contains__, draw):
        own = results.select(**{column: dimension}) if len(present) > 1 else results
        try:
            figure = finished(partial(draw[dimension], own, choices), choices.title)
        except Unsuited as error:
            refusal = error
        else:
            yield name, figure
            name = kind + OF_INTERVALS
    if name == kind:
        raise refusal


def previews(job: Job) -> list[Figure]:
    """The figures of what a job's problems state: that for the plane, and then that for intervals."""
    present = {case.grid.dimension for case in job.cases}
    return [stated.preview(draw, job, dimension) for dimension, draw in _SOURCES.items() if dimension in present]


def first_figure(results: Selection, kind: str, options: Mapping[str, Any]) -> Figure:
    for name in options.keys() - Choices._fields:
        raise TflapError(f"the argument {name!r} does not apply here; {suggest(name, Choices._fields)}")
    for _, figure in figures(results, [kind] if kind else [], Choices(**options)):
        return figure
    raise TflapError(f"{results.path}: there is nothing to draw yet; see `tflap status`")


def _suited(results: Selection, choices: Choices) -> list[str]:
    asked = ["section"] if choices.at else []
    if choices.column or choices.x or choices.y:
        asked.append(_ONLY_FOR.get(choices.x.lower(), "heatmap"))
    if asked:
        return asked
    left_out, problems = set(), {row["problem_id"]: row for row in results.rows}.values()
    if not any(stated.is_worth_drawing(results, row) for row in problems):
        left_out.add("source")
    if all(row["problem"] in BUILT_IN for row in problems):
        left_out.add("error")
    if not np.isnan(results.summary["error_l2"]).any() and not results.summary["has_shape"].any():
        left_out |= {"surface", "section"}  # of a known solution, they would all look alike
    if all(equation_named(name).layers for name in set(results["equation"])):
        left_out |= {"solution", "surface", "section"}  # modes and snapshots show more
    elif not (
        results.probes
        or results.wanted.functionals
        or any(scheme_named(name).is_fitted for name in set(results["scheme"]))
    ):
        left_out.add("values")
    if sum(size >= 4 for name, size in overview.axis_sizes(results).items() if name != "h") < 2:
        left_out.add("heatmap")
    if len(results) < 2:
        left_out.add("timeline")
    suited = [kind for kind in KINDS if kind not in left_out]
    # With an accuracy, the limits are the answer, and how the meshes converged comes last.
    return sorted(suited, key=lambda kind: kind == "convergence" and all(map(is_refined, results.rows)))
