"""The area or the length of the set where a solution is above a level, with a cell as the unit.

The domain is cut into small pieces on which u is linear. Far from the boundary they are parts of cells, with values
from cubic interpolation. Near it they are slices of hats, with values from the profile.
"""

import math
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter

from ..approximation.spline import lagrange_matrix
from ..arrays import Array, Mask
from ..averaging.unseen import corners_of
from ..boundary.band import DEPTH, MARGIN, Band
from ..margins import LEVEL_MESH_ERROR, LEVEL_PROFILE_ERROR
from ..mesh.grid import interior
from ..mesh.interpolation import bends_of, patches

_FLAT = 1e-300  # a piece on which u changes by no more is flat
_PARTS = 4  # a cell is cut into so many parts along each side


class Area(NamedTuple):
    value: float
    unseen: float
    solver_error: float
    whole: float  # the area of the whole domain
    depth: float  # the least distance of the contour from the boundary if it enters the band, and otherwise NaN


class _Pieces(NamedTuple):
    """Small rectangles on which u is linear. The fields are arrays of one shape."""

    areas: Array
    means: Array  # the mean of u on each
    across: Array  # the change in u from one side to the other, and then the same at right angles to that
    up: Array
    unseen: Array  # a bound on the unseen error in u
    bends: Array  # the second differences of u

    def above(self, level: float | Array) -> float:
        return float(self.areas @ _share_above(self.means - level, self.across, self.up))


def area_above(
    u: Array, level: float, inside: Mask, band: Band | None, unseen: Array, solver_error: float, volumes: Any = 1.0
) -> Area:
    """Measure the area, from arrays on the interior nodes. Without a band, u falls linearly to 0 in the last cells.

    `volumes` holds the cells that each node counts for, on the mesh with the band's margin.
    """
    values, unseen = np.pad(u, MARGIN), np.pad(unseen, MARGIN, "edge")
    counted = np.pad(np.pad(inside, 1, "edge"), MARGIN - 1) if band is None else band.depth >= DEPTH
    blur = LEVEL_MESH_ERROR * abs(level) / np.count_nonzero(inside) ** (2 / u.ndim)
    cells, clear, whole = _in_cells(values, counted * volumes, level, unseen, solver_error + blur)
    groups, depth = [cells], math.nan
    if band:
        near = _in_the_band(band, u, unseen)
        groups.append(
            near := near._replace(areas=near.areas * np.broadcast_to(volumes, values.shape)[band.nodes, None])
        )
        is_crossed = (np.abs(near.means - level) < np.abs(near.across)) & (near.areas > 0)
        depth = float(band.distances[:, 1:][is_crossed].min()) if is_crossed.any() else math.nan
        whole += float(near.areas.sum())
    pieces = _Pieces(*(np.concatenate([each.ravel() for each in column]) for column in zip(*groups, strict=True)))

    # Most pieces of the band stay on one side of the level, whichever error is allowed for.
    errors = np.maximum(np.maximum(pieces.bends + blur, pieces.unseen), solver_error)
    is_clear = np.abs(pieces.means - level) > np.abs(pieces.across) + np.abs(pieces.up) + errors
    clear += float(pieces.areas @ (is_clear & (pieces.means > level)))
    pieces = _Pieces(*(column[~is_clear] for column in pieces))

    def changes(error: float | Array) -> Array:
        return np.array([pieces.above(level - error), pieces.above(level + error)]) - found

    found = pieces.above(level)
    # These two cancel, unless the set is about to appear, to vanish or to split, which meshes may all miss.
    nonlinear = abs(changes(pieces.bends + blur).sum())
    of_the_data, of_the_solver = (np.abs(changes(error)).max() for error in (pieces.unseen, solver_error))
    return Area(clear + found, float(nonlinear + of_the_data), float(of_the_solver), whole, depth)


def _in_cells(u: Array, counted: Array, level: float, unseen: Array, error: float) -> tuple[_Pieces, float, float]:
    """Return the pieces of the cells that the level may cross, the area of the other cells above it, and the whole
    area.
    """

    def corners(values: Array) -> Array:
        return np.array(list(corners_of(interior(values))))

    bends, axes = bends_of(u) * (counted > 0), range(1, 1 + u.ndim)
    bends, unseen = (next(corners_of(interior(maximum_filter(each, 2)))) for each in (bends, unseen))
    areas, reach = corners(counted).mean(axis=0), 2 * bends + unseen + error
    is_above, is_below = corners(u).min(axis=0) - reach > level, corners(u).max(axis=0) + reach < level
    crossed = np.nonzero(~is_above & ~is_below & (areas > 0))

    def sampled(values: Array, nodes: Array, places: Array) -> Array:
        first, matrix = int(nodes[0]) + 1, lagrange_matrix(nodes, places)
        found = patches(values, (index + first for index in crossed), len(nodes))
        for _ in axes:
            found = np.tensordot(found, matrix, (1, 1))
        return found

    def midway(values: Array, axis: int) -> Array:
        return np.delete(values, -1, axis) + np.diff(values, axis=axis) / 2

    ends = np.linspace(0, 1, _PARTS + 1)
    fine, parts = sampled(u, np.arange(-1.0, 3), ends), sampled(counted, np.arange(2.0), (ends[1:] + ends[:-1]) / 2)
    changes = [reduce(midway, set(axes) - {axis}, np.diff(fine, axis=axis)) for axis in axes]
    of_the_cells = (np.expand_dims(each[crossed], tuple(axes)) for each in (unseen, bends))
    columns = parts / _PARTS**u.ndim, reduce(midway, axes, fine), *[*changes, np.zeros(())][:2], *of_the_cells
    return _Pieces(*np.broadcast_arrays(*columns)), float(areas.sum(where=is_above)), float(areas.sum())


def _in_the_band(band: Band, u: Array, unseen: Array) -> _Pieces:
    normals = band.along_the_normals(u)
    means, slopes, excess = ((each[:, 1:] + each[:, :-1]) / 2 for each in normals)
    errors = unseen[band.nodes][:, None] + LEVEL_PROFILE_ERROR * np.abs(excess) * (band.distances[:, 1:] < 1)
    return _Pieces(band.shares, means, np.diff(normals.values), slopes, errors, np.zeros(means.shape))


def _share_above(mean: Array, across: Array, up: Array) -> Array:
    """The share of a rectangle where a linear function is positive, from its mean and its two changes."""
    wide = np.maximum(np.maximum(np.abs(across), np.abs(up)), _FLAT)
    with np.errstate(over="ignore"):
        t, narrow = np.clip(mean / wide, -1, 1), np.clip(np.minimum(np.abs(across), np.abs(up)) / wide, 1e-9, 1)
    beyond = np.maximum((1 + narrow) / 2 - np.abs(t), 0)  # from the corner that is on the other side
    share = np.where(beyond < narrow, beyond * beyond / (2 * narrow), 0.5 - np.abs(t))
    return np.where(mean > 0, 1 - share, share * (wide > _FLAT))
