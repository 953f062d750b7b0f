"""p and R at any distance d and angle, for a profile.

Both have kinks where the boundary passes the corner of a hat, so their tables must be fine. Tempering changes them
only smoothly. So a tempered profile shares the fine tables of the power, and adds a coarse table of what it differs by,
which takes a tenth of the time.
"""

import math
from functools import cached_property, lru_cache

import numpy as np
from scipy.sparse import csr_array

from ..grid import MAX_CELLS, Array
from ..linalg.blas import one_thread
from ..spline import Spline, cubic_weights
from .inversion import FIRST, P_TO, R_TO, Resolution, Sampled, sampled
from .profile import Profile

# Away from the axes B falls like k^-4, and fewer frequencies will do.
_FINE = Resolution(65, 128, ((8, 64), (57, 16)))
_COARSE = Resolution(17, 16, ((1, 32), (3, 8), (13, 4)))
_COARSE_COLUMNS = (R_TO - FIRST) * _COARSE.samples + 3
_FAR_STEP = 0.08  # in log d


class Places:
    """Distances and angles, and where they fall in the tables. Many cases on one mesh look up the same."""

    def __init__(self, d: Array, angle: Array) -> None:
        self.d, self.angle = d, angle

    @cached_property
    def in_a_coarse_table(self) -> csr_array:
        """The bicubic weights of an extended table, which is laid out distance by distance."""
        row, column = _places(_COARSE, self.d, self.angle)
        i, j, rows = row.astype(np.int32), column.astype(np.int32), _COARSE.angles + 2
        steps = np.arange(4, dtype=np.int32)
        around = ((j - 1) * rows + i)[:, None, None] + (steps[:, None] * rows + steps)
        along, across = (cubic_weights(t).T.astype(np.float32) for t in (column - j, row - i))
        starts = np.arange(0, around.size + 1, 16, dtype=np.int32)
        weights = along[:, :, None] * across[:, None]
        return csr_array((weights.ravel(), around.ravel(), starts), (len(i), rows * _COARSE_COLUMNS))


class ProfileTables:
    def __init__(self, V: Profile, base: Profile) -> None:
        self._fine, self._coarse = _fine(base), None
        if base != V:
            self._coarse = [
                _extended(own - other) for own, other in zip(sampled(V, _COARSE), _coarse(base), strict=True)
            ]
        log_d = np.arange(math.log(P_TO) - 4 * _FAR_STEP, math.log(4 * MAX_CELLS), _FAR_STEP)
        d = np.exp(log_d)
        second, fourth, tail = V.far(d)
        excess = second / 12 + fourth * (1 / 288 - 0.75 / 1440)  # B = 1 - k²/12 + ..., with a⁴ + b⁴ at its mean
        self._far = Spline(log_d[0], _FAR_STEP, np.array([1 / (1 + excess), tail / (1 + excess)]))

    def p(self, places: Places) -> Array:
        """From -√2, where the hat ends, up to P_TO."""
        return self._looked_up(0, places)

    def R(self, places: Places) -> Array:
        """Up to R_TO."""
        return self._looked_up(1, places)

    def far(self, d: Array) -> Array:
        """From P_TO on: V/p, and R/p for a normal along an axis."""
        return self._far(np.log(d))

    def _looked_up(self, which: int, places: Places) -> Array:
        values = bilinear(self._fine[which], *_places(_FINE, places.d, places.angle))
        return values if self._coarse is None else values + places.in_a_coarse_table @ self._coarse[which]


@lru_cache(maxsize=8)
@one_thread()
def tables_of(V: Profile, base: Profile) -> ProfileTables:
    """`base` is V, or a profile that differs smoothly from it."""
    return ProfileTables(V, base)


@lru_cache(maxsize=32)
def _fine(base: Profile) -> list[Array]:
    return [table.astype(np.float32) for table in sampled(base, _FINE)]


@lru_cache(maxsize=32)
def _coarse(base: Profile) -> Sampled:
    return sampled(base, _COARSE)


def _places(resolution: Resolution, d: Array, angle: Array) -> tuple[Array, Array]:
    last = resolution.angles - 1
    return np.minimum(angle * (last * 4 / np.pi), last - 1e-9), (d - FIRST) * resolution.samples


def bilinear(table: Array, row: Array, column: Array) -> Array:
    i, j = row.astype(np.intp), column.astype(np.intp)
    corner, right = i * table.shape[1] + j, column - j
    low, high = ((1 - right) * table.take(at) + right * table.take(at + 1) for at in (corner, corner + table.shape[1]))
    return low + (row - i) * (high - low)


def _extended(table: Array) -> Array:
    """By a mirror image at each end of the angles, which are lines of symmetry, and by zeros to R's width."""
    extended = np.zeros((_COARSE_COLUMNS, len(table) + 2), np.float32)
    extended[: table.shape[1]] = np.concatenate([table[1:2], table, table[-2:-1]]).T
    return extended.ravel()
