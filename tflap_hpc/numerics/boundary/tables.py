"""Interpolation in the tables of p and R, for a kernel that has a profile of its own.

Both have kinks where the boundary passes the corner of a hat, so their tables must be fine. Tempering changes them
only smoothly. So a tempered profile shares the fine tables of the power, and adds a coarse table of what it differs by,
which takes a tenth of the time.
"""

from collections.abc import Callable
from functools import cached_property, lru_cache, partial

import numpy as np
from scipy.sparse import csr_array

from ..approximation.spline import cubic_weights
from ..arrays import Array
from ..kernels.profile import Profile
from ..linalg.blas import one_thread
from .inversion import FIRST, Resolution, Sampled, sampled

# Away from the axes B falls like k^-4, and fewer frequencies will do.
_FINE = Resolution(65, 128, ((8, 64), (57, 16)))
_COARSE = Resolution(17, 16, ((1, 32), (3, 8), (13, 4)))

_Rule = Callable[[Array], Array]  # takes positions within a step to the weights of the nodes around it


class Places:
    """Distances and angles, with the matrices that interpolate flattened tables to them.

    Cases on one mesh share them.
    """

    def __init__(self, d: Array, angle: Array) -> None:
        self.d, self.angle = d, angle

    @cached_property
    def in_a_fine_table(self) -> csr_array:
        return self._weights(_FINE, _linear, _linear)

    @cached_property
    def in_a_coarse_table(self) -> csr_array:
        by_distance = partial(_through_fine_nodes, steps=_FINE.samples // _COARSE.samples)
        by_angle = partial(_through_fine_nodes, steps=(_FINE.angles - 1) // (_COARSE.angles - 1))
        return self._weights(_COARSE, by_distance, by_angle)

    def _weights(self, resolution: Resolution, by_distance: _Rule, by_angle: _Rule) -> csr_array:
        """The interpolation matrix. It is no wider than the distances need, so that it serves for both p and R."""
        last, rows = resolution.angles - 1, resolution.angles + 2
        row = 1 + np.minimum(self.angle * (last * 4 / np.pi), last - 1e-9)
        column = (self.d - FIRST) * resolution.samples
        i, j = row.astype(np.int32), column.astype(np.int32)
        along, across = by_distance(column - j).T.astype(np.float32), by_angle(row - i).T.astype(np.float32)
        width = along.shape[1]
        steps = np.arange(width, dtype=np.int32) + 1 - width // 2
        around = ((j * rows + i)[:, None, None] + (steps[:, None] * rows + steps)).ravel()
        starts = np.arange(0, around.size + 1, width**2, dtype=np.int32)
        weights = along[:, :, None] * across[:, None]
        return csr_array((weights.ravel(), around, starts), (len(i), around.max(initial=0) + 1))


def _linear(t: Array) -> Array:
    return np.array([1 - t, t])


def _through_fine_nodes(t: Array, steps: int) -> Array:
    """Cubic weights at the nodes of the fine table, which has so many steps in a coarse one, and linear between them.

    Linear interpolation smooths p and R alike, so that its errors cancel in the scheme. They do so only if both
    parts of a table are smoothed in the same way.
    """
    nodes = np.linspace(0, 1, steps + 1)
    return np.array([np.interp(t, nodes, weights) for weights in cubic_weights(nodes)])


class ProfileTables:
    def __init__(self, V: Profile, base: Profile) -> None:
        self._base, self._coarse = base, None
        if base != V:
            self._coarse = [
                _flattened(own - other) for own, other in zip(sampled(V, _COARSE), _coarse(base), strict=True)
            ]

    def p(self, places: Places) -> Array:
        """The hat average, for distances from -√2, where the hat ends, up to P_TO."""
        return self._looked_up(0, places)

    def R(self, places: Places) -> Array:
        """The residual, for distances up to R_TO."""
        return self._looked_up(1, places)

    def _looked_up(self, which: int, places: Places) -> Array:
        values = _in_the_fine(self._base, which, places).astype(float)
        if self._coarse:
            weights = places.in_a_coarse_table
            values += weights @ self._coarse[which][: weights.shape[1]]
        return values


@lru_cache(maxsize=8)
@one_thread()
def tables_of(V: Profile, base: Profile) -> ProfileTables:
    """The tables of V. They share the fine tables of `base`, which is V or a profile that differs smoothly from it."""
    return ProfileTables(V, base)


@lru_cache(maxsize=3)
def _in_the_fine(base: Profile, which: int, places: Places) -> Array:
    """Look up p or R in the fine table. A case needs three such look-ups, and so does the next if only λ differs."""
    weights = places.in_a_fine_table
    return weights @ _fine(base)[which][: weights.shape[1]]


@lru_cache(maxsize=32)
@one_thread()
def _fine(base: Profile) -> list[Array]:
    return [_flattened(table) for table in sampled(base, _FINE)]


@lru_cache(maxsize=32)
def _coarse(base: Profile) -> Sampled:
    return sampled(base, _COARSE)


def _flattened(table: Array) -> Array:
    """Flatten a table distance by distance, with a mirror image beyond each end of the angles."""
    extended = np.empty((table.shape[1], len(table) + 2), np.float32)
    extended[:, 1:-1], extended[:, 0], extended[:, -1] = table.T, table[1], table[-2]
    return extended.ravel()
