"""Functions on an interval: as curves, and over time as a map of x against t."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.colors import LogNorm, Normalize

from ..errors import TflapError
from ..numerics.arrays import Array
from ..numerics.convergence.limit import Refusal
from ..numerics.mesh.grid import Grid, Point
from ..numerics.mesh.walls import Wall
from .panels import layer_captions, shown_layer
from .style import COLOUR_MAP, SIGNED_MAP, plain
from .view import Look, View

if TYPE_CHECKING:
    from ..numerics.boundary.outline import Outline

MOST_NODES = 4096  # the most that a curve is drawn through
LEAST_TIMES = 3  # for a map over time
_MAP_NODES = 800
_MARGIN, _MARGIN_POINTS = 0.12, 100  # exterior data is shown in a margin of this share of the interval
_SLIGHT = 0.05  # a function whose other sign stays below this share of its largest value counts as having one sign
_DECADES = 4  # the range of a logarithmic colour scale
_LEAST_LOG_SPAN = 100  # with the scale log, x is logarithmic too if the ends of xlim are in this ratio
_OUTSIDE, _LEVEL_COLOUR = "0.92", "#D55E00"


def put_look(axes: Any, look: Look) -> None:
    """Apply the user's choices to a panel of curves."""
    if look.scale:
        axes.set_yscale(look.scale)
    if look.scale == "log" and look.xlim and 0 < _LEAST_LOG_SPAN * look.xlim[0] <= look.xlim[1]:
        axes.set_xscale("log")
    if look.range and look.ylim:
        raise TflapError("for curves, range and ylim both give the ends of the vertical axis; keep only one")
    for name, ends in (("x", look.xlim), ("y", look.ylim or look.range)):
        if ends and ends[0] <= 0 and getattr(axes, f"get_{name}scale")() == "log":
            raise TflapError(f"the {name} axis is logarithmic, so it cannot begin at {ends[0]:g}; give a value above 0")
        if ends:
            axes.set(**{f"{name}lim": ends})
    if look.aspect == "equal":
        axes.set_aspect("equal")
    elif look.aspect not in ("", "auto"):
        axes.set_box_aspect(float(look.aspect))


def curve_of(view: View, array: str, layer: int | None, has_exterior: bool = True) -> tuple[Array, Array]:
    """The points of a function's graph, out to the ends and through any exterior data beyond them."""
    x, _, values = view.raster(MOST_NODES, array, layer)
    (low, high), edge, walls = view.grid.box[0], view.at_layer(layer).sampler().edge, view.facts.walls
    exterior = edge.exterior if has_exterior and edge else None
    beyond = (high - low) * np.linspace(0, _MARGIN, _MARGIN_POINTS if exterior else 1)
    places, heights = [], []
    for end, points in enumerate((low - beyond[::-1], high + beyond)):
        wall = walls.pairs[0][end] if walls else Wall.ABSORBING
        if wall is Wall.ABSORBING and view.box[0][end] == (low, high)[end]:
            places.append(points)
            heights.append(exterior(view.grid.to_the_chart(points)[0] + 0j) if exterior else 0 * points)
        else:  # the curve goes on to a wall, and in a tail it has a node beyond the part that is drawn
            places.append(np.array([view.box[0][end]] if x[0] > view.box[0][end] or view.box[0][end] > x[-1] else []))
            heights.append(np.interp(places[-1], x, values.data))
    return np.concatenate([places[0], x, places[1]]), np.concatenate([heights[0], values.data, heights[1]])


def put_field(axes: Any, view: View, field: str, **style: Any) -> None:
    """Draw u, as it is last or in its first mode, or a further array."""
    array, layer, _ = shown_layer(view) if field == "u" else (field, None, "")
    axes.plot(*curve_of(view, array, layer, field == "u"), **style)


def put_layers(axes: Any, view: View) -> None:
    """Draw the first modes, or times that are spread over the history, in one panel with its legend."""
    stack, captions = view.facts.equation.layers, layer_captions(view)
    assert stack
    for (k, caption), colour in zip(captions.items(), COLOUR_MAP(np.linspace(0, 0.88, len(captions))), strict=True):
        axes.plot(*curve_of(view, stack.array, k), color=colour, linewidth=1.4, label=plain(caption, 40))
    is_named = stack.is_in_time or list(captions) == [0]
    put_frame(axes, view, view.name if is_named else stack.word, has_levels=is_named)
    axes.legend(fontsize=8, loc="center left", bbox_to_anchor=(1, 0.5))


