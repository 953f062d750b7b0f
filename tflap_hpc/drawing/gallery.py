"""Strips of panels that show functions over the plane, as maps or as surfaces, with their colour scales."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Colormap, LogNorm, Normalize, SymLogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..errors import TflapError
from .figure import PrintFigure
from .plane import Frame, cropped, put_axes, put_map
from .style import COLOUR_MAP, SIGNED_MAP, note_omissions, plain, put_title
from .view import Look, Raster

MOST_ROWS, MOST_COLUMNS = 4, 4
_MOST_UNEQUAL = 4.0  # panels share a scale if their largest values differ by at most this factor
_SLIGHT = 0.05  # a function whose other sign stays below this share of its largest value counts as having one sign
_DECADES = 4  # the range of a logarithmic scale
_WIDTH = 2.5  # the width of a map in inches


class Panel(NamedTuple):
    title: str
    raster: Raster
    frame: Frame

    def zoomed(self, look: Look) -> "Panel":
        """The part that the user wants to see. The colours and the contours then follow that part alone."""
        frame = self.frame.zoomed(look)
        return Panel(self.title, cropped(self.raster, frame.window, 2), frame) if frame.window else self


class Strip(NamedTuple):
    """Panels side by side. They share their scale unless some would then look empty."""

    title: str
    panels: list[Panel]
    name: str = "u"  # the name of what the colours show
    has_contours: bool = True
    is_comparable: bool = True  # otherwise each panel has its own scale
    is_an_error: bool = False  # an error gets a scale that is signed and logarithmic


def gallery(strips: Sequence[Strip], total: int, look: Look, solid: bool = False) -> Figure:
    """Draw the strips as one figure. `total` is the number of panels that could have been drawn."""
    strips = [strip._replace(panels=[panel.zoomed(look) for panel in strip.panels]) for strip in strips]
    most = max(len(strip.panels) for strip in strips)
    columns = most if most <= MOST_COLUMNS else 3
    sizes = [_size(strip, columns, look, solid) for strip in strips]
    widths, heights = zip(*sizes, strict=True)
    if columns == 1:  # side by side, not in one tall column
        figure = PrintFigure.of_size(sum(widths), max(heights))
        places = figure.subfigures(1, len(strips), squeeze=False, width_ratios=widths)
    else:
        figure = PrintFigure.of_size(max(widths), sum(heights))
        places = figure.subfigures(len(strips), 1, squeeze=False, height_ratios=heights)
    for place, strip, width in zip(places.flat, strips, widths, strict=True):
        put_title(place, strip.title, width)
        _put_strip(place, strip, columns, look, solid)
    note_omissions(figure, sum(len(strip.panels) for strip in strips), total)
    return figure


def panel_inches(frame: Frame, look: Look, width: float = _WIDTH) -> tuple[float, float]:
    """The width and the height of a panel. A tall one is narrower."""
    shape = frame.shape(look)
    width = max(1.0, width / max(1.0, shape) ** 0.5) * (1.4 if shape < 0.6 else 1)
    return width, min(max(width * shape, 0.4), 8.0)


def _size(strip: Strip, columns: int, look: Look, solid: bool) -> tuple[float, float]:
    rows = math.ceil(len(strip.panels) / columns)
    if solid:
        return 3.5 * columns + 0.5, 3.2 * rows + 0.3
    width, height = panel_inches(strip.panels[0].frame, look, _WIDTH * (1.3 if columns == 1 else 1))
    bars = 1 if _is_shared(strip, look) else columns
    return (width + 0.55) * columns + 0.3 + 0.75 * bars, (height + 0.8) * rows + 0.35


def _put_strip(place: Any, strip: Strip, columns: int, look: Look, solid: bool) -> None:
    rows, is_shared = math.ceil(len(strip.panels) / columns), _is_shared(strip, look)
    for index, panel in enumerate(strip.panels):
        axes = place.add_subplot(rows, columns, index + 1, projection="3d" if solid else None)
        colours = _colours(strip.panels if is_shared else [panel], look, strip.is_an_error, solid)
        is_last = index == len(strip.panels) - 1
        put_axes(axes, panel.frame._replace(exterior=None) if solid else panel.frame, solid or index % columns == 0)
        axes.set_title(plain(panel.title, 36), fontsize=10)
        if solid:
            _put_surface(axes, panel, colours, strip.name, look)
            continue
        limits = {"xlim": axes.get_xlim(), "ylim": axes.get_ylim()}
        axes.set_autoscale_on(False)
        put_map(axes, panel.raster, panel.frame, colours, look, strip.has_contours)
        axes.set(**limits)
        is_blank = not (panel.raster[2].count() or panel.frame.exterior)
        if (is_last or not is_shared) and not is_blank:
            is_named = is_last or index % columns == columns - 1
            _put_bar(place, axes, colours, strip.name if is_named else "", strip.panels if is_shared else [panel])


def _put_bar(place: Any, axes: Any, colours: ScalarMappable, name: str, panels: Sequence[Panel]) -> None:
    """Add a colour bar as high as the panel beside it. A pointed end says that some values lie beyond."""
    (low, high), (least, most) = colours.get_clim(), _range_of(panels, with_exterior=True)
    is_below = least < low - _SLIGHT * (high - low) or (isinstance(colours.norm, LogNorm) and least < low)
    ends = ("neither", "min", "max", "both")[is_below + 2 * (most > high + 1e-9 * (high - low))]
    bar = place.colorbar(colours, cax=axes.inset_axes((1.04, 0, 0.05, 1)), extend=ends)
    bar.set_label(plain(name, 34))
    bar.ax.tick_params(labelsize=8)
    bar.ax.yaxis.get_offset_text().set(fontsize=8, horizontalalignment="left")


def _range_of(panels: Sequence[Panel], with_exterior: bool = False) -> tuple[float, float]:
    rasters = [panel.raster for panel in panels]
    rasters += [panel.frame.exterior for panel in panels if with_exterior and panel.frame.exterior]
    ends = [(float(u.min()), float(u.max())) for _, _, u in rasters if u.count()] or [(0.0, 0.0)]
    return min(low for low, _ in ends), max(high for _, high in ends)


def _is_shared(strip: Strip, look: Look) -> bool:
    if look.range or (strip.is_comparable and (look.scale == "log" or strip.is_an_error)):
        return True
    sizes = [max(map(abs, _range_of([panel]))) for panel in strip.panels]
    return strip.is_comparable and max(sizes) <= _MOST_UNEQUAL * min(sizes)


def _colours(panels: Sequence[Panel], look: Look, is_an_error: bool, solid: bool) -> ScalarMappable:
    """The colour scale. It takes in the exterior data, unless that would leave few colours for the inside."""
    (low, high), wider = _range_of(panels), _range_of(panels, with_exterior=True)
    low, high = wider if wider[1] - wider[0] <= 2 * (high - low) or low == high else (low, high)
    size = max(high, -low) or 1.0
    if look.scale == "log" and not is_an_error:
        if high <= 0 and not look.range:
            raise TflapError("no value is above 0, so the scale cannot be log; leave that out")
        low, high = look.range or (min(max(low, high / 10**_DECADES), high / 2), high)
        return ScalarMappable(LogNorm(low, high), COLOUR_MAP)
    if is_an_error and look.scale != "linear" and not look.range:
        top = 10.0 ** math.ceil(math.log10(size))
        return ScalarMappable(SymLogNorm(top / 10**_DECADES, vmin=-top, vmax=top), SIGNED_MAP)
    if is_an_error or min(high, -low) > _SLIGHT * size:
        return _linear(look.range or (-size, size), SIGNED_MAP)
    is_far_from_0 = not solid and size / 2 < min(abs(low), abs(high)) < (1 - 1e-6) * size
    ends = (low, high) if is_far_from_0 else (-size, 0) if high < -low else (0, size)
    return _linear(look.range or ends, COLOUR_MAP)


def _linear(ends: Sequence[float], colours: Colormap) -> ScalarMappable:
    return ScalarMappable(Normalize(ends[0], ends[1]), colours)


def _put_surface(axes: Any, panel: Panel, colours: ScalarMappable, name: str, look: Look) -> None:
    frame, (x, y, u) = panel.frame, panel.raster
    plane = np.meshgrid(*([low, *c, high] for c, (low, high) in zip((x, y), frame.box, strict=True)), indexing="ij")
    # The surface comes down to the first nodes outside the domain, and ends there.
    inside = np.pad(~np.ma.getmaskarray(u), 1)
    near = np.logical_or.reduce([np.roll(inside, (i - 1, j - 1), (0, 1)) for i, j in np.ndindex(3, 3)])
    heights = np.where(near, np.pad(u.data, 1, "edge") if frame.exterior else np.pad(u.data, 1), np.nan)
    if frame.window:  # a surface is not clipped to its axes
        is_shown = ((low <= c) & (c <= high) for c, (low, high) in zip(plane, frame.window, strict=True))
        heights[~np.logical_and(*is_shown)] = np.nan
    style = {"cmap": colours.cmap, "norm": colours.norm, "linewidth": 0, "antialiased": False, "rasterized": True}
    axes.plot_surface(*plane, heights.clip(*colours.get_clim()), rstride=1, cstride=1, **style)
    axes.set(zlabel=plain(name, 24), zlim=colours.get_clim())
    axes.set_box_aspect((1, min(2, max(0.4, frame.shape(look))), 0.7), zoom=0.85)
    axes.tick_params(pad=0)
    axes.zaxis.get_major_locator().set_params(nbins=4)
    for axis in (axes.xaxis, axes.yaxis, axes.zaxis):
        axis.labelpad = -2
    for axis, (low, high) in zip((axes.xaxis, axes.yaxis), frame.box, strict=True):
        if max(-low, high) >= 1e4:  # long numbers would meet at the corner, and cover the label
            ticks = np.array(MaxNLocator(3).tick_values(low, high))
            axis.set_ticks(ticks[abs(ticks - (low + high) / 2) < 0.4 * (high - low)])
            axis.labelpad = 8
