"""One panel over the plane: its frame, a function as colours and contours, and the flow."""

from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, LogNorm, Normalize
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.patheffects import withStroke
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator
from matplotlib.transforms import Bbox, BboxTransformTo
from scipy.ndimage import binary_erosion, distance_transform_edt
from scipy.spatial import KDTree

from ..equations.words import NO_LABELS, Labels
from ..numerics.arrays import Array
from ..numerics.mesh.grid import Box, Point, as_points, stretched
from ..numerics.mesh.preview import MOST_POINTS, components_at
from ..numerics.mesh.walls import Wall, WalledGrid, Walls
from .style import plain
from .view import Look, Raster, View

_STREAM_POINTS, _EXTERIOR_POINTS = 121, 300  # along a side
_LINE_COLOURS = ListedColormap(["0.95", "0.25"])
_MARGIN = 0.12  # exterior data is shown in a margin of this share of a side
_MOST_STRETCHED, _STRETCHED_TO = 4.0, 0.8
"""A map is to scale up to this ratio of its sides, and beyond that has this shape."""
_CONTOURED = 0.1, 0.985  # contours lie between these quantiles of the values, or they would hug the boundary or be dots
_LEAST_CONTOURED = 0.1  # contours within a smaller share of the colour scale would crowd around the foot of a spike
_LEVEL_COLOUR, _BLANK = "#D55E00", "#E0E0E0"


class Frame(NamedTuple):
    """The parts of a problem that a panel shows around its function."""

    box: Box
    outline: np.ndarray | None = None  # its chords
    drift: Array | None = None  # a preview of the walker's own velocity, which `forward` does not reverse
    exterior: Raster | None = None  # on the wider rectangle
    probes: Sequence[Point] = ()
    levels: Sequence[float] = ()
    labels: Labels = NO_LABELS
    window: Box | None = None  # the part that the user has zoomed in on
    walls: Walls | None = None

    @classmethod
    def of(cls, view: View, layer: int | None = None) -> "Frame":
        view = view.at_layer(layer)
        edge, grid = view.sampler().edge, view.grid
        drift = view.facts._replace(is_forward=False).velocity(view.array)
        outline = edge and edge.outline.stretched(grid.aspect).chords
        if isinstance(grid, WalledGrid) and outline is not None:
            outline, drift = (
                _within(view.box, outline, grid),
                None if drift is None else _preview_of(view.box, drift, grid),
            )
        frame = cls(view.box, outline, drift, None, view.probes, view.levels, view.labels, walls=view.facts.walls)
        if edge and edge.exterior:
            given = edge.exterior
            return frame.with_exterior(
                lambda x, y: given(stretched(as_points(*grid.to_the_chart(x, y)), 1 / grid.aspect))
            )
        return frame

    def with_exterior(self, function: Callable[[Array, Array], Array]) -> "Frame":
        """Add exterior data, from a function of lists of points that are outside the domain or only just inside."""
        x, y = (np.linspace(*side, 2 * _EXTERIOR_POINTS + 1)[1::2] for side in self._widened())
        points = np.stack(np.meshgrid(x, y, indexing="ij"), axis=-1)
        # matplotlib counts a point in a hole as within a path of several rings, so they are asked one by one.
        within = (Path(ring).contains_points(points.reshape(-1, 2)) for ring in self.path().to_polygons())
        is_inside = reduce(np.logical_xor, within).reshape(points.shape[:2])
        values = np.zeros(is_inside.shape)
        values[~is_inside] = function(*points[~is_inside].T)
        return self._replace(exterior=(x, y, np.ma.MaskedArray(values, is_inside | ~np.isfinite(values))))

    def zoomed(self, look: Look) -> "Frame":
        return self._replace(window=look.window(self.with_margin)) if look.xlim or look.ylim else self

    @property
    def shown(self) -> Box:
        return self.window or self.with_margin

    @property
    def with_margin(self) -> Box:
        """The rectangle, with the margin in which any exterior data is drawn."""
        return self.box if self.exterior is None else self._widened()

    def _widened(self) -> Box:
        """The rectangle with a margin beyond each side that absorbs."""
        absorbs = [[wall is Wall.ABSORBING for wall in pair] for pair in self.walls.pairs] if self.walls else True
        return tuple(map(tuple, (self.box + _MARGIN * np.diff(self.box) * [-1, 1] * absorbs).tolist()))

    def shape(self, look: Look) -> float:
        """The panel's height over its width."""
        (x0, x1), (y0, y1) = self.window or self.box
        to_scale = (y1 - y0) / (x1 - x0)
        if look.aspect == "equal" or (not look.aspect and 1 / _MOST_STRETCHED <= to_scale <= _MOST_STRETCHED):
            return to_scale
        return _STRETCHED_TO if look.aspect in ("", "auto") else float(look.aspect)

    def path(self) -> Path:
        """The outline's rings. Without an outline, the rectangle."""
        if self.outline is None:
            (x0, x1), (y0, y1) = self.box
            return Path([(x0, y0), (x1, y0), (x1, y1), (x0, y1), (x0, y0)], closed=True)
        in_the_square = self.outline / np.diff(self.box)[:, 0]
        following = KDTree(in_the_square[:, 0]).query(in_the_square[:, 1], [1, 2, 3])[1].tolist()
        left, rings = set(range(len(self.outline))), []
        while left:
            chords = [left.pop()]
            while (chord := _next_chord(in_the_square, chords[-1], following[chords[-1]], left)) is not None:
                left.remove(chord)
                chords.append(chord)
            rings.append(Path(self.outline[[*chords, chords[0]], 0], closed=True))
        return Path.make_compound_path(*rings)


