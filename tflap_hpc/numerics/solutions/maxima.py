"""The highest local maxima of a function on a mesh, between its nodes. Lengths are in cells."""

import math
from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter

from ..arrays import Array, Mask
from ..mesh.grid import Grid, Point
from ..mesh.interpolation import values_at

_MOST_STARTS = 8  # Newton's method starts from at most so many nodes
_DIFFERENCE_STEP = 0.25  # the step of the differences that give the gradient and the Hessian
_MOST_STEPS, _SETTLED = 40, 1e-6
_LEAST_DISTANCE = 2.0  # two maxima that are closer than this count as one
_FLAT = 1e-13  # a curvature below this share of the largest |u| is rounding
_LEAST_DEPTH = 2  # a node that is closer to the boundary is taken as it is


class Maximum(NamedTuple):
    value: float
    place: Point
    curvature: float  # the least eigenvalue of minus the Hessian, or 0 if this is only a node above its neighbours


def highest_maxima(u: Array, grid: Grid, inside: Mask, is_own: Mask | bool = True) -> list[Maximum]:
    """Find the highest local maxima, in falling order. The search starts only where `is_own` holds.

    Those that only rounding tells apart are ordered by their places.
    """
    size = float(np.abs(u).max()) or 1.0
    u = u / size
    within = np.where(inside, u, -np.inf)
    nodes = np.argwhere(inside & is_own & (within == maximum_filter(within, 3, mode="nearest")))
    nodes = nodes[np.argsort(-u[tuple(nodes.T)].round(12), kind="stable")[:_MOST_STARTS]]
    places, values, curvatures = nodes + 1.0, u[tuple(nodes.T)], np.zeros(len(nodes))
    free = np.flatnonzero(~maximum_filter(~inside, 2 * _LEAST_DEPTH + 1, mode="constant", cval=True)[tuple(nodes.T)])
    ends, heights, bends = _climbed(u, grid, places[free])
    is_higher = (heights >= values[free] - bends * _DIFFERENCE_STEP**2 - _FLAT) & (bends > _FLAT)
    better = free[is_higher]
    places[better], values[better], curvatures[better] = ends[is_higher], heights[is_higher], bends[is_higher]
    kept: list[int] = []
    for k in np.lexsort((*-places.T[::-1].round(3), -values.round(9))).tolist():
        if all(math.dist(places[k], places[other]) >= _LEAST_DISTANCE for other in kept):
            kept.append(k)
    points = np.transpose(grid.place(*places.T)).tolist()
    return [Maximum(size * float(values[k]), tuple(points[k]), size * float(curvatures[k])) for k in kept]


def _climbed(u: Array, grid: Grid, places: Array) -> tuple[Array, Array, Array]:
    """Climb to maxima by Newton's method on the interpolant, with short steps uphill where that is not concave."""
    steps_around = np.indices((3,) * u.ndim).reshape(u.ndim, -1) - 1
    to_slopes, to_hessian = _differences(steps_around)
    for _ in range(_MOST_STEPS):
        around = grid.place(*(places.T[:, :, None] + _DIFFERENCE_STEP * steps_around[:, None]))
        f = values_at(u, grid, *map(np.ravel, around)).reshape(-1, 3**u.ndim)
        slopes, (bends, axes) = f @ to_slopes.T, np.linalg.eigh(-np.einsum("abn,kn->kab", to_hessian, f))
        along = np.einsum("kab,ka->kb", axes, slopes)
        steps = np.where(bends < -_FLAT, np.copysign(0.5, along), np.clip(along / np.maximum(bends, _FLAT), -1, 1))
        if np.abs(steps).max(initial=0) < _SETTLED:
            break
        places = places + np.einsum("kab,kb->ka", axes, steps)
    return places, f[:, 3**u.ndim // 2], bends[:, 0]


def _differences(steps: np.ndarray) -> tuple[Array, Array]:
    """The weights of central differences at these steps [axis, point]: for the gradient, and for the Hessian."""
    is_on_the_axis = np.abs(steps).sum(axis=0) == np.abs(steps)
    hessian = steps[:, None] * steps / 4
    hessian[np.diag_indices(len(steps))] = np.where(steps, 1, -2) * is_on_the_axis
    return steps * is_on_the_axis / (2 * _DIFFERENCE_STEP), hessian / _DIFFERENCE_STEP**2
