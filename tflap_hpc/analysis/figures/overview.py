"""Figures of the sweep as a whole: a heat map of one column, and the timeline of cases by rank."""

import math

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from ...drawing.figure import PrintFigure
from ...drawing.style import COLOUR_MAP, plain
from ...errors import TflapError
from ...job.row import AXES, Row, is_converged, is_refined
from ...numerics.mesh.grid import spell_h
from ...store.schema import MEASURES
from ..results.axes import SweepAxis, axes_of, axis_named
from ..results.columns import is_quantity
from ..results.grouping import all_series, grouped, groups_across, spread
from ..results.measures import in_a_readers_words, measure_columns, measured, moment, natural_measure, value
from ..results.naming import name_of_u
from ..results.selection import Selection
from .canvas import Choices, Unsuited, panels


def _map_axes(results: Selection) -> list[SweepAxis]:
    """The axes that a heat map may have, with those that are numbers first."""
    axes = {axis.name: axis for axis in axes_of(results.rows)}
    chosen = [axes[name] for name in (*results.parameters, *AXES) if name in axes]
    return sorted(chosen, key=lambda axis: (not axis.is_ordered, axis.name == "problem"))


def axis_sizes(results: Selection) -> dict[str, int]:
    """The number of values on each axis. A γ that follows β counts once."""
    return {axis.name: axis.size(results.rows) for axis in _map_axes(results)}


def _two_axes(results: Selection, choices: Choices) -> tuple[SweepAxis, SweepAxis]:
    axes, sizes = _map_axes(results), axis_sizes(results) | {"h": 1.5}  # h is chosen only if no other axis varies
    asked = [axis_named(results.rows, word).name if word else "" for word in (choices.x, choices.y)]
    if any(name and name not in sizes for name in asked) or (asked[0] and asked[0] == asked[1]):
        raise TflapError(f"--x and --y take two different axes of: {', '.join(sizes)}")
    others = sorted((name for name in sizes if name not in asked), key=lambda name: -sizes[name])
    x, y = (axes[list(sizes).index(name or others.pop(0))] for name in asked)
    return x, y


def heatmap(results: Selection, choices: Choices) -> Figure:
    x, y = _two_axes(results, choices)
    names = x.name, y.name
    results, measure = measured(results, choices.column or choices.measure)
    if not is_quantity(measure, results.parameters):
        results.refuse_narrowing("a column of the summary", "give --column a quantity, like probe_0")
    series = all_series(results.rows)
    natural = "error_l2" if all(natural_measure([s]) == "error" for s in spread(series, 20)) else "u_max"
    column = measure_columns(measure or natural)[-1]
    if "h" not in names:
        series = [members[-1:] for members in series]
    series = [s for s in series if x.label(s[0]) and y.label(s[0])]
    numbers = np.array([value(row, column) for members in series for row in members], dtype=float)
    numbers = numbers[np.isfinite(numbers)]
    if not len(numbers):
        raise Unsuited(f"no converged case has {column}")
    low, high = choices.look.range or (numbers.min(), numbers.max())
    if choices.scale == "log" and low <= 0:
        raise Unsuited(f"{column} is not always above 0, so the scale cannot be log; give --range too")
    is_log = choices.scale == "log" if choices.scale else 0 < 100 * low < high
    scale = LogNorm(low, high) if is_log else Normalize(low, high)

    groups = groups_across(series, *names, "gamma") if "scheme" in names else groups_across(series, *names)
    if "scheme" in names and "gamma" not in names and axis_sizes(results)["gamma"] > 1:
        raise Unsuited("several values of gamma would share a cell; choose one with --where")
    figure, made = panels(groups)
    for axes, group in made:
        rows = [row for members in group for row in members]
        (across, x_labels), (down, y_labels) = _places(rows, x), _places(rows, y)
        table = np.full((len(y_labels), len(x_labels)), math.nan)
        table[down, across] = [value(row, column) for row in rows]
        image = axes.imshow(table, COLOUR_MAP, scale, origin="lower", aspect="auto", interpolation="nearest")
        axes.set_facecolor("0.88")  # absent, failed or unconverged
        for axis, own, labels in ((axes.xaxis, x, x_labels), (axes.yaxis, y, y_labels)):
            ticks = spread(range(len(labels)), 7)
            axis.set_ticks(ticks, [labels[k] for k in ticks], fontsize=9)
            axis.set_label_text(plain(own.symbol))
        if "h" not in names and not (is_quantity(column, results.parameters) and all(map(is_refined, rows))):
            meshes = {row["h"] for row in rows}
            mesh = f"h = {spell_h(min(meshes))}" if len(meshes) == 1 else "the finest h of each"
            axes.set_title(f"{axes.get_title()}\n{mesh}", fontsize=10)
    name = f"largest {name_of_u(rows[0])}" if column == "u_max" and len(set(results["problem"])) == 1 else ""
    name = name or (column if column in MEASURES else in_a_readers_words(results, column))
    figure.colorbar(image, ax=figure.axes, label=plain(name + moment(results, column)), aspect=30)
    return figure


