"""Strips of panels that show functions over the plane, as maps or as surfaces."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap, Normalize, SymLogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from ...job.row import Row, box_of, grid_of
from ...numerics.grid import Point, stretched
from ...numerics.thumbnail import drift_at
from .canvas import COLOUR_MAP, SIGNED_MAP, note_omissions, plain

MOST_ROWS, MOST_COLUMNS = 4, 4
_STREAM_POINTS = 121  # along a side
_LINE_COLOURS = ListedColormap(["0.95", "0.25"])

Raster = tuple[np.ndarray, np.ndarray, np.ma.MaskedArray]


class Panel(NamedTuple):
    title: str
    row: Row
    raster: Raster
    probes: Sequence[Point] = ()
    outline: np.ndarray | None = None  # chords
    drift: np.ndarray | None = None  # a thumbnail


class Strip(NamedTuple):
    """Panels side by side. They share their scale, so that they can be compared."""

    title: str
    panels: list[Panel]
    name: str = "u"  # of what the colours show


def gallery(
    strips: Sequence[Strip], total: int, solid: bool = False, is_signed: bool = False, decades: int = 0
) -> Figure:
    """Of `total` panels that could be drawn. With `decades`, a signed scale is logarithmic over so many."""
    columns = max(len(strip.panels) for strip in strips)
    width = 3.2 if columns <= MOST_COLUMNS else 2.4
    shapes = [min(1.5, max(0.25, _aspect(strip.panels[0].row))) for strip in strips]
    heights = [3.1 if solid else 1.1 + (width - 0.8) * shape for shape in shapes]
    if columns == 1:  # side by side, not in one tall column
        figure = Figure((4.3 * len(strips), max(heights) + 0.2), layout="constrained")
        places = figure.subfigures(1, len(strips), squeeze=False)
    else:
        figure = Figure((width * columns + 0.8, sum(heights)), layout="constrained")
        places = figure.subfigures(len(strips), 1, squeeze=False, height_ratios=heights)
    for place, (title, panels, name) in zip(places.flat, strips, strict=True):
        place.suptitle(plain(title, 38 * columns), fontsize=11)
        low = min(panel.raster[2].filled(0).min(initial=0) for panel in panels)
        high = max(panel.raster[2].filled(0).max(initial=1e-200) for panel in panels)
        scale = Normalize(-max(high, -low), max(high, -low)) if is_signed else Normalize(low, high)
        if decades:
            top = 10.0 ** math.ceil(math.log10(max(high, -low)))
            scale = SymLogNorm(top / 10**decades, vmin=-top, vmax=top)
        colours = ScalarMappable(scale, SIGNED_MAP if is_signed else COLOUR_MAP)
        for index, panel in enumerate(panels, 1):
            axes, row = place.add_subplot(1, columns, index, projection="3d" if solid else None), panel.row
            (_surface if solid else _map)(axes, panel, colours)
            axes.set(xlabel="x", xlim=(row["x_min"], row["x_max"]), ylim=(row["y_min"], row["y_max"]))
            axes.set_ylabel("y" if solid or index == 1 else "")
            axes.set_title(plain(panel.title, round(12 * width)), fontsize=10)
            axes.locator_params(nbins=4, prune="both" if solid else None)
            axes.tick_params(labelsize=8)
            for axis in (axes.xaxis, axes.yaxis):
                axis.set_major_formatter(
                    FuncFormatter(lambda value, _: f"{round(value, 14) + 0:.12g}".replace("-", "−"))
                )
        if not solid:
            place.colorbar(colours, ax=place.axes, label=name, shrink=0.75, pad=0.12 / columns)
    note_omissions(figure, sum(len(strip.panels) for strip in strips), total)
    return figure


def _aspect(row: Row) -> float:
    """Of the rectangle as it is drawn, with square cells."""
    return (row["y_max"] - row["y_min"]) / (row["x_max"] - row["x_min"]) / row["aspect"]


def _map(axes: Any, panel: Panel, colours: ScalarMappable) -> None:
    row, (x, y, u) = panel.row, panel.raster
    half = (
        (c[-1] - c[0]) / (len(c) - 1) / 2 if len(c) > 1 else width
        for c, width in zip((x, y), grid_of(row).widths, strict=True)
    )
    extent = [end for c, margin in zip((x, y), half, strict=True) for end in (c[0] - margin, c[-1] + margin)]
    axes.imshow(u.T, colours.cmap, colours.norm, origin="lower", extent=extent, interpolation="nearest")
    axes.set_aspect(1 / row["aspect"])
    if panel.drift is not None:
        _streamlines(axes, panel, colours)
    elif type(colours.norm) is Normalize and min(u.shape) > 1 and u.max() - u.min() > 1e-9 * np.abs(u).max():
        axes.contour(x, y, u.T, 5, colors="white", linewidths=0.4, alpha=0.6, negative_linestyles="solid")
    axes.set_facecolor("0.88")  # outside a shape
    if panel.outline is not None:
        axes.add_collection(
            LineCollection(list(panel.outline), colors="black", linewidths=0.9, capstyle="round", clip_on=False),
            autolim=False,
        )
    if panel.probes:
        axes.plot(*zip(*panel.probes, strict=True), "o", color="white", markeredgecolor="black", markersize=4.5)


def _streamlines(axes: Any, panel: Panel, colours: ScalarMappable) -> None:
    """They are wider where the drift is faster, and dark where the map is light."""
    assert panel.drift is not None
    (x, y, u), box, shares = panel.raster, box_of(panel.row), np.linspace(0, 1, _STREAM_POINTS)
    xs, ys = (low + (high - low) * shares for low, high in box)
    behind = u[np.ix_(*(np.abs(nodes - points[:, None]).argmin(axis=1) for nodes, points in ((x, xs), (y, ys))))].T
    drift = drift_at(panel.drift, box, xs + 1j * ys[:, None]) * ~np.ma.getmaskarray(behind)
    drift = stretched(drift, 1 / panel.row["aspect"])
    if not (fastest := np.abs(drift).max()):
        return
    lightness = np.asarray(colours.to_rgba(behind.filled(0)))[..., :3] @ [0.3, 0.6, 0.1]
    look = {"color": lightness, "cmap": _LINE_COLOURS, "norm": Normalize(0.2, 1), "arrowsize": 0.7, "density": 0.7}
    look["linewidth"] = 0.35 + 0.8 * np.abs(drift) / fastest
    drift = np.ma.masked_equal(drift / fastest, 0)
    # In the rectangle's own coordinates, since far from the origin its points are not evenly spaced to the last digit.
    axes.streamplot(shares, shares, drift.real, drift.imag / _aspect(panel.row), transform=axes.transAxes, **look)


def _surface(axes: Any, panel: Panel, colours: ScalarMappable) -> None:
    row, (x, y, u) = panel.row, panel.raster
    plane = np.meshgrid([row["x_min"], *x, row["x_max"]], [row["y_min"], *y, row["y_max"]], indexing="ij")
    # The surface comes down to the first nodes outside the domain, and ends there.
    inside = np.pad(~np.ma.getmaskarray(u), 1)
    near = np.logical_or.reduce([np.roll(inside, (i - 1, j - 1), (0, 1)) for i, j in np.ndindex(3, 3)])
    heights = np.where(near, np.pad(u.data, 1, "edge") if row["exterior"] else np.pad(u.data, 1), np.nan)
    look = {"cmap": colours.cmap, "norm": colours.norm, "linewidth": 0, "antialiased": False, "rasterized": True}
    axes.plot_surface(*plane, heights, rstride=1, cstride=1, **look)
    axes.set(zlabel="u", zlim=colours.get_clim())
    axes.set_box_aspect((1, min(2, max(0.4, _aspect(row))), 0.7), zoom=0.92)
    axes.tick_params(pad=0)
    for axis in (axes.xaxis, axes.yaxis, axes.zaxis):
        axis.labelpad = -3
