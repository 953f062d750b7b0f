"""Figures of solutions over the plane: maps and surfaces, with β across and the other parameters down."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from ..job.row import Row
from ..numerics.grid import spell_h
from .canvas import COLOUR_MAP, Choices, note_omissions, plain
from .curves import finest_solutions
from .results import Results
from .series import groups_across, spread

_MOST_ROWS, _MOST_COLUMNS = 4, 4

Field = tuple[np.ndarray, np.ndarray, np.ma.MaskedArray]


def _gallery(results: Results, nodes: int, solid: bool, draw: Callable[[Any, Row, Field, Normalize], None]) -> Figure:
    series = finest_solutions(results)
    groups = groups_across(series, "beta")
    shown = [[s[0] for s in spread(group, _MOST_COLUMNS)] for _, group in spread(groups, _MOST_ROWS)]
    titles = [title for title, _ in spread(groups, _MOST_ROWS)]
    columns = max(map(len, shown))
    heights = [3.1 if solid else 1.1 + 2.4 * min(1.5, max(0.25, _aspect(rows[0]))) for rows in shown]
    if columns == 1:  # side by side, not in one tall column
        figure = Figure((4.3 * len(shown), max(heights) + 0.2), layout="constrained")
        strips = figure.subfigures(1, len(shown), squeeze=False)
    else:
        figure = Figure((3.2 * columns + 0.8, sum(heights)), layout="constrained")
        strips = figure.subfigures(len(shown), 1, squeeze=False, height_ratios=heights)
    for strip, title, rows in zip(strips.flat, titles, shown, strict=True):
        strip.suptitle(plain(title, 38 * columns), fontsize=11)
        fields = [results.case(row).thinned(nodes) for row in rows]
        # The panels of a row share their scale, so that they can be compared.
        scale = Normalize(
            min(u.data.min(initial=0) for *_, u in fields), max(u.data.max(initial=1e-300) for *_, u in fields)
        )
        for index, (row, field) in enumerate(zip(rows, fields, strict=True), 1):
            axes = strip.add_subplot(1, columns, index, projection="3d" if solid else None)
            draw(axes, row, field, scale)
            axes.set(xlabel="x", ylabel="y", xlim=(row["x_min"], row["x_max"]), ylim=(row["y_min"], row["y_max"]))
            axes.set_title(f"β = {row['beta']:g}, h = {spell_h(row['h'])}, max {row['u_max']:.3g}", fontsize=10)
            axes.locator_params(nbins=4, prune="both" if solid else None)
            axes.tick_params(labelsize=8)
        if not solid:
            strip.colorbar(ScalarMappable(scale, COLOUR_MAP), ax=strip.axes, label="u", shrink=0.75, pad=0.03)
    note_omissions(figure, sum(map(len, shown)), len(series))
    return figure


def _aspect(row: Row) -> float:
    return (row["y_max"] - row["y_min"]) / (row["x_max"] - row["x_min"])


def solution(results: Results, _: Choices) -> Figure:
    def draw(axes: Any, row: Row, field: Field, scale: Normalize) -> None:
        u = field[2]
        extent = row["x_min"], row["x_max"], row["y_min"], row["y_max"]
        axes.imshow(u.T, COLOUR_MAP, scale, origin="lower", extent=extent, interpolation="nearest")
        if min(u.shape) > 1 and u.max() > u.min():
            axes.contour(*field[:2], u.T, 5, colors="white", linewidths=0.4, alpha=0.6)
        axes.set_facecolor("0.88")  # outside a shape

    return _gallery(results, 512, False, draw)


def surface(results: Results, _: Choices) -> Figure:
    def draw(axes: Any, row: Row, field: Field, scale: Normalize) -> None:
        x, y, u = field
        plane = np.meshgrid([row["x_min"], *x, row["x_max"]], [row["y_min"], *y, row["y_max"]], indexing="ij")
        # The surface comes down to zero on the first nodes outside the domain, and ends there.
        inside = np.pad(~np.ma.getmaskarray(u), 1)
        near = np.logical_or.reduce([np.roll(inside, (i - 1, j - 1), (0, 1)) for i, j in np.ndindex(3, 3)])
        heights = np.where(near, np.pad(u.data, 1), np.nan)
        look = {"cmap": COLOUR_MAP, "norm": scale, "linewidth": 0, "antialiased": False, "rasterized": True}
        axes.plot_surface(*plane, heights, rstride=1, cstride=1, **look)
        axes.set(zlabel="u", zlim=(scale.vmin, scale.vmax))
        axes.set_box_aspect((1, min(2, max(0.4, _aspect(row))), 0.7), zoom=0.92)
        axes.tick_params(pad=0)
        for axis in (axes.xaxis, axes.yaxis, axes.zaxis):
            axis.labelpad = -3

    return _gallery(results, 64, True, draw)
