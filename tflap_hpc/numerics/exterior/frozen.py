"""A snapshot of exterior data that a program gave as a function, since that function may change after the solve."""

import pickle
from typing import Any

import numpy as np

from ...errors import TflapError
from ..approximation.spline import cubic_weights
from ..arrays import Array
from ..boundary.outline import Outline
from ..mesh.grid import Grid
from ..mesh.interpolation import SMOOTH_FROM, patches
from .data import Continued

_MARGIN = 6  # further cells around those that are read, for the nodes of a fit and of an interpolation


class Frozen:
    """Exterior data that is interpolated from stored values inside the shape, and is the function itself outside."""

    def __init__(self, data: Continued, grid: Grid) -> None:
        self._data: Continued | None = data
        self._outline: Outline = data.outline
        self._grid = grid.widened(_MARGIN)
        is_needed = data.outline.nodes_within(SMOOTH_FROM + _MARGIN, self._grid)
        self._values: Array = np.zeros(self._grid.shape)
        self._values[is_needed] = data(self._grid.points[is_needed])

    def __getstate__(self) -> dict[str, Any]:
        """Leave the function behind if it cannot be pickled, as a lambda cannot."""
        try:
            pickle.dumps(self._data and self._data.g)
        except Exception:
            return self.__dict__ | {"_data": None}
        return self.__dict__

    def __deepcopy__(self, _: Any) -> "Frozen":
        return self

    def __call__(self, points: np.ndarray) -> Array:
        """Evaluate it at a list of points that are outside the shape or near its boundary."""
        indices, values = np.array(self._grid.indices_of(points)), np.empty(len(points))
        depth = self._outline.nearest(points).distance / self._grid.h
        is_node = np.linalg.norm(indices - np.round(indices), axis=0) < 1e-6
        is_kept = (depth > 0) | (is_node & (depth > 1 - _MARGIN))
        values[is_kept] = self._interpolated(indices[:, is_kept])
        if not is_kept.all():
            if self._data is None:
                raise TflapError("outside the domain u is the exterior function, which could not be pickled; call that")
            values[~is_kept] = self._data(points[~is_kept])
        return values

    def _interpolated(self, indices: Array) -> Array:
        """Interpolate by cubics, clipped to the range of the values around, so that a jump causes no overshoot."""
        below = np.floor(indices).astype(int).clip(1, np.reshape(self._grid.shape, (-1, 1)) - 3)
        around = patches(self._values, below - 1, 4)
        values, each_point = around, tuple(range(1, around.ndim))
        for weights in map(cubic_weights, indices - below):
            values = np.einsum("ap,pa...->p...", weights, values)
        return values.clip(around.min(axis=each_point, initial=np.inf), around.max(axis=each_point, initial=-np.inf))
