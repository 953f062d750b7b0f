"""The continuation of exterior data g a few cells into the shape.

Where g's own formula carries on across the boundary, that is the continuation, and it keeps a jump's line straight. But
g may jump along the boundary or further in, or not exist inside. There it is continued along the normal
from values outside: as a parabola where it is smooth, and elsewhere as a constant.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ...errors import TflapError
from ..arrays import Array
from ..averaging.data import Data

if TYPE_CHECKING:  # a job is checked without loading SciPy
    from ..boundary.outline import Outline

DEPTH = 6  # the continuation stays level beyond so many cells
_STEP = 0.25  # the cells between the samples that it is made from
_CLOSE = 0.04  # the nearest sample lies this share of a step outside; a chord is off a smooth boundary by less
_MOST_BEND = 0.1  # the samples are smooth if their second difference is below this share of the first
_LEAST_JUMP = 0.01  # g jumps at the boundary if it changes there by more than this share of its size
_ALONG = np.array([-4, -1.5, 0, 1.5, 4])  # the places along the boundary where g is compared, over the depth
_MOST_GROWTH = 4.0  # a value inside that is more than so many times that size is near a pole, and is not used


def finite(values: Array, points: np.ndarray, aspect: float) -> Array:
    """Return the values, or refuse them if any is not finite."""
    if not np.isfinite(values).all():
        where = np.argmin(np.isfinite(values))
        point = points.flat[where]
        raise TflapError(
            f"the exterior value is {values.flat[where]} at (x, y) = ({point.real:.4g}, {point.imag * aspect:.4g}); "
            "make it finite on all the plane outside the domain, for example with where(condition, value, 0)"
        )
    return values


@dataclass(frozen=True)
class Continued:
    """Exterior data as a function of points x + iy, with its continuation inwards."""

    g: Data
    outline: "Outline"

    def __call__(self, points: np.ndarray) -> Array:
        """Evaluate it at a list of points that are outside the shape or near its boundary."""
        distance, inwards = self.outline.approach(points)
        values = self.g.at(points)
        within = distance > -_STEP * self.outline.h / 4
        d, inwards, own = distance[within], inwards[within], values[within]
        with np.errstate(all="ignore"):
            feet = points[within] - d * inwards
            along_normal, carries_on = self._from_outside(feet, inwards, d)
            carries_on &= np.abs(own) <= _MOST_GROWTH * self._scale
            doubted = np.flatnonzero(carries_on & (np.abs(own - along_normal) > _LEAST_JUMP * self._scale))
            variation = self._variation(feet[doubted], inwards[doubted], d[doubted])
            carries_on[doubted] = np.abs(own - along_normal)[doubted] <= _MOST_GROWTH * variation
            values[within] = np.where(carries_on, own, along_normal)
        return finite(values, points, self.g.aspect)

    def _variation(self, feet: np.ndarray, inwards: np.ndarray, d: Array) -> Array:
        """The range of g outside, around these points of the boundary. Any more change inside is not to be used."""
        if not len(feet):
            return np.zeros(0)
        reach = np.maximum(d, self.outline.h)[:, None]
        beside = (feet[:, None] + 1j * inwards[:, None] * reach * _ALONG).ravel()
        depth, normals = self.outline.approach(beside)
        outside = (beside - (depth + _STEP * self.outline.h) * normals).reshape(len(feet), -1)
        return np.ptp(self.g.at(np.hstack([outside, feet[:, None] - reach * inwards[:, None]])), axis=1)

    def _from_outside(self, feet: np.ndarray, inwards: np.ndarray, d: Array) -> tuple[Array, np.ndarray]:
        """Continue g along the normals to the depth d. Also return whether g's own formula agrees just inside."""
        step = _STEP * self.outline.h
        samples = self.g.at(feet[:, None] - step * np.array([-_CLOSE, _CLOSE, 1, 2, 3, 4]) * inwards[:, None])
        inner, close, beyond = samples[:, 0], samples[:, 1], samples[:, 2:]
        first, second = np.diff(beyond)[:, 0], np.diff(beyond, 2)

        def parabola(t: Array | float) -> Array:
            return beyond[:, 0] + (t - 1) * first + (t - 1) * (t - 2) / 2 * second[:, 0]

        slack = _MOST_BEND * np.abs(first) + 1e-13 * self._scale
        is_smooth = np.maximum(np.abs(second).max(axis=1, initial=0), np.abs(close - parabola(_CLOSE))) <= slack
        level = np.where(np.isfinite(close), close, beyond[:, 0])  # a chord may cut across a corner
        continued = np.where(is_smooth, parabola(-np.minimum(d / step, DEPTH / _STEP)), level)
        misfit = np.abs(inner - np.where(is_smooth, parabola(-_CLOSE), level))
        return continued, misfit <= np.where(is_smooth, _CLOSE * slack, _LEAST_JUMP * self._scale)

    @cached_property
    def _scale(self) -> float:
        """The size of g along the boundary."""
        some = self.outline.middles[:: 1 + len(self.outline.middles) // 2000]
        values = np.abs(self.g.at(some - _STEP * self.outline.h * self.outline.approach(some)[1]))
        return float(values.max(initial=0, where=np.isfinite(values)))
