"""Figures of what a problem states: its domain and source, and the error against its exact solution."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ...drawing.gallery import MOST_COLUMNS, MOST_ROWS, Panel, Strip, gallery
from ...drawing.plane import Frame
from ...drawing.style import finished
from ...drawing.view import Look
from ...equations.catalogue import equation_named
from ...equations.discrete.fitting import outline_of
from ...equations.interface import Case
from ...errors import TflapError
from ...job.reader import Job
from ...job.row import Row, row_of
from ...numerics.mesh.grid import Grid, Point, spell_h
from ...problems.formulas.expression import Expression
from ...problems.problem import BUILT_IN, ZERO, Problem, values_on
from ...text import Word, in_a_line, with_a_colon
from ..results.axes import axes_of, axis_named, varying
from ..results.grouping import all_series, grouped, groups_across, spread
from ..results.naming import LABELS, labels_of
from ..results.selection import Selection
from .canvas import Choices, Unsuited, finest_solutions

_CELLS, _MANUFACTURED_CELLS = 256, 32  # the cells along a side that are enough for a picture


class Drawn(Word):
    SOURCE = "source"
    INITIAL = "initial value"
    EXTERIOR = "exterior value"
    DOMAIN = "domain"


DrawSources = Callable[[list[Row], Callable[[Row], Case], Sequence[Point], Look], Figure]


def source(draw: DrawSources, results: Selection, choices: Choices) -> Figure:
    rows = [series[-1] for series in all_series(results.rows)]
    if not rows:
        raise Unsuited("no case has finished")
    try:
        return draw(rows, lambda row: case_of(results, row), results.probes, choices.look)
    except TflapError as error:
        raise Unsuited(str(error)) from None


def preview(draw: DrawSources, job: Job, dimension: int) -> Figure:
    """Draw a job's problems of one dimension, before any is solved."""
    cases = {case.id: replace(case, grid=_fine_enough(case)) for case in job.cases if case.grid.dimension == dimension}
    rows = [series[-1] for series in all_series(map(row_of, cases.values()))]
    labelled: list[Any] = [{**row, LABELS: job.labels} for row in rows]
    return finished(lambda: draw(labelled, lambda row: cases[row["case_id"]], job.probes, Look()))


def is_worth_drawing(results: Selection, row: Row) -> bool:
    """Whether a problem is more than a constant source on a rectangle."""
    if row["problem"] in BUILT_IN:
        return False
    if row["has_shape"] or row["exterior"] or equation_named(row["equation"]).posed_by:
        return True
    try:
        problem = results.stated_case(row).problem
    except TflapError:
        return False
    return bool(problem.exact) or not (isinstance(problem.source, Expression) and problem.source.is_constant)


def case_of(results: Selection, row: Row) -> Case:
    try:
        return results.stated_case(row)
    except TflapError as error:
        fix = "give the job file in place of the result file"
        raise Unsuited(f"its job cannot be read again ({error}); {fix}") from None


def variants_of(problem: Problem, members: list[Row]) -> list[tuple[str, Row]]:
    """A labelled row for each value of a problem's parameters, or of β and λ where those enter what it states."""
    axes = [axis for axis in axes_of(members) if axis.name in members[0]["parameters"] or problem.depends_on(axis.name)]
    distinct = {tuple(axis.order(row) for axis in axes): row for row in members}
    rows = [distinct[key] for key in sorted(distinct)]
    named = varying(axes, rows) or axes
    return [(", ".join(axis.label(row) for axis in named), row) for row in rows]


def sources(rows: list[Row], stated: Callable[[Row], Case], probes: Sequence[Point], look: Look) -> Figure:
    """A strip for each problem, and a panel for each of its variants."""
    problems = grouped(rows, lambda row: row["problem_id"])
    strips, total = [], 0
    for members in spread(problems, MOST_ROWS):
        problem = stated(members[0]).problem
        variants = variants_of(problem, members)
        panels = [_source_panel(stated(row), row, title, probes) for title, row in spread(variants, MOST_COLUMNS)]
        total += len(variants)
        name = name_of_the_drawn(stated(members[0]))
        strips.append(
            Strip(with_a_colon(name.capitalize(), members[0]["problem"] if len(problems) > 1 else ""), panels, name)
        )
    return gallery(strips, total + len(problems) - len(strips), look)


