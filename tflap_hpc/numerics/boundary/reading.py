"""The value of a solution at any point.

Near the boundary, u/V is smooth and u is not, so that ratio is what is fitted.
"""

from collections.abc import Callable, Mapping
from itertools import product
from typing import NamedTuple

import numpy as np

from ..arrays import Array, Map
from ..interrupt import blocks
from ..mesh.grid import Box, Grid, as_points, stretched
from ..mesh.interpolation import SMOOTH_FROM, values_at
from ..mesh.preview import components_at
from ..operators.operator import Operator
from .half_plane import HalfPlane
from .outline import Outline

_REACH = 3  # nodes within so many cells enter the fit of u/V
_BLOCK = 2**12


class PlaneFit(NamedTuple):
    """A weighted least squares fit of a linear function to u/V around each point.

    Arrays are [point, node around it].
    """

    nodes: tuple[np.ndarray, ...]  # the index along each axis
    given: Array  # the exterior data
    weights: Array  # [point, 3, node]

    def planes(self, u: Array) -> Array:
        """The fitted value and the slopes along x and y in cells, as an array [point, 3]."""
        return np.einsum("pkn,pn->pk", self.weights, u[self.nodes] - self.given)


class Edge(NamedTuple):
    """All that it takes, besides u, to read a solution near its boundary.

    The outline and the exterior data are in the plane in which cells are square.
    """

    outline: Outline
    operator: Operator
    exterior: Callable[[np.ndarray], Array] | None = None
    """The exterior data, continued inwards; u less this behaves like the profile."""
    drift: Array | None = None  # a preview of the velocity in the equation
    noise: Mapping[str, Array] = {}  # previews of the intensity and the diffusion, if they vary
    previewed: Box = ()  # the box that the previews span, if that is not the one of the mesh which is read

    def reader(self, grid: Grid, *coordinates: Array) -> tuple[Map, Array]:
        """Return the map from a solution to its values at a list of points, and their distances from the boundary."""
        points = stretched(as_points(*coordinates), 1 / grid.aspect)
        distance = self.outline.distance_of_probes(points)
        distance[np.abs(distance) < 1e-11 * grid.h] = 0  # closer than bisection can tell
        given, far = np.zeros(len(points)), distance >= SMOOTH_FROM * grid.h
        if self.exterior:
            given[~far] = self.exterior(points[~far])
        near, fits = np.flatnonzero(~far & (distance > 0)), []
        for some in (near[run] for run in blocks(len(near), _BLOCK)):
            V = self.profile_at(points[some], grid)
            fits.append((some, V(distance[some] / grid.h), self.plane_fit(grid.square, points[some], V)))

        def read(u: Array) -> Array:
            values = given.copy()
            values[far] = values_at(u, grid, *(c[far] for c in coordinates))
            for some, profile, fit in fits:
                values[some] += profile * fit.planes(u)[:, 0]
            return values

        return read, distance

    def profile_at(self, points: np.ndarray, grid: Grid) -> Callable[[Array], Array]:
        """The profile V at each of these points, as a function of distances d[point, ...]."""
        box = self.previewed or grid.square.box
        velocity = None if self.drift is None else components_at(self.drift, box, points)
        processes = self.operator.processes_with(
            **{key: components_at(each, box, points) for key, each in self.noise.items()}
        )
        return HalfPlane(self.operator, grid, processes, velocity).profile(lambda: self.outline.approach(points)[1])

    def plane_fit(self, grid: Grid, points: np.ndarray, V: Callable[[Array], Array]) -> PlaneFit:
        """Set up the fit around each point.

        The weights make it pass through the value of a node that the point lies on.
        """
        around = np.arange(1 - _REACH, _REACH + 1)
        wanted = (
            np.floor(grid.indices_of(points)).astype(int)[..., None]
            + np.array(list(product(around, repeat=grid.dimension))).T[:, None]
        )
        kept = wanted.clip(0, np.reshape(grid.shape, (-1, 1, 1)) - 1)
        exists = np.all(kept == wanted, axis=0)
        nodes = as_points(*grid.place(*kept + 1.0))
        distinct, places = np.unique(nodes.ravel(), return_inverse=True)
        d = self.outline.nearest(distinct).distance[places].reshape(nodes.shape) / grid.h
        given = self.exterior(distinct)[places].reshape(nodes.shape) if self.exterior else np.zeros(nodes.shape)
        offsets = (nodes - points[:, None]) / grid.h
        r = np.abs(offsets)
        weights = np.maximum(_REACH - r, 0) ** 2 / (r + 1e-7) * (exists & (d > 1e-6))
        # Least squares by rows. Two light ones pull the slopes to 0 where the nodes do not fix them.
        rows = np.stack([weights, weights * offsets.real, weights * offsets.imag], axis=-1)
        rows = np.concatenate([rows, np.broadcast_to(0.01 * np.eye(3)[1:], (len(points), 2, 3))], axis=1)
        return PlaneFit(
            tuple(kept), given, np.linalg.pinv(rows)[:, :, :-2] * (weights / V(np.maximum(d, 1e-6)))[:, None]
        )
