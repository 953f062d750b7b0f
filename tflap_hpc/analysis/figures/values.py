"""The figure of quantities against an axis of the sweep, or against time, with error bars."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from ...drawing.figure import PrintFigure
from ...drawing.lines import put_look
from ...drawing.style import note_omissions, plain
from ...equations.words import as_title
from ...job.entry import canonical
from ...job.row import cell
from ...numerics.mesh.grid import spell_h
from ...text import in_a_line, told_apart, with_a_colon
from ..results.axes import SweepAxis, axes_of, axis_named, shared_labels, varying
from ..results.findings import Finding, findings
from ..results.grouping import grouped, spread
from ..results.naming import labels_of, name_of_u, titled
from ..results.selection import Selection
from .canvas import MOST_PANELS, Choices, Unsuited, curve_styles, legend_beside

_MOST_CURVES = 24
_MOST_MARKED = 25  # the most points of a curve that get a marker and an error bar
_DECADES = 50  # an axis may be logarithmic if its ends differ by this factor


def values(results: Selection, choices: Choices) -> Figure:
    wanted = canonical(choices.x)
    found = findings(results, every_mesh=wanted == "h")
    if not found:
        raise Unsuited("no converged case has a quantity")
    x = _abscissa(results, found, choices.x)
    found = [finding for finding in found if not _is_nan(_position(finding, x))]
    if not found:
        raise Unsuited(f"no converged case has {x.name}")
    # A problem's eigenvalues share a panel; its first mode's probes come only if they are asked for.
    having = {finding.row["equation"] for finding in found if finding.is_own}
    found = [each for each in found if each.is_own or each.is_measured or each.row["equation"] not in having]
    # A time and a probability do not share a panel.
    names = {key: name_of_u(row) for key, row in {each.row["problem_id"]: each.row for each in found}.items()}
    found.sort(key=lambda finding: finding.place)
    groups = grouped(found, lambda each: each.quantity if each.is_own else (each.place, names[each.row["problem_id"]]))
    shown = spread(groups, MOST_PANELS)
    columns = len(shown) if len(shown) < 4 else 2 if len(shown) == 4 else 3
    rows = math.ceil(len(shown) / columns)
    figure = PrintFigure.of_size(4.2 * columns + 1.4, 3.2 * rows + 0.3)
    axes = axes_of(results.rows)
    for index, members in enumerate(shown, 1):
        _panel(panel := figure.add_subplot(rows, columns, index), members, x, axes, is_alone=len(shown) == 1)
        put_look(panel, choices.look)
    if len(titles := {panel.get_title() for panel in figure.axes}) == 1 < len(shown):
        figure.suptitle(titles.pop().replace("\n", " "), fontsize=11)
        for panel in figure.axes:
            panel.set_title("")
    legend_beside(figure)
    note_omissions(figure, len(shown), len(groups))
    return figure


_TIME = SweepAxis("time", "t", "time", True, lambda row: "")
_INDEX = SweepAxis("index", "index", "index", True, lambda row: "")


def _abscissa(results: Selection, found: Sequence[Finding], word: str) -> SweepAxis:
    own = {"time": _TIME, "t": _TIME, "index": _INDEX}
    if word:
        return own.get(canonical(word)) or axis_named(results.rows, word, also=("time", "index"))
    if len({finding.time for finding in found if finding.time >= 0}) > 1:
        return _TIME
    rows = [finding.row for finding in found]
    sizes = {axis: axis.size(rows) for axis in axes_of(rows) if axis.is_ordered and axis.name != "h"}
    axis = max(sizes, key=sizes.__getitem__)
    if sizes[axis] < 3 and any(finding.is_own for finding in found):
        return _INDEX
    if sizes[axis] < 2:
        raise Unsuited("no parameter varies; name an axis with --x")
    return axis


def _position(finding: Finding, x: SweepAxis) -> Any:
    return finding.time if x is _TIME else finding.number if x is _INDEX else cell(finding.row, x.name)


def _is_nan(value: Any) -> bool:
    return isinstance(value, float) and math.isnan(value)


def _panel(panel: Any, members: list[Finding], x: SweepAxis, axes: Sequence[SweepAxis], is_alone: bool) -> None:
    others = [axis for axis in axes if axis.name not in ("h", x.name)]
    rows = list({finding.row["case_id"]: finding.row for finding in members}.values())
    differing = varying(others, rows)
    has_numbers = x is not _INDEX and len({finding.number for finding in members}) > 1
    times = told_apart(finding.time for finding in members)
    labels = labels_of(rows[0])
    t = labels.get("t", "t")
    has_times = x is not _TIME and len(times) > 1

    def traits(finding: Finding) -> list[tuple[Any, str]]:
        """The values that tell a finding's curve from the others, each with its words."""
        own: list[tuple[Any, str]] = [(finding.number, finding.name)] if has_numbers else []
        if has_times:
            own.append((finding.time, f"{t} = {times[finding.time]}") if finding.time >= 0 else (-1.0, ""))
        return own + [(axis.order(finding.row), axis.label(finding.row)) for axis in differing]

    curves = sorted(grouped(members, lambda finding: tuple(traits(finding))), key=lambda curve: traits(curve[0]))
    shown = spread(curves, _MOST_CURVES)
    names = sorted({_position(finding, x) for finding in members})
    places = {name: name if x.is_ordered else place for place, name in enumerate(names)}
    for curve, style in zip(shown, curve_styles([[value for value, _ in traits(c[0])] for c in shown]), strict=True):
        label = plain(in_a_line(*(words for _, words in traits(curve[0]))), 34)
        joined = {} if x.is_ordered and x is not _INDEX else {"linestyle": "none"}
        _curve(panel, sorted(curve, key=lambda f: places[_position(f, x)]), x, places, label, style | joined)
    if x.name != "h" and any(math.isnan(finding.extrapolated) for curve in shown for finding in curve):
        panel.add_line(
            Line2D([], [], color="0.35", marker="o", markerfacecolor="white", linestyle="", label="not extrapolated")
        )

    shared = [shared_labels(others, rows)]
    shared += [f"{t} = {label}" for label in times.values() if x is not _TIME and not has_times]
    if len(shown) < len(curves):
        shared.append(f"{len(shown)} of {len(curves):,} curves")
    first, words = members[0], in_a_line(*shared)
    name = labels.get(first.quantity, first.quantity) if first.is_own else first.in_words(name_of_u(first.row))
    if first.is_own:
        title = with_a_colon("Eigenvalues", words)
    elif first.is_measured and is_alone:
        title = with_a_colon(as_title(name), words)
    else:
        title = titled(rows, words)
    panel.set_title(plain(title), fontsize=10)
    panel.set(xlabel=plain(t if x is _TIME else x.symbol), ylabel=plain(name, 38))
    panel.grid(alpha=0.25)
    panel.ticklabel_format(useOffset=False)
    _scale(panel, x, names)
    sizes = [finding.best for finding in members]
    if 0 < _DECADES**2 * min(sizes) < max(sizes) and np.median(sizes) < max(sizes) / _DECADES:
        panel.set_yscale("log")


