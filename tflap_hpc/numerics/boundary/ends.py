"""The boundary of a domain in one dimension, which is the ends of its intervals."""

from dataclasses import replace

import numpy as np

from ..arrays import Array, Mask
from ..mesh.feature import CHORDS_PER_CELL, Boundary, Feature, FeatureKind
from ..mesh.grid import Condition, Grid
from ..mesh.walls import WalledGrid
from .outline import Outline
from .unfolded import Unfolded

_LEAST_SCANNED, _MOST_SCANNED = 2**12, 2**21  # points at which a condition is tried
_BISECTIONS = 56
_LEAST_CELLS = 4  # a shorter interval or gap is not resolved, since differences reach two cells from each side
_ON_A_NODE = 1e-6  # an end within so many cells of a node lies on it


class Ends(Outline):
    """The ends of some intervals. Each is held as an upright chord of length h, so that it serves as any outline."""

    def __init__(self, chords: Array, h: float) -> None:
        super().__init__(chords, h)
        self.intervals = self.middles.real.reshape(-1, 2)  # in rising order

    @classmethod
    def of_intervals(cls, intervals: Array, h: float) -> "Ends":
        x, y = np.broadcast_arrays(intervals[..., None], h / 2 * np.array([[1, -1], [-1, 1]]))
        return cls(np.stack([x, y], axis=-1).reshape(-1, 2, 2), h)

    def nearest_interval(self, x: Array) -> np.ndarray:
        return np.searchsorted((self.intervals[:-1, 1] + self.intervals[1:, 0]) / 2, x)

    def approach(self, points: np.ndarray) -> tuple[Array, np.ndarray]:
        low, high = self.intervals[self.nearest_interval(points.real)].T
        above, below = points.real - low, high - points.real
        return np.minimum(above, below), np.where(above < below, 1 + 0j, -1)

    def coverage(self, grid: Grid) -> Array:
        nodes, shares = grid.indices_of(self.middles)[0], np.zeros(grid.size + 2)
        below, signs = np.floor(nodes).astype(int), self.normals.real
        t = nodes - below
        for step, rise in enumerate(((1 - t) ** 2 / 2, 0.5 + t * (1 - t), t**2 / 2)):
            np.add.at(shares, below + step, signs * rise)
        return shares.cumsum()[:-2]


def character_of_ends(outline: Outline, grid: Grid) -> tuple[Boundary, Feature | None]:
    """Classify the ends of intervals as a mesh sees them, and find any interval or gap that is too short for that."""
    ends = outline.middles.real
    lengths = np.append(np.diff(ends), np.inf)
    length = float(lengths[k := int(lengths.argmin())])
    is_a_gap = outline.normals[k].real < 0
    if (len(ends) > 2 or is_a_gap) and length < (_LEAST_CELLS - _ON_A_NODE) * grid.h:
        kind = FeatureKind.GAP if is_a_gap else FeatureKind.PART
        return Boundary.THIN, Feature(kind, complex(ends[k] + length / 2), length / _LEAST_CELLS)
    (axis,) = grid.axes
    places = (ends - axis.low) / axis.length * axis.cells
    return Boundary.SMOOTH if np.abs(places - places.round()).max() < _ON_A_NODE else Boundary.BETWEEN_NODES, None


def outline_with(chords: Array, grid: Grid) -> Outline:
    """The outline with these chords, as a result file holds them."""
    outline = (Ends if grid.dimension == 1 else Outline)(chords / (1, grid.aspect), grid.h)
    return Unfolded(outline, grid) if isinstance(grid, WalledGrid) else outline


def intervals_where(condition: Condition, grid: Grid) -> Array:
    """The intervals [k, end] in which a condition holds, by a scan and bisection. It is never asked beyond the mesh."""
    (axis,) = grid.axes
    per_cell = max(1, min(max(CHORDS_PER_CELL, _LEAST_SCANNED // axis.cells), _MOST_SCANNED // axis.cells))
    fine = replace(axis, cells=per_cell * axis.cells)

    def holds(positions: Array) -> Mask:
        is_within = (positions > 0) & (positions < fine.cells)
        return condition(np.clip(fine.place(positions), *fine.ends), np.zeros(len(positions))) & is_within

    signs = holds(np.arange(fine.cells + 1.0))
    changes = np.flatnonzero(np.diff(signs))
    reached, step = changes + 1.0 * signs[changes + 1], np.where(signs[changes], 1.0, -1.0)
    for _ in range(_BISECTIONS):
        step /= 2
        reached += step * holds(reached + step)
    return np.clip(fine.place(reached), *fine.ends).reshape(-1, 2)