def _within(box: Box, chords: Array, grid: WalledGrid) -> Array:
    """Take an outline from the chart of a mesh to the plane, and press what lies outside a box onto its sides."""
    ends = (
        axis.from_the_chart(chords[..., k]).clip(*side)
        for k, (axis, side) in enumerate(zip(grid.axes, box, strict=True))
    )
    pressed = np.stack(list(ends), axis=-1)
    return pressed[np.any(pressed[:, 0] != pressed[:, 1], axis=1)]


def _preview_of(box: Box, preview: Array, grid: WalledGrid) -> Array:
    """Resample a preview from the chart of a mesh to a box."""
    x, y = grid.to_the_chart(*(np.linspace(*side, MOST_POINTS) for side in box))
    return np.array(components_at(preview, grid.widened(0).box, as_points(*np.ix_(x, y))))


def _next_chord(chords: np.ndarray, last: int, nearest: list[int], left: set[int]) -> int | None:
    """The chord that continues a ring. Where rings touch, several begin at the end of one."""
    return next((k for k in nearest if k in left and abs(complex(*(chords[k, 0] - chords[last, 1]))) < 1e-7), None)


def overlap(first: Box, second: Box) -> Box:
    x, y = ((max(a, c), min(b, d)) for (a, b), (c, d) in zip(first, second, strict=True))
    return x, y


def cropped(raster: Raster, window: Box, margin: int) -> Raster:
    """The nodes in a window, and so many more on each side."""
    x, y, u = raster
    spans = (np.searchsorted(nodes, ends) for nodes, ends in zip((x, y), window, strict=True))
    i, j = (slice(max(0, start - margin), stop + margin) for start, stop in spans)
    return x[i], y[j], u[i, j]


def put_axes(axes: Any, frame: Frame, has_y_label: bool = True) -> None:
    x, y = frame.shown
    axes.set(xlim=x, ylim=y, xlabel=plain(frame.labels.get("x", "x")))
    axes.set_ylabel(plain(frame.labels.get("y", "y")) if has_y_label else "")
    axes.tick_params(labelsize=8)
    for axis, (low, high) in ((axes.xaxis, x), (axes.yaxis, y)):
        axis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(FuncFormatter(partial(_tick, high - low)))