def _places(rows: list[Row], axis: SweepAxis) -> tuple[np.ndarray, list[str]]:
    values, places = np.unique([axis.value(row) for row in rows], return_inverse=True)
    spelled = axis.spelled(values.tolist(), 3)
    words = [spelled.get(value, "") for value in values.tolist()]
    if values.dtype.kind == "U":
        words = [plain(word.replace("beta", "β") if axis.name == "gamma" else word, 14) for word in words]
    return places, words


def timeline(results: Selection, _: Choices) -> Figure:
    """Draw each rank's cases against time, with the pauses between runs cut out."""
    runs = grouped(sorted(results.rows, key=lambda row: row["started"]), lambda row: row["run_id"])
    if not runs:
        raise Unsuited("no case has finished")
    lanes: list[str] = []
    boxes, rows = [], []
    cut, end = 0.0, 0.0
    for number, run in enumerate(runs):
        cut += max(0, run[0]["started"] - end)
        end = max(end, *(row["finished"] for row in run))
        for members in sorted(grouped(run, lambda row: row["rank"]), key=lambda members: members[0]["rank"]):
            for row in members:
                left, right, lane = row["started"] - cut, row["finished"] - cut, len(lanes)
                boxes.append([(left, lane - 0.4), (right, lane - 0.4), (right, lane + 0.4), (left, lane + 0.4)])
            rows += members
            who = f"{members[0]['rank']} on {members[0]['host']}"
            lanes.append(f"run {number}, {who}" if len(runs) > 1 else who)

    figure = PrintFigure.of_size(9, min(8, 1.6 + 0.35 * len(lanes)))
    axes = figure.add_subplot()
    meshes = sorted({row["h"] for row in rows}, reverse=True)
    colours = dict(zip(meshes, COLOUR_MAP(np.linspace(0.9, 0.1, len(meshes))), strict=True))
    faces = [colours[row["h"]] for row in rows]
    edge = 0.4 if len(rows) < 300 else 0
    axes.add_collection(PolyCollection(boxes, facecolors=faces, edgecolors="white", linewidths=edge, rasterized=True))
    handles: list = [Patch(color=colours[h], label=f"h = {spell_h(h)}") for h in spread(meshes, 6)]
    bad = [box[0] for box, row in zip(boxes, rows, strict=True) if not is_converged(row)]
    if bad:
        handles += axes.plot(
            *zip(*bad, strict=True), "x", color="#D55E00", label="failed or unconverged", clip_on=False
        )
    ticks = spread(range(len(lanes)), 16)
    axes.set_yticks(ticks, [plain(lanes[k]) for k in ticks])
    axes.set(xlim=(0, max(1e-3, end - cut)), ylim=(len(lanes) - 0.5, -0.5), xlabel="time (s)", ylabel="rank")
    axes.set_title("When each case was solved", fontsize=10)
    figure.legend(handles=handles, fontsize=8, loc="outside right upper")
    return figure
