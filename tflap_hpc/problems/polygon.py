"""A shape with straight sides, which may have holes and several pieces. shapely says whether it is valid."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import TflapError
from ..numerics.arrays import Array, Mask, as_floats
from ..numerics.mesh.grid import Box, Grid, Point
from ..text import exact_point

MAX_VERTICES = 10_000
ANTIMERIDIAN = "If it crosses the antimeridian, cut it there in two, or let its longitudes run on past 180"

_LEAST_FILL = 0.02  # a polygon whose own box fills a smaller share of its rectangle gets a warning
_ON_A_SIDE = 1e-9  # a node within so many cells of a side counts as on the boundary, and so as outside
_REPEATED = 1e-9  # two vertices that are closer than this share of the polygon's size are meant as one
_SEGMENTS, _SHALLOW = 4, 0.25
"""The sides of a quarter circle in a buffer, and the depth in radii that a corner may have."""
_EXAMPLE = "like [[0, 0], [1, 0], [0, 1]]"


_NOT_VALID = {
    "Hole lies outside shell": "a hole lies outside its outer ring near {}; give each piece its own list of rings",
    "Holes are nested": "a hole lies within another near {}; give a pond on an island its own list of rings",
    "Nested shells": "one piece lies within another near {}; if that is an island, make it a hole of the outer piece",
    "Interior is disconnected": "its holes cut it in two near {}; give the two sides as separate pieces",
}
_CROSSING = "it crosses or touches itself near {}; list the vertices of each ring in their order round the boundary"

Ring = tuple[Point, ...]  # it has the inside on its left and starts at its least vertex, however it was given


@dataclass(frozen=True, slots=True)
class Polygon:
    pieces: tuple[tuple[Ring, ...], ...]  # each is its outer ring, and then its holes

    @classmethod
    def of(cls, pieces: Sequence[Sequence[ArrayLike]]) -> "Polygon":
        """Check and normalise a user's pieces. A ring may run in either direction, and may repeat its first vertex."""
        import shapely

        rings = [[distinct_vertices(ring) for ring in piece] for piece in pieces]
        check_count(sum(len(ring) for piece in rings for ring in piece))
        if not _geometry(rings).is_valid:  # perhaps only because a vertex is repeated with a rounding error
            rings = [list(map(_without_repeats, piece)) for piece in rings]
        if not (geometry := _geometry(rings)).is_valid:
            reason, _, place = shapely.is_valid_reason(geometry).rstrip("]").partition("[")
            near = exact_point(*map(float, place.split()[:2]))
            cause = _NOT_VALID.get(reason, _CROSSING).format(near)
            may_wrap = any((np.abs(ring) <= (180, 90)).all() and np.ptp(ring[:, 0]) > 180 for ring in chain(*rings))
            raise TflapError(f"the polygon is not valid: {cause}" + (f". {ANTIMERIDIAN}" if may_wrap else ""))
        ordered = ((_ring(outer, True), *sorted(_ring(hole, False) for hole in holes)) for outer, *holes in rings)
        return cls(tuple(sorted(ordered)))

    @classmethod
    def rectangle(cls, box: Box) -> "Polygon":
        (x0, x1), (y0, y1) = box
        return cls(((((x0, y0), (x1, y0), (x1, y1), (x0, y1)),),))

    @property
    def rings(self) -> list[Ring]:
        return [ring for piece in self.pieces for ring in piece]

    @property
    def vertices(self) -> Ring:
        return tuple(vertex for ring in self.rings for vertex in ring)

    @property
    def bounds(self) -> Box:
        x, y = ((min(c), max(c)) for c in zip(*self.vertices, strict=True))
        return x, y

    @property
    def text(self) -> str:
        holes = len(self.rings) - len(self.pieces)
        kind = f"of {len(self.pieces)} piece(s) and {holes} hole(s) " if len(self.rings) > 1 else ""
        return f"in the polygon {kind}" + " ".join(exact_point(x, y) for x, y in self.vertices[:30])

    @property
    def geometry(self) -> Any:
        """The same shape as shapely's MultiPolygon."""
        return _geometry(self.pieces)

    @property
    def area(self) -> float:
        return float(self.geometry.area)

    def bracket(self, radius: float, box: Box) -> "tuple[Polygon, Polygon] | None":
        """Two polygons, with and without all that is within the radius of the thin gaps and parts of this one.

        A place is thin if no disk of that radius fits there. The result is None if no place is thin, or if every place
        is.
        """
        import shapely

        own, (x0, x1), (y0, y1) = self.geometry, *box
        # A corner that only just reaches beyond the disks does not count.
        gaps = own.buffer(radius, _SEGMENTS).buffer(-(1 + _SHALLOW) * radius, _SEGMENTS).difference(own)
        parts = own.difference(own.buffer(-radius, _SEGMENTS).buffer((1 + _SHALLOW) * radius, _SEGMENTS))
        thin = gaps.union(parts).buffer(radius, _SEGMENTS)
        grown, shrunk = _of_geometry(own.union(thin) & shapely.box(x0, y0, x1, y1)), _of_geometry(own - thin)
        return (grown, shrunk) if shrunk.pieces and not thin.is_empty else None

    def stretched(self, factor: float) -> "Polygon":
        """The polygon with y multiplied by a factor."""
        if factor == 1:
            return self
        return Polygon(tuple(tuple(tuple((x, y * factor) for x, y in ring) for ring in piece) for piece in self.pieces))

    def speck(self, size: float) -> Ring | None:
        """A hole or a piece that is no wider than this, if it has one."""
        return next((ring for ring in self.rings if np.ptp(ring, axis=0).max() <= size), None)

    def whole_box(self) -> Box:
        """The smallest rectangle with whole-number corners that holds it."""
        x, y = ((float(math.floor(min(c))), float(math.ceil(max(c)))) for c in self.bounds)
        return x, y

    def tighter_box(self, box: Box, h: float) -> Box | None:
        """The least rectangle around it whose corners are nodes of that one's mesh, if it is very much smaller."""
        sides = []
        for (low, _), along in zip(box, self.bounds, strict=True):
            first, last = math.floor((min(along) - low) / h + 1e-9), math.ceil((max(along) - low) / h - 1e-9)
            ends = (round((low + cells * h) / h * 1e6) * h / 1e6 for cells in (first, max(last, first + 2)))
            start, stop = (float(f"{end:.15g}") for end in ends)
            sides.append((min(start, *along), max(stop, *along)))
        share = math.prod((b - a) / (d - c) for (a, b), (c, d) in zip(sides, box, strict=True))
        return (sides[0], sides[1]) if share < _LEAST_FILL else None

    def check_within(self, box: Box) -> None:
        (x0, x1), (y0, y1) = box
        for x, y in self.vertices:
            if not (x0 <= x <= x1 and y0 <= y <= y1):
                raise TflapError(
                    f"the vertex {exact_point(x, y)} is outside the rectangle; enlarge that, or leave it out"
                )

    def holds(self, x: Array, y: Array) -> Mask:
        import shapely

        return np.asarray(shapely.contains_xy(self.geometry, x, y))

    def on(self, grid: Grid) -> Mask:
        """The nodes that are inside however they are nudged."""
        sides = np.concatenate([np.stack([ring, np.roll(ring, -1, axis=0)], axis=1) for ring in self.rings])
        cells = (sides - (grid.x[0], grid.y[0])) / grid.widths
        inside = np.ones(grid.shape, bool)
        for nudge in ((1, 0.6), (-1, 0.6), (1, -0.6), (-1, -0.6)):
            inside &= _odd_crossings(cells + _ON_A_SIDE * np.array(nudge), grid.shape)
        return inside


