"""Figures with a line for each series: convergence, cross-sections and residual histories."""

import math
import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ...drawing.lines import put_look
from ...drawing.style import plain
from ...drawing.view import Look
from ...equations.catalogue import equation_named
from ...errors import TflapError
from ...job.entry import canonical
from ...job.row import Row, box_of, cell, how_to_keep, is_converged, is_refined, tolerance_of, walls_in
from ...numerics.convergence.rates import rate
from ...numerics.mesh.grid import spell_h
from ...problems.formulas.expression import parse
from ...store.schema import MEASURES
from ...text import in_a_line
from ..paper.orders import expected_order
from ..results.axes import axes_of, labels, varying
from ..results.case import CaseResult
from ..results.columns import is_quantity
from ..results.grouping import Rows, all_series, groups_across, spread
from ..results.measures import NORM_NAMES, in_a_readers_words, measure_columns, measured, moment, natural_measure, value
from ..results.naming import name_of_u
from ..results.selection import Selection
from . import canvas

_METHOD = ("scheme", "gamma")


class Curve(NamedTuple):
    label: str
    rows: Rows
    style: dict[str, Any]


def with_a_line_each(
    series: Sequence[Rows],
    draw: Callable[[Any, list[Curve]], None],
    look: Look,
    by: tuple[str, ...] = (),
    with_h: bool = False,
    subject: str = "",
) -> Figure:
    """Draw a line for each series.

    By default the axis with the most values makes the lines, and the others the panels.
    """
    lasts = [members[-1] for members in series]
    axes = {axis.name: axis for axis in axes_of(lasts)}
    own = [(name,) for name in axes if any(name in row["parameters"] for row in lasts)]
    options = [("beta",), _METHOD, ("lambda",), *own]
    by = by or max(options, key=lambda names: len({tuple(axes[name].order(row) for name in names) for row in lasts}))
    figure, made = canvas.panels(groups_across(series, *by), subject)
    for panel, group in made:
        shown = spread(
            sorted(group, key=lambda members: [axes[name].order(members[0]) for name in by]), canvas.MOST_LINES
        )
        rows = [members[-1] for members in shown]
        named = [axes[name] for name in ((*by, "h") if with_h else by)]
        differing = varying(named, rows)
        names = [plain(labels(differing, row)) for row in rows]
        is_ordered = by != _METHOD or all(row["gamma_rule"] for row in rows)  # only γ differs then
        values = [[place if is_ordered else label] for place, label in enumerate(names)]
        draw(panel, list(map(Curve, names, shown, canvas.curve_styles(values))))
        panel.grid(alpha=0.25)
        put_look(panel, look)
        omitted = f"{len(shown)} of {len(group):,} series" if len(shown) < len(group) else ""
        if shared := labels([axis for axis in named if axis not in differing], rows[0], omitted):
            panel.set_title(f"{panel.get_title()}\n{plain(shared)}", fontsize=10)
    canvas.legend_beside(figure)
    return figure


def convergence(results: Selection, choices: canvas.Choices) -> Figure:
    results, measure = measured(results, choices.measure)
    against = canonical(choices.x)
    if not is_quantity(measure, results.parameters):
        results.refuse_narrowing("errors or differences", "give --measure a quantity, like probe_0")
    if against not in ("", "h", "seconds"):
        raise TflapError(f"convergence is against h or seconds, not --x {choices.x}; `values` takes any axis")

    def by_time(axes: Any, lines: list[Curve]) -> None:
        column = column_of([line.rows for line in lines])
        for label, members, style in lines:
            rows = [row for row in members if value(row, column) > 0]
            seconds = [row["seconds_weights"] + row["seconds_source"] + row["seconds_solve"] for row in rows]
            axes.loglog(seconds, [value(row, column) for row in rows], label=label, **style)
        axes.set(xlabel="seconds for a case", ylabel=_with_norm(results, column))

    def column_of(group: Sequence[Rows]) -> str:
        return measure_columns(measure or natural_measure(group) or "error")[-1]

    def draw(axes: Any, lines: list[Curve]) -> None:
        column = column_of([line.rows for line in lines])
        guides: dict[float, tuple[float, float, float]] = {}
        meshes: set[float] = set()
        for label, members, style in lines:
            rows = [row for row in members if value(row, column) > 0]
            h, errors = np.array([row["h"] for row in rows]), np.array([cell(row, column) for row in rows])
            axes.loglog(h, errors, label=label, **style)
            meshes.update(h)
            if column in MEASURES and len(rows) > 1:
                slope = expected_order(rows[-1], column)
                if math.isnan(slope):
                    slope = round(rate(errors[-2], errors[-1], h[-2], h[-1]), 1)
                if errors[-1] < guides.get(round(slope, 2), (0, 0, math.inf))[2]:
                    guides[round(slope, 2)] = h[max(0, len(h) - 3)], h[-1], errors[-1]
        low, high = axes.get_ylim()
        previous = 0.0
        for slope, (coarse, fine, error) in sorted(guides.items(), key=lambda guide: guide[1][2]):
            if error < previous * (high / low) ** 0.06:  # the labels would collide
                continue
            previous = error
            start = error * (low / high) ** 0.035  # just below the lowest line of that order
            axes.plot([fine, coarse], [start, start * (coarse / fine) ** slope], "--", color="0.35", linewidth=0.9)
            axes.annotate(f"$h^{{{slope:g}}}$", (fine, start), (-3, -3), textcoords="offset points", ha="right", size=9)
        ticks = spread(sorted(meshes), 7)
        axes.set_xticks(ticks, [spell_h(h, 4) for h in ticks])
        axes.set_xticks([], minor=True)
        if len(ticks) > 1:
            axes.set_xlim(left=ticks[0] * (ticks[0] / ticks[-1]) ** 0.14)
        axes.set(xlabel="mesh width h", ylabel=_with_norm(results, column))

    def has_a_curve(members: Rows) -> bool:
        column = column_of([members])
        return sum(value(row, column) > 0 for row in members) > 1

    series = list(filter(has_a_curve, all_series(results.rows)))
    if not series:
        raise canvas.Unsuited("convergence needs errors on two meshes, or differences between three")
    if against == "seconds":
        return with_a_line_each(series, by_time, choices.look, _METHOD, subject="Time to accuracy")
    return with_a_line_each(series, draw, choices.look, subject="Convergence")