def put_frame(axes: Any, view: View, name: str, has_levels: bool = True) -> None:
    """Label a panel of curves, and mark the outside, the probes and the levels."""
    edge = view.sampler().edge
    ends = ends_of(edge.outline, view.grid) if edge else view.grid.box[0]
    put_domain(axes, ends, view.probes, view.labels.get("x", "x"), name)
    for level in view.levels if has_levels else ():
        axes.axhline(level, color=_LEVEL_COLOUR, linewidth=0.8, linestyle=":")


def ends_of(outline: "Outline", grid: Grid) -> Array:
    """The ends of the pieces of a domain. Beyond a wall, a piece goes on with its image."""
    ends = outline.stretched(1).middles.real
    return np.where(np.isin(ends, outline.middles.real), ends, np.copysign(np.inf, ends - grid.axes[0].middle))


def put_domain(axes: Any, ends: Any, probes: Sequence[Point], across: str, up: str) -> None:
    """Fit the x axis to the curves, shade what is outside the intervals with these ends, and tick the probes."""
    low, high = axes.dataLim.intervalx
    for start, stop in np.reshape([low, *np.clip(ends, low, high), high], (-1, 2)):
        if stop > start:
            axes.axvspan(start, stop, color=_OUTSIDE, linewidth=0, zorder=0)
    marked = [point[0] for point in probes if len(point) == 1]
    axes.plot(marked, [0] * len(marked), "k^", markersize=4, clip_on=True, transform=axes.get_xaxis_transform())
    axes.set(xlim=(low, high), xlabel=plain(across), ylabel=plain(up, 40))
    axes.locator_params(axis="x", nbins=5)
    axes.ticklabel_format(axis="x", useOffset=False, scilimits=(-5, 9))
    axes.grid(alpha=0.25)


def has_a_history(view: View) -> bool:
    stack = view.facts.equation.layers
    return bool(stack and stack.is_in_time and len(view.layers) >= LEAST_TIMES)


def put_history(axes: Any, view: View, look: Look) -> None:
    """Draw u as colours, with t across and x up, and on it the path of the peak if that was measured."""
    stack = view.facts.equation.layers
    assert stack
    times = view.array(stack.along)
    layers = sorted(view.layers, key=times.__getitem__)
    zoomed = view.for_zoom(look._replace(xlim=look.ylim, ylim=()))
    rasters = [zoomed.raster(_MAP_NODES, stack.array, k) for k in layers]
    values = np.ma.column_stack([u for *_, u in rasters])
    norm, colours = _colour_scale(values, look)
    shown = np.ma.maximum(values, norm.vmin) if look.scale == "log" else values
    mesh = axes.pcolormesh(times[layers], rasters[0][0], shown, cmap=colours, norm=norm, shading="gouraud")
    mesh.set_rasterized(True)
    is_beyond = values.min() < norm.vmin - _SLIGHT * (norm.vmax - norm.vmin), values.max() > norm.vmax
    bar = axes.figure.colorbar(mesh, ax=axes, extend=("neither", "min", "max", "both")[is_beyond[0] + 2 * is_beyond[1]])
    bar.set_label(plain(view.name, 34))
    if np.size(view.values.get("peak_x", 0)) == len(layers):
        places, limit = view.best("peak_x"), view.limits["peak_x"]
        places = np.where(np.isnan(limit.value) & (limit.refusal is Refusal.TIE), np.nan, places)
        axes.plot(times[sorted(layers)], places, ".", color="white", markeredgecolor="black", markeredgewidth=0.4)
    axes.set(facecolor=_OUTSIDE, xlabel=plain(view.labels.get("t", "t")), ylabel=plain(view.labels.get("x", "x")))
    axes.set(xlim=times[layers][[0, -1]], ylim=zoomed.box[0])
    put_look(axes, look._replace(scale="", range=()))


def _colour_scale(values: np.ma.MaskedArray, look: Look) -> tuple[Any, Any]:
    """The scale of a map over time.

    A density that starts as a spike would leave the rest dark, so by default its first times may lie beyond the scale.
    """
    low, high = float(values.min()), float(values.max())
    if look.scale == "log":
        if high <= 0 and not look.range:
            raise TflapError("no value is above 0, so the scale cannot be log; leave that out")
        low, high = look.range or (min(max(low, high / 10**_DECADES), high / 2), high)
        return LogNorm(low, high), COLOUR_MAP
    size = min(max(high, -low), 3 * float(np.ma.median(np.abs(values).max(axis=0)))) or 1.0
    is_signed = min(high, -low) > _SLIGHT * size
    low, high = look.range or ((-size, size) if is_signed else (-size, 0) if high < -low else (0, size))
    return Normalize(low, high), SIGNED_MAP if is_signed else COLOUR_MAP