def check_count(vertices: int) -> None:
    if vertices > MAX_VERTICES:
        fix = "simplify it, for example with shapely's `simplify`"
        raise TflapError(f"the polygon has {vertices:,} vertices, more than the limit of {MAX_VERTICES:,}; {fix}")


def distinct_vertices(points: ArrayLike) -> Array:
    """Check the vertices of a ring, and drop each that equals the next."""
    try:
        given = as_floats(points) + 0.0
    except (TypeError, ValueError, OverflowError):
        given = np.empty(0)
    if given.ndim != 2 or given.shape[1] != 2 or not (np.abs(given) < 1e100).all():
        raise TflapError(f"a polygon is a list of points with finite x and y, {_EXAMPLE}")
    distinct = given[(given != np.roll(given, -1, axis=0)).any(axis=1)]
    if len(distinct) < 3:
        near = f" near {exact_point(*given[0])}" if len(given) else ""
        raise TflapError(
            f"a polygon needs 3 different vertices or more, {_EXAMPLE}; the ring{near} has {len(distinct)}"
        )
    return distinct


def _without_repeats(ring: Array) -> Array:
    same = _REPEATED * np.hypot(*(ring - ring[0]).T).max() + 4 * math.ulp(np.abs(ring).max())
    is_new = np.hypot(*(ring - np.roll(ring, 1, axis=0)).T) > same
    is_new[0], is_new[-1] = True, is_new[-1] and is_new[0]
    return ring[is_new] if is_new.sum() >= 3 else ring


def _geometry(pieces: Sequence[Sequence[Any]]) -> Any:
    import shapely  # it loads only when there is a polygon

    return shapely.MultiPolygon([(outer, holes) for outer, *holes in pieces])


def _of_geometry(geometry: Any) -> Polygon:
    """Convert from shapely, without the checks that a user's polygon gets."""
    import shapely

    def pieces() -> Iterator[tuple[Ring, ...]]:
        for part in shapely.get_parts(geometry):
            if part.geom_type == "Polygon" and part.area:
                outer, *holes = (np.array(ring.coords)[:-1] for ring in (part.exterior, *part.interiors))
                yield _ring(outer, True), *(_ring(hole, False) for hole in holes)

    return Polygon(tuple(pieces()))


def _ring(vertices: Array, is_outer: bool) -> Ring:
    import shapely

    points = [(x, y) for x, y in vertices.tolist()]
    if shapely.LinearRing(points).is_ccw != is_outer:
        points.reverse()
    first = points.index(min(points))
    return (*points[first:], *points[:first])


def _odd_crossings(sides: np.ndarray, shape: tuple[int, ...]) -> Mask:
    """Whether an odd number of sides pass below each node (i, j)."""
    flips = np.zeros((shape[0], shape[1] + 1), bool)
    for (x0, y0), (x1, y1) in sides.tolist():
        i = np.arange(max(0, math.ceil(min(x0, x1))), min(shape[0], math.ceil(max(x0, x1))))
        if len(i):
            flips[i, np.ceil(y0 + (i - x0) / (x1 - x0) * (y1 - y0)).clip(0, shape[1]).astype(int)] ^= True
    return np.logical_xor.accumulate(flips[:, :-1], axis=1)
