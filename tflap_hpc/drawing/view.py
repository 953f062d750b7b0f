"""One solved case, as far as it takes to draw it, and what a user may choose about the picture."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple, cast

import numpy as np

from ..equations.interface import Facts
from ..equations.words import NO_LABELS, Labels
from ..errors import TflapError, suggest
from ..numerics.convergence.limit import Limit
from ..numerics.mesh.grid import Box, Grid, Point
from ..numerics.mesh.preview import preview_at
from ..numerics.solutions.solution import Sampler
from ..problems.formulas.scalars import named, number, text
from ..problems.terms.catalogue import TERMS

Raster = tuple[np.ndarray, np.ndarray, np.ma.MaskedArray]  # x, y or None, and the values, masked outside a shape
SCALES = ("linear", "log")
ASPECTS = ("equal", "auto")


def thinning_step(grid: Grid, most: int) -> int:
    """The step between the nodes that are drawn, to leave about so many a side."""
    return min(-(-max(grid.shape) // most), *grid.shape)


def raster_of(grid: Grid, step: int, values: np.ma.MaskedArray) -> Raster:
    """The raster of values that have been thinned by this step."""
    x, y = (nodes if nodes is None else nodes[step - 1 :: step] for nodes in (grid.x, grid.y))
    return cast(Raster, (x, y, values))


class View(NamedTuple):
    """One solved case, with all that it takes to draw it."""

    facts: Facts
    grid: Grid
    name: str  # the name of u
    array: Callable[[str], np.ndarray]  # gives an array by its name in a result file
    raster: Callable[[int, str, int | None], Raster]  # gives an array or one layer of it, at about so many nodes a side
    sampler: Callable[[], Sampler]
    limits: Mapping[str, Limit]
    values: Mapping[str, Any]  # the same quantities on this mesh
    layers: Sequence[int]  # the modes or times that are chosen
    probes: Sequence[Point] = ()
    levels: Sequence[float] = ()
    labels: Labels = NO_LABELS
    part: Box = ()  # of an unbounded domain, if that is not its window

    def for_zoom(self, look: "Look") -> "View":
        """The view with rasters that are fine enough for the part that is shown."""
        if self.grid.is_unbounded:
            return self._of_a_part(look)
        sides = zip((look.xlim, look.ylim), self.grid.box, strict=False)
        zoom = max(math.ceil((b - a) / (ends[1] - ends[0])) if ends else 1 for ends, (a, b) in sides)
        return self._replace(raster=lambda most, name, layer: self.raster(most * zoom, name, layer))

    def at_layer(self, layer: int | None) -> "View":
        """The view with the terms and the exterior data of one time, by default the last that is chosen."""
        stack = self.facts.equation.layers
        if not (stack and stack.is_in_time):
            return self
        layer = self.layers[-1] if layer is None else layer
        t, preview = float(self.array(stack.along)[layer]), partial(preview_at, self.array, layer, self.grid.dimension)
        return self._replace(
            array=lambda name: preview(name) if name in TERMS else self.array(name),
            sampler=lambda: self.sampler().at_time(t),
        )

    @property
    def box(self) -> Box:
        """The part of the domain that is drawn."""
        return self.part or self.grid.box

    def _of_a_part(self, look: "Look") -> "View":
        """The view of an unbounded domain's window, or of any part that the user chooses.

        A curve keeps its nodes. A map needs evenly spaced ones, so it takes the nearest node to each of those.
        """
        assert self.facts.walls
        sides = zip((look.xlim, look.ylim), self.grid.box, self.facts.walls.domain(self.grid.box), strict=False)
        part = tuple((max(ends[0], low), min(ends[1], high)) if ends else own for ends, own, (low, high) in sides)
        if any(low >= high for low, high in part):
            raise TflapError("xlim and ylim leave nothing of the domain to show; choose a part of it")

        def raster(most: int, name: str, layer: int | None) -> Raster:
            *nodes, values = self.raster(max(self.grid.shape), name, layer)
            if self.grid.dimension == 1:
                first, last = np.searchsorted(nodes[0], part[0])
                shown = slice(max(0, first - 1), last + 1, 1 + (last - first) // most)
                return nodes[0][shown], nodes[1], values[shown]
            counts = (min(most, max(2, round((b - a) / h))) for (a, b), h in zip(part, self.grid.widths, strict=True))
            x, y = (a + (b - a) * (np.arange(n) + 0.5) / n for (a, b), n in zip(part, counts, strict=True))
            i, j = (
                axis.position(c).round().astype(int).clip(1, axis.size) - 1
                for axis, c in zip(self.grid.axes, (x, y), strict=True)
            )
            return x, y, values[np.ix_(i, j)]

        return self._replace(raster=raster, part=part)

    def best(self, name: str) -> Any:
        """The limit, or where there is none the value on this mesh."""
        limit = self.limits.get(name, Limit()).value
        return np.where(np.isnan(limit), self.values[name], limit)


class Look(NamedTuple):
    """The user's choices for a picture. An empty one means whatever suits the data."""

    title: str = ""
    aspect: str | float = ""  # equal, auto, or a panel's height over its width
    scale: str = ""  # of the colours, or of the vertical axis of curves
    range: Sequence[float] = ()  # the two ends of that scale
    xlim: Sequence[float] = ()  # the part of the horizontal axis to show
    ylim: Sequence[float] = ()

    def checked(self) -> "Look":
        named("title", text, self.title)
        if named("scale", text, self.scale) not in ("", *SCALES):
            raise TflapError(f"unknown scale {self.scale!r}; {suggest(str(self.scale), SCALES)}")
        is_a_word = isinstance(self.aspect, str) and self.aspect in ("", *ASPECTS)
        if not (is_a_word or 0.05 <= _number(self.aspect) <= 20):
            fix = "give equal, auto, or a panel's height over its width, like 0.75"
            raise TflapError(f"the aspect {self.aspect!r} is out of range; {fix}")
        ends = _ends("range", self.range, is_log=self.scale == "log")
        aspect = self.aspect if is_a_word else _number(self.aspect)
        return self._replace(aspect=aspect, range=ends, xlim=_ends("xlim", self.xlim), ylim=_ends("ylim", self.ylim))

    def window(self, whole: Box) -> Box:
        """The part of the plane to show, which is `whole` unless the user zooms."""
        x, y = ((float(ends[0]), float(ends[1])) for ends in (self.xlim or whole[0], self.ylim or whole[1]))
        if any(low >= b or high <= a for (low, high), (a, b) in zip((x, y), whole, strict=True)):
            sides = " and ".join(f"{name} from {a:.12g} to {b:.12g}" for name, (a, b) in zip("xy", whole, strict=True))
            raise TflapError(f"xlim and ylim leave nothing of the map to show; it has {sides}")
        return x, y


def _ends(name: str, given: Any, is_log: bool = False) -> tuple[float, ...]:
    """The two ends of an axis, or none."""
    ends = [] if given is None else [_number(end) for end in (given if np.iterable(given) else [given])]
    is_in_order = len(ends) == 2 and (0 if is_log else -math.inf) < ends[0] < ends[1] < math.inf
    if isinstance(given, str) or (ends and not is_in_order):
        fix = "give its lower end and then its upper one" + (", both above 0 for the scale log" if is_log else "")
        raise TflapError(f"the {name} {str(given)[:60]} cannot be drawn; {fix}")
    return tuple(ends)


def _number(value: Any) -> float:
    try:
        return number(value)
    except TflapError:
        return math.nan
