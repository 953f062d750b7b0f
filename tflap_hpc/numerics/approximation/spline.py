"""Polynomial interpolation in one variable.

The spline is a cubic Hermite spline on evenly spaced points. SciPy's splines search for each point's interval, and
loading them takes longer than all the tables of a small study.
"""

import numpy as np

from ..arrays import Array


class Spline:
    """The spline through values[..., k] at start + k step.

    It is less exact within three steps of each end, and goes on as a straight line beyond the ends.
    """

    def __init__(self, start: float, step: float, values: Array) -> None:
        self._start, self._step = start, step
        slopes = slopes_of(values)
        rise, left, right = np.diff(values), slopes[..., :-1], slopes[..., 1:]
        self._coefficients = np.stack([left + right - 2 * rise, 3 * rise - 2 * left - right, left, values[..., :-1]])
        for end in (0, -1):
            self._coefficients[:2, ..., end], self._coefficients[2, ..., end] = 0, rise[..., end]

    def __call__(self, x: Array) -> Array:
        t = (x - self._start) / self._step
        interval = t.astype(np.intp).clip(0, self._coefficients.shape[-1] - 1)
        t -= interval
        result = self._coefficients[0].take(interval, axis=-1)
        for coefficient in self._coefficients[1:]:
            result *= t
            result += coefficient.take(interval, axis=-1)
        return result


def slopes_of(values: Array) -> Array:
    """Differentiate along the last axis by central differences of sixth order, for a step of 1."""
    slopes = np.empty_like(values)
    slopes[..., 1:-1] = (values[..., 2:] - values[..., :-2]) / 2
    slopes[..., 0], slopes[..., -1] = values[..., 1] - values[..., 0], values[..., -1] - values[..., -2]
    wider, widest = values[..., 5:-1] - values[..., 1:-5], values[..., 6:] - values[..., :-6]
    slopes[..., 3:-3] = 1.5 * slopes[..., 3:-3] - 0.15 * wider + widest / 60
    return slopes


def cubic_weights(t: Array) -> Array:
    """The Lagrange weights [4, point] of the values at -1, 0, 1 and 2, for points t between 0 and 1."""
    outer, inner = t * (t - 1) / 6, (t + 1) * (t - 2) / 2
    return np.array([outer * (2 - t), inner * (t - 1), -inner * t, outer * (t + 1)])


def lagrange_matrix(nodes: Array, points: Array) -> Array:
    """The matrix whose entry [p, k] is the k-th Lagrange polynomial of the nodes at points[p]."""
    own = np.eye(len(nodes), dtype=bool)
    factors = (points[:, None, None] - nodes) / np.where(own, 1, nodes[:, None] - nodes)
    return np.where(own, 1, factors).prod(axis=2)
