"""A shape's boundary as short chords, with the inside on their left."""

from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import maximum_filter
from scipy.spatial import KDTree

from ..arrays import Array, Mask
from ..interrupt import blocks
from ..mesh.feature import CHORDS_PER_CELL
from ..mesh.grid import Grid, reflected

_CANDIDATES = 4  # the nearest chord is sought among so many, whose middles are nearest
_BLOCK, _MOST_PROBES = 2**15, 2**10
_SHORTEST = 1e-10  # the direction of a chord that is shorter than so many cells is rounding
_SAME = 1e-7  # points that are closer than so many cells are taken to coincide


class Nearest(NamedTuple):
    distance: Array  # positive inside
    angle: Array  # between the normal and the nearer axis, up to π/4


class Outline:
    """A boundary, in which chords[k] holds a start and an end as (x, y). h is the width of the mesh that it serves.

    They lie in the plane in which that mesh's cells are square.
    """

    def __init__(self, chords: Array, h: float) -> None:
        self.chords = chords[np.hypot(*(chords[:, 1] - chords[:, 0]).T) > _SHORTEST * h]
        self.h = h
        # Points of the plane are complex numbers here.
        self._starts, ends = np.ascontiguousarray(self.chords, float).view(complex)[..., 0].T
        self._lengths = np.abs(ends - self._starts)
        self._tangents = (ends - self._starts) / self._lengths
        self.middles = (self._starts + ends) / 2
        self._last_probes: tuple[np.ndarray, Array] = np.empty(0), np.empty(0)

    @classmethod
    def of_rings(cls, rings: Iterable[ArrayLike], h: float) -> "Outline":
        """Cut rings of vertices into chords. Each ring must run with the inside on its left."""
        chords = []
        for vertices in map(np.array, rings):
            sides = np.roll(vertices, -1, axis=0) - vertices
            counts = np.maximum(1, np.ceil(np.hypot(*sides.T) * CHORDS_PER_CELL / h - 1e-6)).astype(int)
            side = np.repeat(np.arange(len(vertices)), counts)
            shares = (np.arange(len(side)) - (np.cumsum(counts) - counts)[side]) / counts[side]
            starts = vertices[side] + shares[:, None] * sides[side]
            chords.append(np.stack([starts, np.roll(starts, -1, axis=0)], axis=1))
        return cls(np.concatenate(chords), h)

    def stretched(self, factor: float) -> "Outline":
        """The outline with y multiplied by a factor."""
        return self if abs(factor - 1) < 1e-9 else Outline(self.chords * (1, factor), self.h)

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(pairs(self.middles), balanced_tree=False)

    def nearest(self, points: np.ndarray) -> Nearest:
        """The distance and the angle of the normal, for a list of points x + iy."""
        distance, inwards = self.approach(points)
        return Nearest(distance, folded(inwards))

    def distance_of_probes(self, points: np.ndarray) -> Array:
        """The distances of points, remembered from the last call.

        A sweep asks for the same few points in every case, and one far from the outline is slow to look up.
        """
        probes, distance = self._last_probes
        if not np.array_equal(probes, points):
            distance = self.approach(points)[0]
            if len(points) <= _MOST_PROBES:
                self._last_probes = points.copy(), distance
        return distance.copy()

    def approach(self, points: np.ndarray) -> tuple[Array, np.ndarray]:
        """Return each point's distance, positive inside, and the unit vector along which that grows."""
        if len(points) > _BLOCK:
            distances, directions = zip(
                *(self.approach(points[run]) for run in blocks(len(points), _BLOCK)), strict=True
            )
            return np.concatenate(distances), np.concatenate(directions)
        count = min(_CANDIDATES, len(self.chords))
        chords = self._tree.query(pairs(points), list(range(1, count + 1)))[1]
        offsets = self.offsets_from(points[:, None], chords)
        lengths = np.abs(offsets)
        best = np.arange(len(points)), lengths.argmin(axis=1)
        # At a corner two chords share the nearest point, and the side is told by their mean normal.
        tied = np.abs(offsets - offsets[best][:, None]) <= 10 * _SHORTEST * self.h
        inwards = (1j * self._tangents[chords] * tied).sum(axis=1)
        distance = np.copysign(lengths[best], (offsets[best] * inwards.conj()).real)
        is_clear = lengths[best] > _SAME * self.h
        normals = 1j * self._tangents[chords[best]]
        return distance, np.divide(offsets[best], distance, out=normals, where=is_clear)

    def offsets_from(self, points: np.ndarray, chords: np.ndarray) -> np.ndarray:
        """The vector to each point from the nearest place on the chord that goes with it."""
        offsets, tangents = points - self._starts[chords], self._tangents[chords]
        return offsets - tangents * np.clip((offsets * tangents.conj()).real, 0, self._lengths[chords])

    def is_symmetric(self, grid: Grid, axis: int) -> bool:
        """Whether the reflection in the middle of one axis of a mesh leaves it as it is."""
        images = reflected(self.middles, grid, axis)
        glance = images[:: max(1, len(images) // 16)]  # a point far from the outline is slow to look up
        runs = (images[run] for run in blocks(len(images), _BLOCK))
        return all(self._passes_through(points) for points in (glance, *runs))

    def _passes_through(self, points: np.ndarray) -> bool:
        others = points[~self.is_within(points, _SAME * self.h)]
        return bool(np.all(np.abs(self.approach(others)[0]) < _SAME * self.h))

    def is_within(self, points: np.ndarray, distance: float) -> Mask:
        """Whether the middle of a chord is that near to each point."""
        return np.isfinite(self._tree.query(pairs(points), distance_upper_bound=distance)[0])

    def nodes_within(self, cells: int, grid: Grid) -> Mask:
        """The nodes that are within so many cells, along each axis, of a node that the outline passes."""
        is_passed = np.zeros(grid.shape, bool)
        is_passed[grid.nearest_nodes(self.middles)] = True
        return maximum_filter(is_passed, 2 * cells + 1)

    def coverage(self, grid: Grid) -> Array:
        """The share of each node's hat that lies inside, by Green's theorem along the chords.

        The outline must lie at least two cells within the mesh.
        """
        x, y = grid.indices_of(self.middles)
        rises = (self.chords[:, 1, 1] - self.chords[:, 0, 1]) / grid.h
        i, j = np.floor(x).astype(int), np.floor(y).astype(int)
        x, y = x - i, y - j
        steps = np.zeros(np.add(grid.cells, 1))
        for a, across in enumerate(((1 - x) ** 2 / 2, 0.5 + x * (1 - x), x**2 / 2)):
            for b, along in enumerate((1 - y, y)):
                np.add.at(steps, (i + a, j + b), -rises * across * along)
        return steps.cumsum(axis=0)[:-2, :-2]

    @cached_property
    def normals(self) -> np.ndarray:
        """The inward normals of the chords."""
        return 1j * self._tangents


def pairs(points: np.ndarray) -> Array:
    """View points x + iy as rows (x, y)."""
    return np.ascontiguousarray(points, complex).view(float).reshape(-1, 2)


def folded(directions: np.ndarray) -> Array:
    """The angle between each direction x + iy and the nearer axis."""
    x, y = np.abs(directions.real), np.abs(directions.imag)
    return np.arctan2(np.minimum(x, y), np.maximum(x, y))
