"""Curves on the flow: the most probable path, and the contours of levels."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import PathPatch

from ..numerics.convergence.limit import Refusal
from ..text import exact
from .figure import PrintFigure
from .gallery import panel_inches
from .panels import MOST_NODES, shown_layer
from .plane import Frame, put_axes, put_flow, put_level, put_outline
from .style import COLOUR_MAP, plain, put_title
from .view import Look, View

_JUMP, _OF_THE_SIDE = 4.0, 0.05  # a step is a jump if it is so much longer than those around it, and that long
_DASHES = "-", "--", "-.", ":"


def has_a_path(view: View) -> bool:
    return "peak_x" in view.values and np.size(view.values["peak_x"]) > 1


def path_title(view: View) -> str:
    return "Most probable path" if view.facts.is_forward else f"Path of the peak of {view.name}"


def paths(title: str, views: Sequence[tuple[str, View]], look: Look) -> Figure:
    """Draw the path of the peak, with a panel for each view.

    Where the peak moves to another hill, the line is dotted.
    """
    figure, made = _flows(title, views, look)
    courses = [_course(view) for _, view in views]
    colours = ScalarMappable(Normalize(min(t[0] for t, _ in courses), max(t[-1] for t, _ in courses)), COLOUR_MAP)
    for (axes, _, frame), (times, places) in zip(made, courses, strict=True):
        is_known = np.isfinite(places).all(axis=1)
        times, places = times[is_known], places[is_known]
        steps = np.hypot(*(np.diff(places, axis=0) / np.diff(frame.box)[:, 0]).T)
        around = np.maximum(np.pad(steps, 1)[:-2], np.pad(steps, 1)[2:])
        for k, is_a_jump in enumerate((steps > _JUMP * around) & (steps > _OF_THE_SIDE)):
            axes.plot(*places[k : k + 2].T, ":" if is_a_jump else "-", color="black", linewidth=1.1, zorder=4.5)
        style = {"edgecolors": "black", "linewidths": 0.3, "zorder": 5, "clip_on": bool(frame.window)}
        axes.scatter(*places.T, 18, colours.to_rgba(times), **style)
    bar = figure.colorbar(colours, cax=made[-1][0].inset_axes((1.04, 0, 0.05, 1)))
    bar.set_label(plain(views[0][1].labels.get("t", "t")))
    bar.ax.tick_params(labelsize=8)
    return figure


def _course(view: View) -> tuple[np.ndarray, np.ndarray]:
    """The times in order, and the places. Where two peaks tie, there is none."""
    assert view.facts.equation.layers
    times = view.array(view.facts.equation.layers.along)[sorted(view.layers)]
    places, limit = np.column_stack([view.best("peak_x"), view.best("peak_y")]), view.limits["peak_x"]
    if limit.refusal is Refusal.TIE:
        places[np.isnan(limit.value)] = math.nan
    return np.sort(times), places[times.argsort()]


def levels(title: str, groups: Sequence[tuple[str, Sequence[tuple[str, View]]]], look: Look) -> Figure:
    """Draw a panel for each group, with a contour for each of its cases and levels, over the flow of the first case."""
    figure, made = _flows(title, [(words, members[0][1]) for words, members in groups], look, legend=1.2)
    names = list(dict.fromkeys(words for _, members in groups for words, _ in members))
    colours = dict(zip(names, COLOUR_MAP(np.linspace(0, 0.85, len(names))).tolist(), strict=True))
    marked = groups[0][1][0][1].levels
    for (axes, outline, frame), (_, members) in zip(made, groups, strict=True):
        for words, view in members:
            raster = view.raster(MOST_NODES, *shown_layer(view)[:2])
            for k, level in enumerate(marked):
                style = {"color": colours[words], "linewidth": 1.5, "linestyle": _DASHES[k % len(_DASHES)]}
                put_level(axes, raster, frame, level, outline, **style)
    keys = [Line2D([], [], color=colours[words], label=plain(words, 24)) for words in names if words]
    if len(marked) > 1:
        dashes = (_DASHES[k % len(_DASHES)] for k in range(len(marked)))
        keys += [Line2D([], [], color="0.3", ls=ls, label=exact(c)) for c, ls in zip(marked, dashes, strict=True)]
    if keys:
        figure.legend(handles=keys, fontsize=8, loc="outside right center")
    return figure


def _flows(
    title: str, views: Sequence[tuple[str, View]], look: Look, legend: float = 0.7
) -> tuple[Figure, list[tuple[Any, PathPatch, Frame]]]:
    frames = [Frame.of(view)._replace(exterior=None).zoomed(look) for _, view in views]
    columns = len(views) if len(views) < 4 else 2 if len(views) == 4 else 3
    rows, (width, height) = math.ceil(len(views) / columns), panel_inches(frames[0], look, 3.4)
    figure = PrintFigure.of_size((width + 0.6) * columns + 0.3 + legend, (height + 0.8) * rows + 0.35)
    put_title(figure, title, figure.get_figwidth())
    made = []
    for index, ((words, view), frame) in enumerate(zip(views, frames, strict=True)):
        axes = figure.add_subplot(rows, columns, index + 1)
        put_axes(axes, frame, index % columns == 0)
        axes.set_autoscale_on(False)
        axes.set_title(plain(words, 36), fontsize=10)
        outline = put_outline(axes, frame, look)
        if frame.drift is not None:
            put_flow(axes, frame, view.raster(128, *shown_layer(view)[:2]), None, outline)
        made.append((axes, outline, frame))
    return figure, made
