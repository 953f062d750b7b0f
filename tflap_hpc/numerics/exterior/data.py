"""A function g that is given outside a shape, continued a few cells into it.

Where g's own formula carries on across the boundary, that is the continuation, and it keeps a jump's line
straight. But g may jump along the boundary, or not exist inside. There it is continued along the normal
from values outside: as a parabola where it is smooth, and elsewhere as a constant.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ...errors import TflapError
from ..averaging.data import Data
from ..grid import Array

if TYPE_CHECKING:  # a job is checked without loading SciPy
    from ..boundary.outline import Outline

DEPTH = 6  # cells, past which the continuation stays level
_STEP = 0.25  # cells between the values that it is made from
_CLOSE = 0.04  # of that step, for the constant; a chord is off a smooth boundary by less
_SMOOTH = 0.1  # the most that a second difference of them may be, over the first
_NO_JUMP = 0.01  # of the size of g, between its values just inside and just outside
_TAME = 4.0  # times that size; a larger value inside is near a pole, and is not used


def finite(values: Array, points: np.ndarray, aspect: float) -> Array:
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
    g: Data
    outline: "Outline"

    def __call__(self, points: np.ndarray) -> Array:
        """At a list of points outside the shape or near its boundary."""
        distance, inwards = self.outline.approach(points)
        values = self.g.at(points)
        within = distance > -_STEP * self.outline.h / 4
        d, inwards, own = distance[within], inwards[within], values[within]
        with np.errstate(all="ignore"):
            along_normal, carries_on = self._from_outside(points[within] - d * inwards, inwards, d)
            values[within] = np.where(carries_on & (np.abs(own) <= _TAME * self._scale), own, along_normal)
        return finite(values, points, self.g.aspect)

    def _from_outside(self, feet: np.ndarray, inwards: np.ndarray, d: Array) -> tuple[Array, np.ndarray]:
        """The continuation to the depth d, and whether g just inside agrees with it."""
        step = _STEP * self.outline.h
        samples = self.g.at(feet[:, None] - step * np.array([-_CLOSE, _CLOSE, 1, 2, 3, 4]) * inwards[:, None])
        inner, close, beyond = samples[:, 0], samples[:, 1], samples[:, 2:]
        first, second = np.diff(beyond)[:, 0], np.diff(beyond, 2)

        def parabola(t: Array | float) -> Array:
            return beyond[:, 0] + (t - 1) * first + (t - 1) * (t - 2) / 2 * second[:, 0]

        slack = _SMOOTH * np.abs(first) + 1e-13 * self._scale
        is_smooth = np.maximum(np.abs(second).max(axis=1, initial=0), np.abs(close - parabola(_CLOSE))) <= slack
        level = np.where(np.isfinite(close), close, beyond[:, 0])  # a chord may cut across a corner
        continued = np.where(is_smooth, parabola(-np.minimum(d / step, DEPTH / _STEP)), level)
        misfit = np.abs(inner - np.where(is_smooth, parabola(-_CLOSE), level))
        return continued, misfit <= np.where(is_smooth, _CLOSE * slack, _NO_JUMP * self._scale)

    @cached_property
    def _scale(self) -> float:
        """The size of g along the boundary."""
        some = self.outline.middles[:: 1 + len(self.outline.middles) // 2000]
        values = np.abs(self.g.at(some - _STEP * self.outline.h * self.outline.approach(some)[1]))
        return float(values.max(initial=0, where=np.isfinite(values)))