def drawn_of(problem: Problem) -> Drawn:
    """The source; where there is none, what drives the problem instead; and else the domain alone."""
    if problem.source != ZERO:
        return Drawn.SOURCE
    if problem.initial:
        return Drawn.INITIAL
    return Drawn.EXTERIOR if problem.exterior else Drawn.DOMAIN


def as_drawn(case: Case) -> Case:
    """The case with its data as it is at the last time."""
    return case.at(max(case.series.equation.moments, default=0.0))


def name_of_the_drawn(case: Case) -> str:
    drawn, changing = drawn_of(case.problem), case.problem.changing
    changes = drawn is Drawn.SOURCE and ("source" in changing or case.problem.source is None)
    return f"{drawn.value} at t = {max(case.series.equation.moments):g}" if changing and changes else drawn.value


def exact_of(case: Case) -> Expression:
    """The exact solution at the last time, which is that of the errors."""
    exact = as_drawn(case).problem.exact
    assert exact
    return exact


def _source_panel(case: Case, row: Row, title: str, probes: Sequence[Point]) -> Panel:
    case = as_drawn(case)
    operator, problem, drawn = case.series.operator, case.problem, drawn_of(case.problem)
    grid = _coarser(case.grid, _MANUFACTURED_CELLS if problem.source is None and not problem.bump else _CELLS)
    inside = problem.mask(grid)
    hidden = np.zeros(grid.shape, bool) if inside is None else ~inside
    outline = outline_of(problem, grid).stretched(grid.aspect).chords
    frame = Frame(grid.box, outline, probes=probes, labels=labels_of(row), walls=problem.walls)
    if drawn is Drawn.EXTERIOR:
        frame = frame.with_exterior(problem.exterior_at(operator))
    if drawn in (Drawn.EXTERIOR, Drawn.DOMAIN):  # the inside is left blank
        return Panel(title, (grid.x, grid.y, np.ma.masked_all(grid.shape)), frame)
    stated = problem.of_initial() if drawn is Drawn.INITIAL else problem
    values = values_on(stated.source, grid, operator) if stated.source else stated.source_on(grid, inside, operator)[0]
    return Panel(title, (grid.x, grid.y, np.ma.MaskedArray(values, hidden | ~np.isfinite(values))), frame)


def _fine_enough(case: Case) -> Grid:
    """The mesh to draw a problem on. A series that is to be refined has none yet."""
    halvings = math.ceil(math.log2(_CELLS / max(case.grid.cells))) if case.series.accuracy else 0
    return case.grid.refined(max(0, halvings))


def _coarser(grid: Grid, cells: int) -> Grid:
    common = math.gcd(*grid.cells)
    most = min(max(grid.cells) // cells, min(grid.cells) // 2)
    factor = max(k for k in range(1, max(1, most) + 1) if common % k == 0)
    return Grid.on(grid.box, (count // factor for count in grid.cells))


def error(results: Selection, choices: Choices) -> Figure:
    def panel(row: Row) -> Panel:
        case = case_of(results, row)
        problem = case.problem
        x, y, u = results.case(row).view().for_zoom(Look()).raster(512, "u", None)
        exact = exact_of(case)(x=x[:, None], y=y, beta=row["beta"], lam=row["lambda"])
        title = in_a_line(
            axis_named([row], "beta").label(row), f"h = {spell_h(row['h'])}", f"max {row['error_linf']:.2g}"
        )
        field = np.ma.MaskedArray(u.data - np.where(u.mask, 0, exact), u.mask)
        outline = outline_of(problem, _coarser(case.grid, _CELLS)).stretched(case.grid.aspect).chords
        return Panel(title, (x, y, field), Frame(case.grid.box, outline, probes=results.probes, labels=results.labels))

    series = [members for members in finest_solutions(results) if members[0]["error_linf"] >= 0]
    if not series:
        raise Unsuited("no problem has an exact solution")
    groups = spread(groups_across(series, "beta"), MOST_ROWS)
    strips = []
    for title, group in groups:
        panels = [panel(members[0]) for members in spread(group, MOST_COLUMNS)]
        strips.append(Strip(with_a_colon("Error", title), panels, "u − exact", has_contours=False, is_an_error=True))
    return gallery(strips, len(series), choices.look)
