"""The value at any point of a solution that behaves like the profile at the boundary."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from ..convergence.interpolation import SMOOTH_FROM, values_at
from ..grid import Array, Grid, stretched
from ..interrupt import blocks
from ..operator import Operator
from ..thumbnail import components_at, drift_at
from .half_plane import half_plane
from .outline import Outline

_REACH = 3  # cells, within which nodes enter the fit of u/V
_BLOCK = 2**12


class Edge(NamedTuple):
    """What it takes, besides u, to read a solution between its nodes.

    The outline and the exterior data are in the plane in which cells are square.
    """

    outline: Outline
    operator: Operator
    exterior: Callable[[np.ndarray], Array] | None = None  # its data, continued inwards, which u exceeds by the profile
    drift: Array | None = None  # a thumbnail of the one in the equation
    noise: Mapping[str, Array] = {}  # and those of the intensity and the diffusion, if they vary

    def read(self, u: Array, grid: Grid, x: Array, y: Array) -> tuple[Array, Array]:
        """The values at a list of points, and their distances from the boundary."""
        points = stretched(x + 1j * y, 1 / grid.aspect)
        distance = self.outline.distance_of_probes(points)
        distance[np.abs(distance) < 1e-11 * grid.h] = 0  # closer than bisection can tell
        values = np.zeros(len(points))
        far = distance >= SMOOTH_FROM * grid.h
        values[far] = values_at(u, grid, x[far], y[far])
        if self.exterior:
            values[~far] = self.exterior(points[~far])
        near = np.flatnonzero(~far & (distance > 0))
        for some in (near[run] for run in blocks(len(near), _BLOCK)):
            V = self._profile_at(points[some], grid)
            values[some] += V(distance[some] / grid.h) * self._ratio(u, grid.square, points[some], V)
        return values, distance

    def _profile_at(self, points: np.ndarray, grid: Grid) -> Callable[[Array], Array]:
        """V, for distances d[point, ...]."""
        box = grid.square.box
        velocity = None if self.drift is None else drift_at(self.drift, box, points)
        processes = self.operator.processes(
            **{key: components_at(each, box, points) for key, each in self.noise.items()}
        )
        return half_plane(self.operator, grid, processes, velocity).profile(lambda: self.outline.approach(points)[1])

    def _ratio(self, u: Array, grid: Grid, points: np.ndarray, V: Callable[[Array], Array]) -> Array:
        """u/V, from a plane fitted to it at the nodes around. The weights make it pass through a node's own value."""
        around = np.arange(1 - _REACH, _REACH + 1)
        i = np.floor((points.real - grid.x[0]) / grid.h).astype(int)[:, None] + np.repeat(around, len(around))
        j = np.floor((points.imag - grid.y[0]) / grid.h).astype(int)[:, None] + np.tile(around, len(around))
        exists = (i >= 0) & (i < u.shape[0]) & (j >= 0) & (j < u.shape[1])
        i, j = i.clip(0, u.shape[0] - 1), j.clip(0, u.shape[1] - 1)
        nodes = grid.x[i] + 1j * grid.y[j]
        d = self.outline.nearest(nodes.ravel()).distance.reshape(nodes.shape) / grid.h
        excess = u[i, j] - (self.exterior(nodes.ravel()).reshape(nodes.shape) if self.exterior else 0)
        ratios = excess / V(np.maximum(d, 1e-6))
        offsets = (nodes - points[:, None]) / grid.h
        r = np.abs(offsets)
        weights = np.maximum(_REACH - r, 0) ** 2 / (r + 1e-7) * (exists & (d > 1e-6))
        # Least squares by rows. Two light ones pull the slopes to 0 where the nodes do not fix them.
        rows = np.stack([weights, weights * offsets.real, weights * offsets.imag], axis=-1)
        rows = np.concatenate([rows, np.broadcast_to(0.01 * np.eye(3)[1:], (len(points), 2, 3))], axis=1)
        return np.einsum("pn,pn->p", np.linalg.pinv(rows)[:, 0, :-2], weights * ratios)
