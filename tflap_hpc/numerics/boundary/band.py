"""A solution along the normal through each node near the boundary, where it is no polynomial. Lengths are in cells.

The nodes' hats add up to 1, so an integral over the domain is a sum of integrals against them. Within one hat the
boundary is taken as straight, and u as the exterior data plus the profile times a linear function.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter

from ..grid import Array, Grid
from ..spline import cubic_weights
from .coverage import coverage
from .outline import Outline
from .reading import Edge

MARGIN = 2  # nodes around the mesh, whose hats may meet the domain
DEPTH = 4.0  # of the band
_MEASURED = 7  # cells from the boundary, up to which a node's depth is found
_SAMPLES = 48  # along a normal
_LOG_D = np.arange(-6.4, 2.9, 0.5)  # at which a profile is worked out
_THINNEST = 0.01  # a hat's width along the normal, for one of its two factors


class Normals(NamedTuple):
    """Each is [node, sample along its normal]."""

    values: Array
    slopes: Array  # along the boundary
    excess: Array  # of the values over the exterior data


class Band:
    """Its arrays are on the mesh with a margin. An initial value does not have the profile yet."""

    def __init__(self, edge: Edge, grid: Grid, has_profile: bool = True) -> None:
        larger = grid.widened(MARGIN, MARGIN)
        nodes, covered = larger.square.x[:, None] + 1j * larger.square.y, coverage(edge.outline, larger.square)
        self.depth, inwards = depths(edge.outline, larger)
        self.nodes = (-np.abs(inwards.real) - np.abs(inwards.imag) < self.depth) & (self.depth < DEPTH)

        points, self._inwards, d = nodes[self.nodes], inwards[self.nodes], self.depth[self.nodes][:, None]
        a, b = (np.maximum(np.abs(part), _THINNEST)[:, None] for part in (self._inwards.real, self._inwards.imag))
        first, steps = np.maximum(d - a - b, 1e-9), np.linspace(0, 1, _SAMPLES)
        self.distances = first + (d + a + b - first) * np.where(d < a + b, steps**3, steps)
        self._offsets = self.distances - d
        # Between each two samples: the share of the hat. A corner or a bend changes their sum.
        shares = np.maximum(np.diff(_share_below(self._offsets, a, b)), 1e-30)
        self.shares = shares * (np.clip(covered[self.nodes], 0, 1) / shares.sum(axis=1))[:, None]

        edge = edge if has_profile else edge._replace(exterior=None)
        V = _tabulated(edge.profile_at(points, grid), len(points)) if has_profile else np.ones_like
        self._fit, self._V = edge.plane_fit(grid.square, points, V), V(self.distances)
        self._exterior = np.zeros((len(points), 3))
        if edge.exterior:
            left, right, below, above = (edge.exterior(points + grid.h / 2 * step) for step in (-1, 1, -1j, 1j))
            self._exterior = np.column_stack([edge.exterior(points), right - left, above - below])

    def along_the_normals(self, u: Array) -> Normals:
        (ratio, ratio_slope), (given, given_slope) = map(self._of_planes, (self._fit.planes(u), self._exterior))
        return Normals(given + ratio * self._V, given_slope + ratio_slope * self._V, ratio * self._V)

    def hat_integrals(self, u: Array) -> Array:
        """Of u over the domain, against each node's hat."""
        values = np.pad(u, MARGIN)
        around = sum(np.roll(values, step, axis) for axis in (0, 1) for step in (1, -1))
        integrals = (values + (around - 4 * values) / 12) * (self.depth >= DEPTH)
        along = self.along_the_normals(u).values
        integrals[self.nodes] = np.sum(self.shares * (along[:, 1:] + along[:, :-1]), axis=1) / 2
        return integrals

    def _of_planes(self, planes: Array) -> tuple[Array, Array]:
        """From each one's value and slopes along x and y: its values along the normal, and its slope across that."""
        slope = ((planes[:, 1] + 1j * planes[:, 2]) * self._inwards.conj())[:, None]
        return planes[:, :1] + slope.real * self._offsets, slope.imag


def depths(outline: Outline, grid: Grid) -> tuple[Array, np.ndarray]:
    """Of each node, positive inside, and its normal. Far from the boundary only the sign is right."""
    nodes = grid.square.x[:, None] + 1j * grid.square.y
    passed, is_passed = np.round((outline.middles - nodes[0, 0]) / grid.h), np.zeros(grid.shape, bool)
    is_passed[passed.real.astype(int), passed.imag.astype(int)] = True
    is_measured = maximum_filter(is_passed, 2 * _MEASURED + 1)
    depth, inwards = (
        np.where(coverage(outline, grid.square) > 0.5, 1.0, -1.0) * _MEASURED,
        np.zeros(grid.shape, complex),
    )
    distance, inwards[is_measured] = outline.approach(nodes[is_measured])
    depth[is_measured] = distance / grid.h
    return depth, inwards


def _tabulated(V: Callable[[Array], Array], count: int) -> Callable[[Array], Array]:
    """The profiles at so many points, by cubics in log V against log d. Closer in, each goes on as a power."""
    table = np.log(np.maximum(V(np.tile(np.exp(_LOG_D), (count, 1))), 1e-300))

    def values(d: Array) -> Array:
        places = (np.log(d) - _LOG_D[0]) / (_LOG_D[1] - _LOG_D[0])
        within = places.clip(1, len(_LOG_D) - 2)
        below = within.astype(int).clip(max=len(_LOG_D) - 3)
        steps = enumerate(cubic_weights(within - below), -1)
        logs = sum(weights * np.take_along_axis(table, below + step, axis=1) for step, weights in steps)
        return np.exp(logs + np.minimum(places - 1, 0) * (table[:, 1:2] - table[:, :1]))

    return values


def _share_below(t: Array, a: Array, b: Array) -> Array:
    """Of a hat, up to t along a normal with these components. It is that of a sum of two triangular variables."""
    steps = (-1, 1), (0, -2), (1, 1)
    powers = (p * q * np.square(np.square(np.maximum(t + i * a + j * b, 0))) for i, p in steps for j, q in steps)
    return sum(powers, np.zeros(t.shape)) / (24 * a * a * b * b)