def _with_norm(results: Selection, column: str) -> str:
    norm = f", {NORM_NAMES[column.partition('_')[2]]}" if column in MEASURES else ""
    return plain(in_a_readers_words(results, column) + norm + moment(results, column))


def section(results: Selection, choices: canvas.Choices) -> Figure:
    match = re.fullmatch(r"\s*([xy])\s*=(.+)", choices.at)
    if choices.at and not match:
        raise TflapError(f"cannot read --at {choices.at}; write it like y=0 or x=0.25")
    fixed, free = ("x", "y") if match and match[1] == "x" else ("y", "x")

    def draw(axes: Any, lines: list[Curve]) -> None:
        moments = set()
        for index, (label, (row,), style) in enumerate(lines):
            low, high = cell(row, f"{fixed}_min"), cell(row, f"{fixed}_max")
            position = parse(match[2])() if match else (low + high) / 2
            low, high = walls.domain(box_of(row))[fixed == "y"] if (walls := walls_in(row)) else (low, high)
            if not low < position < high:
                raise TflapError(
                    f"--at {choices.at} misses the domain of {row['problem']}; use {low:.15g} to {high:.15g}"
                )
            case = results.case(row)
            array, layer, words = case.shown()
            moments.add(words)
            style = style | {"marker": "", "linestyle": canvas.DASHES[index]}
            if walls:
                first, last = choices.look.xlim or box_of(row)[free == "y"]
                points = np.linspace(first, last, 1024)
                axes.plot(points, _read(case, array, layer, {fixed: position, free: points}), label=label, **style)
                continue
            x, y, u = case.thinned(1024, array, layer)
            along, across, values = (x, y, u.data) if fixed == "y" else (y, x, u.data.T)
            cut = [np.interp(position, [low, *across, high], _with_ends(line, row)) for line in values]
            ends = cell(row, f"{free}_min"), cell(row, f"{free}_max")
            at_the_ends = np.nan if row["exterior"] else 0
            axes.plot([ends[0], *along, ends[1]], [at_the_ends, *cut, at_the_ends], label=label, **style)
        axes.locator_params(axis="x", nbins=5)
        when = moments.pop() if len(moments) == 1 else "each at its last time"
        where = in_a_line(name_of_u(row), f"at {results.labels.get(fixed, fixed)} = {position:.12g}", when)
        axes.set(xlabel=plain(results.labels.get(free, free)), ylabel=plain(where, 40))
        axes.ticklabel_format(axis="x", useOffset=False, scilimits=(-5, 9))

    results.check_layers("a section")
    series = canvas.finest_solutions(results)
    return with_a_line_each(series, draw, choices.look, with_h=not all(is_refined(members[0]) for members in series))


def _read(case: CaseResult, array: str, layer: int | None, points: dict[str, Any]) -> Any:
    return case.view().at_layer(layer).sampler().at(case.array(array, layer=layer), **points)


def _with_ends(line: np.ndarray, row: Row) -> np.ndarray:
    """Extend a line of values to the rectangle's sides, where u is 0 unless there is exterior data."""
    return np.pad(line, 1, "edge") if row["exterior"] else np.pad(line, 1)


def residuals(results: Selection, choices: canvas.Choices) -> Figure:
    def has_history(row: Row) -> bool:
        """Whether the residuals are there, since a user may have deleted them.

        Asking is too slow to do for every row.
        """
        return results.file.has_array(row["case_id"], "residuals")

    def draw(axes: Any, lines: list[Curve]) -> None:
        for label, members, style in lines:
            row = members[-1]
            norms = results.case(row).residuals if has_history(row) else []
            label += "" if is_converged(row) else " (unconverged)"
            label += "" if len(norms) else " (deleted)"
            axes.semilogy(norms, label=label, markevery=max(1, len(norms) // 20), **style)
        # A row's tolerance is that of a linear solve. Modes and times stop at their own.
        steady = [line.rows[-1] for line in lines if not equation_named(line.rows[-1]["equation"]).layers]
        if steady:
            axes.axhline(max(map(tolerance_of, steady)), color="0.35", linewidth=0.9, linestyle="--", label="tolerance")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes.set(xlabel="iteration", ylabel="relative residual")

    iterated = [row for row in results.rows if row["iterations"]]
    series = all_series(row for row in iterated if row["has_arrays"])
    if not any(has_history(members[-1]) for members in series):
        raise canvas.Unsuited("no case has a residual history" + (f"; {how_to_keep(iterated)}" if iterated else ""))
    return with_a_line_each(series, draw, choices.look, with_h=True, subject="Residuals")
