"""The area in which a solution is above a level, in cells.

The domain is cut into small pieces on which u is linear. Far from the boundary they are parts of cells, with values
from cubic interpolation. Near it they are slices of hats, with values from the profile.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter

from .boundary.band import DEPTH, MARGIN, Band
from .convergence.interpolation import lagrange_matrix
from .grid import Array, Mask

_LEVEL = 1e-300  # a piece on which u changes by no more is flat
_PARTS = 4  # of a cell, along each side
_MESH_ERROR = 10.0  # of the level, over the number of cells: about the most that the mesh's own error is
_PROFILE_ERROR = 0.02  # of u less the exterior data, within a cell of the boundary


class Area(NamedTuple):
    value: float
    unseen: float
    solver_error: float
    whole: float  # the domain's


class _Pieces(NamedTuple):
    """Lists of one length, once they are joined."""

    areas: Array
    means: Array  # of u
    across: Array  # by how much u changes from side to side
    up: Array
    unseen: Array  # what u may be off by
    bends: Array  # its second differences

    def above(self, level: float | Array) -> float:
        return float(self.areas @ _share_above(self.means - level, self.across, self.up))


def area_above(u: Array, level: float, inside: Mask, band: Band | None, unseen: Array, solver_error: float) -> Area:
    """Without a band, u falls to 0 within the cells next to the boundary. The arrays are on the interior nodes."""
    values, unseen = np.pad(u, MARGIN), np.pad(unseen, MARGIN, "edge")
    counted = np.pad(np.pad(inside, 1, "edge"), MARGIN - 1) if band is None else band.depth >= DEPTH
    blur = _MESH_ERROR * abs(level) / np.count_nonzero(inside)
    cells, clear, whole = _in_cells(values, counted * 1.0, level, unseen, solver_error + blur)
    groups = [cells]
    if band:
        groups.append(_in_the_band(band, u, unseen))
        whole += float(band.shares.sum())
    pieces = _Pieces(*(np.concatenate([each.ravel() for each in column]) for column in zip(*groups, strict=True)))

    def changes(error: float | Array) -> Array:
        return np.array([pieces.above(level - error), pieces.above(level + error)]) - found

    found = pieces.above(level)
    # These two cancel, unless the set is about to appear, to vanish or to split, which meshes may all miss.
    nonlinear = abs(changes(pieces.bends + blur).sum())
    of_the_data, of_the_solver = (np.abs(changes(error)).max() for error in (pieces.unseen, solver_error))
    return Area(clear + found, float(nonlinear + of_the_data), float(of_the_solver), whole)


def _in_cells(u: Array, counted: Array, level: float, unseen: Array, error: float) -> tuple[_Pieces, float, float]:
    """The parts of the cells that the level may cross, the area of the others above it, and that of all."""

    def corners(values: Array) -> Array:
        return np.array([values[1:-2, 1:-2], values[1:-2, 2:-1], values[2:-1, 1:-2], values[2:-1, 2:-1]])

    bends = sum(np.abs(np.roll(u, 1, axis) - 2 * u + np.roll(u, -1, axis)) for axis in (0, 1)) * counted
    bends, unseen = (maximum_filter(each, 2)[2:-1, 2:-1] for each in (bends, unseen))
    areas, reach = corners(counted).mean(axis=0), 2 * bends + unseen + error
    is_above, is_below = corners(u).min(axis=0) - reach > level, corners(u).max(axis=0) + reach < level
    i, j = np.nonzero(~is_above & ~is_below & (areas > 0))

    def sampled(values: Array, nodes: Array, places: Array) -> Array:
        steps, matrix = nodes.astype(int) + 1, lagrange_matrix(nodes, places)
        return matrix @ values[(i[:, None] + steps)[:, :, None], (j[:, None] + steps)[:, None, :]] @ matrix.T

    ends = np.linspace(0, 1, _PARTS + 1)
    fine, parts = sampled(u, np.arange(-1.0, 3), ends), sampled(counted, np.arange(2.0), (ends[1:] + ends[:-1]) / 2)
    along_x, along_y = (fine[:, 1:] + fine[:, :-1]) / 2, (fine[:, :, 1:] + fine[:, :, :-1]) / 2
    means, across, up = (along_x[:, :, 1:] + along_x[:, :, :-1]) / 2, np.diff(along_y, axis=1), np.diff(along_x, axis=2)
    columns = parts / _PARTS**2, means, across, up, unseen[i, j, None, None], bends[i, j, None, None]
    return _Pieces(*np.broadcast_arrays(*columns)), float(areas.sum(where=is_above)), float(areas.sum())


def _in_the_band(band: Band, u: Array, unseen: Array) -> _Pieces:
    normals = band.along_the_normals(u)
    means, slopes, excess = ((each[:, 1:] + each[:, :-1]) / 2 for each in normals)
    errors = unseen[band.nodes][:, None] + _PROFILE_ERROR * np.abs(excess) * (band.distances[:, 1:] < 1)
    return _Pieces(band.shares, means, np.diff(normals.values), slopes, errors, np.zeros(means.shape))


def _share_above(mean: Array, across: Array, up: Array) -> Array:
    """Of a rectangle, where a linear function is positive."""
    wide = np.maximum(np.maximum(np.abs(across), np.abs(up)), _LEVEL)
    with np.errstate(over="ignore"):
        t, narrow = np.clip(mean / wide, -1, 1), np.clip(np.minimum(np.abs(across), np.abs(up)) / wide, 1e-9, 1)
    beyond = np.maximum((1 + narrow) / 2 - np.abs(t), 0)  # from the corner that is on the other side
    share = np.where(beyond < narrow, beyond * beyond / (2 * narrow), 0.5 - np.abs(t))
    return np.where(mean > 0, 1 - share, share * (wide > _LEVEL))
