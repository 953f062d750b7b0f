"""The correction for detail in g that lies within a few cells of the boundary.

A flight lands at a small distance t from the boundary with a density like t^-s, where s = β/2. So a thin layer
or a speck there counts for far more than its area, and a jump for more than a mesh can place. The difference
between g and the interpolant of its values on the mesh is integrated with that weight along each chord's
normal. Put just inside as a source, the result has the same effect on the solution.
"""

import math

import numpy as np

from ..arrays import Array
from ..averaging.cubature import Cubature, Points
from ..averaging.data import FULL_PRECISION, Data
from ..averaging.interpolant import Interpolant
from ..boundary.outline import Outline
from ..mesh.boxes import Boxes
from ..mesh.feature import Feature, FeatureKind
from ..mesh.grid import Grid
from .data import Continued

REACH = 6  # the cells along a normal that are examined

_LEVELS, _RATIO = 5, 4.0  # a normal is cut into so many pieces, each shorter than the last by this ratio
_TOUCHING = 1e-6  # g is sampled so many cells outside, for its value on the boundary itself
_DEPTH = 1.5  # the source is put so many cells inside
_SPLITS, _LOOSEST = 2000, 3e-3


def rim_error(
    g: Data, outline: Outline, chords: np.ndarray, grid: Grid, G: Array, s: float, rates: Array
) -> tuple[Array, Feature]:
    """Return that source on the mesh of G, for the `fractional` constant, and the feature where it is largest.

    It is that of these chords only, each of which is crossed at its own rate.
    """
    h, seen = grid.h, Interpolant.of(grid.nodes, G)
    starts, ends = outline.chords[chords].transpose(1, 0, 2) @ np.array([1, 1j])
    outwards, reach = -outline.normals[chords], _clear_reach(outline, chords)

    def away(chord: np.ndarray, j: Array) -> Array:
        return reach[chord] * np.exp(-math.log(_RATIO) * np.minimum(j, _LEVELS))

    def point(chord: np.ndarray, i: Array, j: Array) -> np.ndarray:
        """The point at the position i along the chords, and j along the pieces of their normals, counted inwards."""
        return starts[chord] + (i - chord) * (ends - starts)[chord] + outwards[chord] * away(chord, j)

    def weight(chord: np.ndarray, j: Array) -> Array:
        """The landing density t^-s times dt/dj. A last piece stays in one place, and stands for all that is nearer."""
        return away(chord, j) ** (1 - s) * np.where(j < _LEVELS, math.log(_RATIO), 1 / (1 - s))

    def difference(z: np.ndarray) -> Array:
        return np.nan_to_num(g.at(z) - seen.at(z.real, z.imag), posinf=0, neginf=0)

    def integrand(i: Array, j: Array) -> Array:
        chord = np.minimum(i.astype(int), len(chords) - 1)
        return weight(chord, j) * (1 - _RATIO**-j) ** 2 * difference(point(chord, i, j))

    def bound(boxes: Boxes) -> Array:
        chord = boxes.x0.astype(int)
        corners = np.array([point(chord, i, j) for i in (boxes.x0, boxes.x1) for j in (boxes.y0, boxes.y1)])
        return weight(chord, boxes.y0) * g.roughness(Boxes.around(corners))

    integrals, by_level = np.zeros(len(chords)), np.zeros(_LEVELS + 1)

    def add(points: Points) -> None:
        masses = (points.weights * points.values).sum(axis=(1, 2))
        np.add.at(integrals, points.owner, masses)
        np.add.at(by_level, points.y[:, 0, 0].astype(int), np.abs(masses))

    owner, level = np.divmod(np.arange((_LEVELS + 1) * len(chords)), _LEVELS + 1)
    # This is a small correction, of which a good part counts as an error anyway.
    tolerance = min(_LOOSEST, g.tolerance * (g.tolerance / FULL_PRECISION) ** 0.5)
    data = Data(integrand, g.bound and bound, tolerance=tolerance)
    Cubature(data, 0.0, add, is_narrow=g.is_loose).over(Boxes.cells(owner, level), owner, _SPLITS)
    # Only a chord's ends lie on the very boundary, so only they show a layer that is thinner than the last piece.
    every, deepest = np.arange(len(chords)), np.full(len(chords), float(_LEVELS))
    first, last = (
        difference(end + _TOUCHING * h * outwards) - difference(end + away(every, deepest) * outwards)
        for end in (starts, ends)
    )
    nearest = np.where(np.abs(first) < np.abs(last), first, last) * weight(every, deepest)
    masses = rates * (integrals + nearest) * np.abs(ends - starts) * math.gamma(1 + s) / math.gamma(1 - s)

    middles = outline.middles[chords]
    source = _on_hats(middles - _DEPTH * h * outwards, masses / (_DEPTH * h) ** s, grid)
    worst = np.abs(masses).argmax()
    shares = np.cumsum([*by_level, np.abs(nearest).sum()])  # the farthest piece that matters gives the size
    size = REACH * h * _RATIO ** -float(np.argmax(shares >= shares[-1] / 5) + 1)
    return source, Feature(FeatureKind.EXTERIOR, complex(middles[worst]), min(h, size) / 2)


def touching_gap(data: Continued, chords: np.ndarray, grid: Grid) -> Array:
    """The amount by which the continuation misses g on the boundary itself, spread over the nodes just inside."""
    outline = data.outline
    ends = outline.chords[chords].transpose(1, 0, 2) @ np.array([1, 1j])
    inwards = outline.normals[chords]
    gaps = [np.nan_to_num(np.abs(data.g.at(end - _TOUCHING * grid.h * inwards) - data(end)), posinf=0) for end in ends]
    masses = np.minimum(*gaps) * np.abs(ends[1] - ends[0]) * grid.h
    return _on_hats(outline.middles[chords] + _DEPTH * grid.h * inwards, masses, grid)


def _clear_reach(outline: Outline, chords: np.ndarray) -> Array:
    """The length for which each normal can be followed before it comes near the shape again."""
    reach = np.full(len(chords), REACH * outline.h)
    for _ in range(6):
        tips = outline.middles[chords] - reach * outline.normals[chords]
        is_crowded = outline.nearest(tips).distance > -0.7 * reach
        if not is_crowded.any():
            break
        reach[is_crowded] /= 2
    return reach


def _on_hats(points: np.ndarray, masses: Array, grid: Grid) -> Array:
    """Spread point masses over the nodes with the weights of their hats, as a density on squares."""
    places, density = np.array(grid.indices_of(points)), np.zeros(grid.shape)
    for corner in np.ndindex(*[2] * grid.dimension):
        nodes = places.astype(int) + np.array(corner)[:, None]
        np.add.at(density, tuple(nodes), math.prod(1 - np.abs(places - nodes), start=masses) / grid.h**2)
    return density
