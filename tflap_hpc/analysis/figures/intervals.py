"""Figures of problems on an interval: curves of several series or of several layers in a panel, and maps over time."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ...drawing import lines
from ...drawing.panels import shown_layer
from ...drawing.style import plain
from ...drawing.view import Look, View
from ...equations.catalogue import keys_of, with_layers
from ...equations.discrete.fitting import outline_of
from ...equations.interface import Case
from ...job.row import Row, fields_of, is_refined
from ...numerics.mesh.grid import Grid, Point
from ...numerics.mesh.walls import Wall
from ...problems.problem import values_on
from ...text import in_a_line, with_a_colon
from ..results.axes import mesh_label
from ..results.grouping import Rows, grouped, groups_across, spread
from ..results.naming import labels_of
from ..results.selection import Selection
from .canvas import DASHES, MOST_LINES, Choices, Unsuited, finest_solutions, legend_beside, line_style, panels
from .curves import Curve, with_a_line_each
from .stated import Drawn, as_drawn, case_of, drawn_of, exact_of, name_of_the_drawn, variants_of

_CELLS = 1024  # enough for a picture of what a problem states
_WIDE = 1.35  # a panel with its own legend or colour bar is so much wider


def solutions(field: str, results: Selection, choices: Choices) -> Figure:
    """Draw u or a further array, with a curve for each series."""

    def draw(axes: Any, curves: list[Curve]) -> None:
        views = [results.case(row).view().for_zoom(choices.look) for _, (row,), _ in curves]
        for index, (view, curve) in enumerate(zip(views, curves, strict=True)):
            lines.put_field(axes, view, field, **_style(curve, index))
        moments = {shown_layer(view)[2] for view in views}
        when = moments.pop() if len(moments) == 1 else "each at its last time"
        name = in_a_line(views[0].name, when) if field == "u" else views[0].labels.get(field, field)
        lines.put_frame(axes, views[0], name, field == "u")

    series = [members for members in finest_solutions(results) if field in ("u", *fields_of(members[0]))]
    if not series:
        raise Unsuited(f"no case has it; run the job with `measure: {{{field}: true}}`")
    results.check_layers("a solution")
    subject = "" if field == "u" else results.labels.get(field, field.capitalize())
    return with_a_line_each(series, draw, choices.look, with_h=_shows_h(series), subject=subject)


def error(results: Selection, choices: Choices) -> Figure:
    def draw(axes: Any, curves: list[Curve]) -> None:
        for index, curve in enumerate(curves):
            (row,) = curve.rows
            exact, view = exact_of(case_of(results, row)), results.case(row).view().for_zoom(choices.look)
            x, _, u = view.raster(lines.MOST_NODES, "u", None)
            axes.plot(x, u - exact(x=x, beta=row["beta"], lam=row["lambda"]), **_style(curve, index))
        lines.put_frame(axes, results.case(row).view(), "u − exact", has_levels=False)

    series = [members for members in finest_solutions(results) if members[0]["error_linf"] >= 0]
    if not series:
        raise Unsuited("no problem has an exact solution")
    return with_a_line_each(series, draw, choices.look, with_h=True, subject="Error")


def layers(chosen_by: str, kind: str, results: Selection, choices: Choices) -> Figure:
    """Draw the modes or the snapshots, with a panel for each series."""

    def draw(axes: Any, view: View) -> None:
        lines.put_layers(axes, view.for_zoom(choices.look))
        lines.put_look(axes, choices.look)

    suited = with_layers(chosen_by)
    series = [members for members in finest_solutions(results) if members[0]["equation"] in suited]
    if not series:
        raise Unsuited(f"no problem has {keys_of(suited)}")
    results.select(equation=list(suited)).check_layers(kind)
    return _with_a_panel_each(results, series, draw, "" if chosen_by == "time" else kind.capitalize())


def history(results: Selection, choices: Choices) -> Figure:
    in_time = [members for members in finest_solutions(results) if members[0]["equation"] in with_layers("time")]
    series = [members for members in in_time if lines.has_a_history(results.case(members[0]).view())]
    if not series:
        raise Unsuited(f"it needs a problem on an interval with {lines.LEAST_TIMES} or more `times`")
    return _with_a_panel_each(results, series, lambda axes, view: lines.put_history(axes, view, choices.look))


def sources(rows: Sequence[Row], stated: Callable[[Row], Case], probes: Sequence[Point], look: Look) -> Figure:
    """Draw what drives each problem in a panel, with a curve for each of its variants."""
    figure, made = panels([("", [members]) for members in grouped(rows, lambda row: row["problem_id"])])
    for axes, (members,) in made:
        first = stated(members[0])
        variants, name = spread(variants_of(first.problem, members), MOST_LINES), name_of_the_drawn(first)
        for index, (label, row) in enumerate(variants):
            axes.plot(*_stated_curve(stated(row)), **_style(Curve(plain(label), [row], line_style(index)), index))
        ends = lines.ends_of(outline_of(first.problem, first.grid), first.grid)
        lines.put_domain(axes, ends, probes, labels_of(members[0]).get("x", "x"), name)
        axes.set_title(plain(with_a_colon(name.capitalize(), first.problem.name if len(made) > 1 else "")), fontsize=10)
        lines.put_look(axes, look)
    legend_beside(figure)
    return figure


def _stated_curve(case: Case) -> tuple[np.ndarray, np.ndarray]:
    case = as_drawn(case)
    problem, operator, drawn = case.problem, case.series.operator, drawn_of(case.problem)
    grid = Grid.on(problem.box, [_CELLS])
    inside = grid.padded(problem.mask(grid), grid)
    if drawn is Drawn.EXTERIOR:
        wider = grid.widened(_CELLS // 8)
        below, above = problem.walls.pairs[0] if problem.walls else (Wall.ABSORBING,) * 2
        shown = ((wider.x > grid.x[0]) | (below is Wall.ABSORBING)) & (
            (wider.x < grid.x[-1]) | (above is Wall.ABSORBING)
        )
        x = wider.x[shown]
        return x, np.ma.MaskedArray(problem.exterior_at(operator)(x), grid.padded(inside, wider)[shown])
    if drawn is Drawn.DOMAIN:
        return grid.x, np.ma.MaskedArray(np.ones(grid.shape), ~inside)
    data = problem.of_initial() if drawn is Drawn.INITIAL else problem
    values = values_on(data.source, grid, operator) if data.source else data.source_on(grid, None, operator)[0]
    return grid.x, np.ma.MaskedArray(values, ~inside)


def _with_a_panel_each(
    results: Selection, series: Sequence[Rows], draw: Callable[[Any, View], None], subject: str = ""
) -> Figure:
    groups = [(in_a_line(title, mesh_label(group[0][0])), group) for title, group in groups_across(series)]
    figure, made = panels(groups, subject)
    figure.set_figwidth(_WIDE * figure.get_figwidth())
    for axes, ((row,),) in made:
        draw(axes, results.case(row).view())
    return figure


def _style(curve: Curve, index: int) -> dict[str, Any]:
    return curve.style | {"marker": "", "linestyle": DASHES[index], "label": curve.label}


def _shows_h(series: Sequence[Rows]) -> bool:
    return not all(is_refined(members[0]) for members in series)