def put_outline(axes: Any, frame: Frame, look: Look) -> PathPatch:
    """Draw the outline and the probes, and return the patch to which the inside is clipped."""
    axes.set_aspect("auto")
    axes.set_box_aspect(frame.shape(look))
    outline = PathPatch(
        frame.path(), fill=False, linewidth=0.9, joinstyle="round", clip_on=bool(frame.window), zorder=3
    )
    if frame.exterior:  # it may lie between two dark colours
        outline.set_path_effects([withStroke(linewidth=1.9, foreground="white")])
    axes.add_artist(outline)
    if probes := [point for point in frame.probes if len(point) == 2]:
        axes.plot(*zip(*probes, strict=True), "o", color="white", markeredgecolor="black", markersize=4.5, zorder=4)
    return outline


def put_map(axes: Any, raster: Raster, frame: Frame, colours: ScalarMappable, look: Look, has_contours: bool) -> None:
    """Draw a function as colours, with its flow and contours.

    Without an outline, the domain is the cells of its nodes.
    """
    u = raster[2]
    outline = put_outline(axes, frame, look)
    _put_image(axes, raster, frame.box, colours, frame.outline is not None).set_clip_path(outline)
    if not u.count():
        axes.add_artist(PathPatch(outline.get_path(), facecolor=_BLANK, linewidth=0))
    if frame.exterior:
        _put_image(axes, frame.exterior, frame.with_margin, colours, True).set_zorder(-1)
    if frame.drift is not None:
        put_flow(axes, frame, raster, colours, outline, is_faint=not has_contours)
    if min(u.shape) > 1 and u.count() and np.ptp(u.compressed()) > 1e-9 * np.abs(u).max():
        if has_contours:
            _put_contours(axes, raster, frame, colours, outline)
        for level in frame.levels:
            lines = put_level(axes, raster, frame, level, outline, color=_LEVEL_COLOUR, linewidth=1.8)
            _label(axes, lines, "black", "white")


def _put_image(axes: Any, raster: Raster, box: Box, colours: ScalarMappable, is_continued: bool) -> Any:
    """Draw a raster. If it is continued, it takes the nearest value beyond its nodes, out to the rectangle's sides."""
    x, y, u = raster
    if is_continued and np.ma.is_masked(u) and u.count():
        u = _continued(u)
    if isinstance(colours.norm, LogNorm):
        u = np.ma.maximum(u, colours.get_clim()[0])
    steps = [
        (c[-1] - c[0]) / (len(c) - 1) if len(c) > 1 else c[0] - low for c, (low, _) in zip((x, y), box, strict=True)
    ]
    extent = [end for c, step in zip((x, y), steps, strict=True) for end in (c[0] - 2.5 * step, c[-1] + 2.5 * step)]
    padded = np.ma.MaskedArray(np.pad(u.data, 2, "edge"), np.pad(np.ma.getmaskarray(u), 2, "edge"))
    how = {"origin": "lower", "aspect": "auto", "interpolation": "bilinear" if is_continued else "nearest"}
    return axes.imshow(padded.T, colours.cmap, colours.norm, extent=extent, **how)


def _continued(u: np.ma.MaskedArray) -> np.ma.MaskedArray:
    """Give each masked node the value of the nearest one that is not masked."""
    return u[tuple(distance_transform_edt(np.ma.getmaskarray(u), return_distances=False, return_indices=True))]


def _put_contours(axes: Any, raster: Raster, frame: Frame, colours: ScalarMappable, outline: PathPatch) -> None:
    (x, y, u), marked = raster, frame.levels
    low, high = np.quantile(u.compressed(), _CONTOURED).clip(*colours.get_clim())
    is_log = isinstance(colours.norm, LogNorm)
    is_a_spike = not is_log and high - low < _LEAST_CONTOURED * np.ptp(colours.get_clim())
    if low < high and not is_a_spike and (is_log or type(colours.norm) is Normalize):
        locator = LogLocator(numticks=7) if is_log else MaxNLocator(5, steps=[1, 2, 5, 10])
        margin = 0 if is_log else (high - low) / 50
        levels = [c for c in locator.tick_values(low, high) if low + margin < c < high - margin]
        if levels := [c for c in levels if not np.isclose(c, marked, atol=0).any()]:
            inks = list(map(_ink, colours.to_rgba(np.array(levels))))
            if frame.exterior:  # the first nodes outside hold its data, so a contour near the boundary need not break
                u = np.ma.MaskedArray(u.data, binary_erosion(np.ma.getmaskarray(u), np.ones((3, 3)), border_value=1))
            lines = axes.contour(x, y, u.T, levels, colors=inks, linewidths=0.6, linestyles="solid")
            lines.set_clip_path(outline)
            _label(axes, lines, inks, None)


