"""Exterior data from a program's function, as it was when the problem was solved."""

import pickle
from typing import Any

import numpy as np

from ...errors import TflapError
from ..boundary.outline import Outline
from ..convergence.interpolation import SMOOTH_FROM, lagrange_matrix
from ..grid import Array, Grid
from .data import Continued

_MARGIN = 6  # cells around those that are read, for the nodes of a fit and of an interpolation


class Frozen:
    """Inside the shape it is interpolated from the values that it had at the nodes. Outside it is the function."""

    def __init__(self, data: Continued, grid: Grid) -> None:
        self._data: Continued | None = data
        self._outline: Outline = data.outline
        self._h, self._origin = grid.h, complex(grid.x[0], grid.y[0]) - _MARGIN * grid.h * (1 + 1j)
        i, j = np.ogrid[: grid.shape[0] + 2 * _MARGIN, : grid.shape[1] + 2 * _MARGIN]
        nodes = self._origin + grid.h * (i + 1j * j)
        is_needed = _near(self._places(data.outline.middles), nodes.shape, SMOOTH_FROM + _MARGIN)
        self._values: Array = np.zeros(nodes.shape)
        self._values[is_needed] = data(nodes[is_needed])

    def __getstate__(self) -> dict[str, Any]:
        """A lambda cannot be pickled, and is left behind."""
        try:
            pickle.dumps(self._data and self._data.g)
        except Exception:
            return self.__dict__ | {"_data": None}
        return self.__dict__

    def __deepcopy__(self, _: Any) -> "Frozen":
        return self

    def __call__(self, points: np.ndarray) -> Array:
        """At a list of points outside the shape or near its boundary."""
        places, values = self._places(points), np.empty(len(points))
        depth = self._outline.nearest(points).distance / self._h
        is_node = np.abs(places - np.round(places)) < 1e-6
        is_kept = (depth > 0) | (is_node & (depth > 1 - _MARGIN))
        values[is_kept] = self._interpolated(places[is_kept])
        if not is_kept.all():
            if self._data is None:
                raise TflapError("outside the domain u is the exterior function, which could not be pickled; call that")
            values[~is_kept] = self._data(points[~is_kept])
        return values

    def _places(self, points: np.ndarray) -> np.ndarray:
        return (points - self._origin) / self._h

    def _interpolated(self, places: np.ndarray) -> Array:
        """By cubics, which beside a jump are held within the values around."""
        steps, (m, n) = np.arange(-1, 3), self._values.shape
        i, j = np.floor(places.real).astype(int).clip(1, m - 3), np.floor(places.imag).astype(int).clip(1, n - 3)
        around = self._values[(i[:, None] + steps)[:, :, None], (j[:, None] + steps)[:, None, :]]
        across, up = (lagrange_matrix(steps + 0.0, share) for share in (places.real - i, places.imag - j))
        values = np.einsum("pa,pab,pb->p", across, around, up)
        return values.clip(around.min(axis=(1, 2), initial=np.inf), around.max(axis=(1, 2), initial=-np.inf))


def _near(places: np.ndarray, shape: tuple[int, ...], cells: int) -> np.ndarray:
    from scipy.ndimage import maximum_filter

    is_passed = np.zeros(shape, bool)
    is_passed[np.round(places.real).astype(int), np.round(places.imag).astype(int)] = True
    return maximum_filter(is_passed, 2 * cells + 1)