def _curve(
    panel: Any, curve: list[Finding], x: SweepAxis, places: dict[Any, Any], label: str, style: dict[str, Any]
) -> None:
    """Draw one curve. Against h, a point is the value on that mesh, and otherwise it is the best of its series."""
    across = np.array([places[_position(finding, x)] for finding in curve], float)
    up = np.array([finding.value if x.name == "h" else finding.best for finding in curve])
    errors = np.array([0 if x.name == "h" else finding.uncertainty for finding in curve])
    is_raw = np.isnan(errors)
    marked = _thinned(np.flatnonzero(~is_raw))
    panel.plot(across, up, label=label, markevery=marked.tolist(), **style)
    if len(marked) and x.name != "h":
        panel.errorbar(
            across[marked], up[marked], errors[marked], fmt="none", ecolor=style["color"], capsize=4, elinewidth=1
        )
    raw = _thinned(np.flatnonzero(is_raw))
    panel.plot(across[raw], up[raw], **style | {"linestyle": "none", "markerfacecolor": "white"})


def _thinned(points: np.ndarray) -> np.ndarray:
    """Thin points by one stride, so that the markers are evenly spaced."""
    return points[:: max(1, math.ceil(len(points) / _MOST_MARKED))]


def _scale(panel: Any, x: SweepAxis, names: list[Any]) -> None:
    if not x.is_ordered:
        ticks = spread(range(len(names)), 8)
        panel.set_xticks(ticks, [plain(names[k], 12) for k in ticks])
        panel.set_xlim(-0.5, len(names) - 0.5)
    elif x is _INDEX:
        panel.xaxis.set_major_locator(MaxNLocator(integer=True))
    elif x.name == "h":
        panel.set_xscale("log")
        panel.set_xticks(ticks := spread(names, 7), [spell_h(h, 4) for h in ticks])
        panel.set_xticks([], minor=True)
    elif len(names) > 2 and 0 < _DECADES * names[0] < names[-1] and np.median(names) < names[-1] / 6:
        panel.set_xscale("log")
