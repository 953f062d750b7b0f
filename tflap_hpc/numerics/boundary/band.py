"""The band of nodes near the boundary, where a solution is no polynomial and is read along normals.

Lengths are in cells.

The nodes' hats add up to 1, so an integral over the domain is a sum of integrals against them. Within one hat the
boundary is taken as straight, and u as the exterior data plus the profile times a linear function.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..approximation.spline import cubic_weights
from ..arrays import Array
from ..mesh.grid import Grid
from .outline import Outline
from .reading import Edge

MARGIN = 2  # further nodes around the mesh, whose hats may meet the domain
DEPTH = 4.0  # the band reaches so far inwards
_MEASURED = 7  # the depth of a node is computed only within so many cells of the boundary
_SAMPLES = 48  # points along each normal
_LOG_D = np.arange(-6.4, 2.9, 0.5)  # the logs of the distances at which a profile is tabulated
_THINNEST = 0.01  # the least that a component of a normal counts for, since the hat's formula divides by it


class Normals(NamedTuple):
    """A solution along the normals of the band. Each field is [node, sample along its normal]."""

    values: Array
    slopes: Array  # the slope of u along the boundary
    excess: Array  # u less the exterior data


class Band:
    """The band, with arrays on the mesh and its margin. `has_profile` is false for an initial value, which lacks it."""

    def __init__(self, edge: Edge, grid: Grid, has_profile: bool = True) -> None:
        larger = grid.widened(MARGIN)
        nodes, covered = larger.square.points, edge.outline.coverage(larger.square)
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
        """Integrate u over the domain, against the hat of each node."""
        values = np.pad(u, MARGIN)
        around = sum(np.roll(values, step, axis) for axis in range(u.ndim) for step in (1, -1))
        integrals = (values + (around - 2 * u.ndim * values) / 12) * (self.depth >= DEPTH)
        along = self.along_the_normals(u).values
        integrals[self.nodes] = np.sum(self.shares * (along[:, 1:] + along[:, :-1]), axis=1) / 2
        return integrals

    def _of_planes(self, planes: Array) -> tuple[Array, Array]:
        """Return the values of linear functions along each normal, and their slopes at right angles to it.

        Each function is given by its value and its slopes along x and y.
        """
        slope = ((planes[:, 1] + 1j * planes[:, 2]) * self._inwards.conj())[:, None]
        return planes[:, :1] + slope.real * self._offsets, slope.imag


def depths(outline: Outline, grid: Grid) -> tuple[Array, np.ndarray]:
    """Return each node's distance from the boundary, positive inside, and its normal.

    Far away, only the sign is right.
    """
    is_measured, inwards = outline.nodes_within(_MEASURED, grid.square), np.zeros(grid.shape, complex)
    depth = np.where(outline.coverage(grid.square) > 0.5, 1.0, -1.0) * _MEASURED
    distance, inwards[is_measured] = outline.approach(grid.square.points[is_measured])
    depth[is_measured] = distance / grid.h
    return depth, inwards


def _tabulated(V: Callable[[Array], Array], count: int) -> Callable[[Array], Array]:
    """A fast stand-in for the profiles at so many points, by cubics in log V against log d. Near 0 each is a power."""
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
    """The share of a hat that lies before the offset t along the normal (a, b).

    That is the distribution function of a sum of two triangular random variables.
    """
    steps = (-1, 1), (0, -2), (1, 1)
    powers = (p * q * np.square(np.square(np.maximum(t + i * a + j * b, 0))) for i, p in steps for j, q in steps)
    return sum(powers, np.zeros(t.shape)) / (24 * a * a * b * b)