def put_level(axes: Any, raster: Raster, frame: Frame, level: float, outline: PathPatch, **style: Any) -> Any:
    """Draw the contour of one level. Where the set above it reaches the boundary, the outline bounds it."""
    x, y, u = raster
    if not u.min() < level < u.max():
        return None
    to_the_sides = np.pad(_continued(u).data, 1, "reflect", reflect_type="odd")  # linearly, or a contour has a kink
    sides = ([low, *c, high] for c, (low, high) in zip((x, y), frame.box, strict=True))
    how = {"colors": [style["color"]], "linewidths": style["linewidth"], "linestyles": [style.get("linestyle", "-")]}
    lines = axes.contour(*sides, to_the_sides.T, [level], zorder=2.5, **how)
    lines.set_clip_path(outline)
    return lines


def _label(axes: Any, lines: Any, colours: Any, halo: str | None) -> None:
    for text in axes.clabel(lines, fmt=partial(_spelled, digits=6), fontsize=8, colors=colours) if lines else ():
        text.set_path_effects([withStroke(linewidth=1.2, foreground=halo)] if halo else [])


def put_flow(
    axes: Any, frame: Frame, raster: Raster, colours: ScalarMappable | None, outline: PathPatch, is_faint: bool = False
) -> None:
    """Draw streamlines, wider where the drift is faster, and dark where the map is light.

    Without a map they are grey.
    """
    assert frame.drift is not None
    (x, y, u), shares = raster, np.linspace(0, 1, _STREAM_POINTS)
    box = overlap(frame.shown, frame.box)
    xs, ys = (low + (high - low) * shares for low, high in box)
    behind = u[np.ix_(*(np.abs(nodes - points[:, None]).argmin(axis=1) for nodes, points in ((x, xs), (y, ys))))].T
    across, up = components_at(frame.drift, frame.box, xs + 1j * ys[:, None])
    drift = (across / np.ptp(xs) + 1j * up / np.ptp(ys)) * ~np.ma.getmaskarray(behind)
    if not (fastest := np.abs(drift).max()):
        return
    look: dict[str, Any] = {"color": "0.72", "arrowsize": 0.6, "density": 0.45 if is_faint else 0.65}
    if colours:
        look |= {
            "color": _lightness(colours.to_rgba(behind.filled(0))),
            "cmap": _LINE_COLOURS,
            "norm": Normalize(0.2, 1),
        }
    look["linewidth"] = 0.35 + 0.5 * np.abs(drift) / fastest
    drift, arrows = np.ma.masked_equal(drift / fastest, 0), len(axes.patches)
    # In the rectangle's own coordinates, since far from the origin its points are not evenly spaced to the last digit.
    to_the_page = BboxTransformTo(Bbox(np.transpose(box))) + axes.transData
    flow = axes.streamplot(shares, shares, drift.real, drift.imag, transform=to_the_page, **look)
    for artist in (flow.lines, *axes.patches[arrows:]):
        artist.set(alpha=0.4 if colours else 1, clip_path=outline)


def _lightness(rgba: Any) -> Any:
    return np.asarray(rgba)[..., :3] @ [0.3, 0.6, 0.1]


def _ink(rgba: Any) -> str:
    return "black" if _lightness(rgba) > 0.55 else "white"


def _tick(side: float, value: float, _: int) -> str:
    return _spelled(value if abs(value) > 1e-12 * side else 0, 12)


def _spelled(value: float, digits: int) -> str:
    return f"{'−' if value < 0 else ''}{abs(value):.{digits}g}"
