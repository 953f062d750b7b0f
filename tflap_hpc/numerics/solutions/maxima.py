"""The highest local maxima of a function on a mesh, between its nodes. Lengths are in cells."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter

from ..arrays import Array, Mask
from ..mesh.grid import Grid
from ..mesh.interpolation import values_at

_MOST_STARTS = 8  # Newton's method starts from at most so many nodes
_DIFFERENCE_STEP = 0.25  # the step of the differences that give the gradient and the Hessian
_MOST_STEPS, _SETTLED = 40, 1e-6
_LEAST_DISTANCE = 2.0  # two maxima that are closer than this count as one
_FLAT = 1e-13  # a curvature below this share of the largest |u| is rounding
_LEAST_DEPTH = 2  # a node that is closer to the boundary is taken as it is


class Maximum(NamedTuple):
    value: float
    x: float
    y: float
    curvature: float  # the least eigenvalue of minus the Hessian, or 0 if this is only a node above its neighbours


def highest_maxima(u: Array, grid: Grid, inside: Mask) -> list[Maximum]:
    """Find the highest local maxima, in falling order.

    Those that only rounding tells apart are ordered by their places.
    """
    size = float(np.abs(u).max()) or 1.0
    u = u / size
    within = np.where(inside, u, -np.inf)
    i, j = np.nonzero(inside & (within == maximum_filter(within, 3, mode="nearest")))
    highest = np.argsort(-u[i, j].round(12), kind="stable")[:_MOST_STARTS]
    i, j = i[highest], j[highest]
    places, values, curvatures = np.column_stack([i, j]) + 1.0, u[i, j], np.zeros(len(i))
    free = np.flatnonzero(~maximum_filter(~inside, 2 * _LEAST_DEPTH + 1, mode="constant", cval=True)[i, j])
    ends, heights, bends = _climbed(u, grid, places[free])
    is_higher = (heights >= values[free] - bends * _DIFFERENCE_STEP**2 - _FLAT) & (bends > _FLAT)
    better = free[is_higher]
    places[better], values[better], curvatures[better] = ends[is_higher], heights[is_higher], bends[is_higher]
    kept: list[int] = []
    for k in np.lexsort((-places[:, 1].round(3), -places[:, 0].round(3), -values.round(9))).tolist():
        if all(np.hypot(*(places[k] - places[other])) >= _LEAST_DISTANCE for other in kept):
            kept.append(k)
    x, y = grid.place(*places.T)
    return [Maximum(size * float(values[k]), float(x[k]), float(y[k]), size * float(curvatures[k])) for k in kept]


def _climbed(u: Array, grid: Grid, places: Array) -> tuple[Array, Array, Array]:
    """Climb to maxima by Newton's method on the interpolant, with short steps uphill where that is not concave."""
    offsets = _DIFFERENCE_STEP * (np.indices((3, 3)).reshape(2, 1, 9) - 1)
    for _ in range(_MOST_STEPS):
        x, y = grid.place(*(places.T[:, :, None] + offsets))
        f = values_at(u, grid, x.ravel(), y.ravel()).reshape(-1, 3, 3)
        slopes = np.column_stack([f[:, 2, 1] - f[:, 0, 1], f[:, 1, 2] - f[:, 1, 0]]) / (2 * _DIFFERENCE_STEP)
        xx, yy = f[:, 2, 1] + f[:, 0, 1] - 2 * f[:, 1, 1], f[:, 1, 2] + f[:, 1, 0] - 2 * f[:, 1, 1]
        xy = (f[:, 2, 2] - f[:, 2, 0] - f[:, 0, 2] + f[:, 0, 0]) / 4
        bends, axes = np.linalg.eigh(-np.array([[xx, xy], [xy, yy]]).transpose(2, 0, 1) / _DIFFERENCE_STEP**2)
        along = np.einsum("kab,ka->kb", axes, slopes)
        steps = np.where(bends < -_FLAT, np.copysign(0.5, along), np.clip(along / np.maximum(bends, _FLAT), -1, 1))
        if np.abs(steps).max(initial=0) < _SETTLED:
            break
        places = places + np.einsum("kab,kb->ka", axes, steps)
    return places, f[:, 1, 1], bends[:, 0]
