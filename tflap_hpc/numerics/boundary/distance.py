"""The distance from each node of a mesh to an outline, and the direction of its normal."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.ndimage import distance_transform_edt

from ..arrays import Array, Mask
from ..interrupt import blocks
from ..mesh.grid import Grid
from .outline import Outline, folded

_EXACT_INSIDE, _EXACT_OUTSIDE = 12, 3  # cells from the boundary within which a node gets its very nearest chord
_BLOCK = 2**15


class Distances(NamedTuple):
    """The distance and the normal at each node. Along an axis of symmetry, only the upper half of the mesh is held."""

    distance: Array  # in cells, positive inside
    angle: Array  # between the normal and the nearer axis
    shape: tuple[int, ...]  # of the whole mesh
    normal: np.ndarray | None = None  # the inward normal as x + iy, if more of it is needed than the angle

    @property
    def is_quadrant(self) -> bool:
        return all(held < nodes for held, nodes in zip(self.distance.shape, self.shape, strict=True))

    def held(self, whole: np.ndarray) -> np.ndarray:
        """Cut an array on the whole mesh down to the nodes that are held."""
        return last_nodes(whole, self.distance.shape)

    def whole(self, half: np.ndarray) -> np.ndarray:
        """Mirror an array on the nodes that are held to the whole mesh."""
        return mirrored(half, self.shape)


def last_nodes(whole: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """The block of this shape at the upper end of every axis."""
    return whole[tuple(slice(-size, None) for size in shape)]


def mirrored(half: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Extend an even function to a mesh of this shape, from the upper half along either axis or both."""
    if half.shape == shape:
        return half
    lacking = [(nodes - held, 0) for nodes, held in zip(shape, half.shape, strict=True)]
    whole = np.pad(half, lacking, "empty")
    for axis, (count, _) in enumerate(lacking):
        turned = whole.swapaxes(0, axis)
        turned[:count] = turned[::-1][:count]
    return whole


def distances(
    outline: Outline, grid: Grid, inside: Mask, is_mirrored: bool | None = None, with_normals: bool = False
) -> Distances:
    """Measure the distances, with the sign that `inside` gives. The outline must lie at least a cell within the mesh.

    Unless `is_mirrored` says whether to hold a quadrant or the whole mesh, the outline's symmetries are looked for.
    A far node takes a chord of the nearest node that the boundary passes, which is off by under a cell.
    """
    if grid.dimension == 1 or not len(outline.chords):
        distance = outline.approach(grid.points.ravel())[0].reshape(grid.shape)
        return Distances(distance / grid.h, np.zeros(grid.shape), grid.shape)

    def is_halved(axis: int) -> bool:
        return outline.is_symmetric(grid, axis) if is_mirrored is None else is_mirrored

    held = Grid(tuple(each.upper_half() if is_halved(axis) else each for axis, each in enumerate(grid.axes)))
    inside = last_nodes(inside, held.shape)
    distance, angle = np.empty(inside.shape, np.float32), np.empty(inside.shape, np.float32)
    normals = np.empty(inside.shape, np.complex64) if with_normals else None
    for rows, d, normal in _measured(outline, held, inside):
        distance[rows], angle[rows] = d, folded(normal)
        if normals is not None:
            normals[rows] = normal / np.abs(normal)
    return Distances(distance, angle, grid.shape, normals)


def _measured(outline: Outline, grid: Grid, inside: Mask) -> Iterator[tuple[slice, Array, np.ndarray]]:
    """Yield blocks of rows, with their distances and with vectors along their normals."""
    (x, y), h, (i, j) = grid.nodes, outline.h, grid.nearest_nodes(outline.middles)
    held = np.flatnonzero((i >= -1) & (j >= -1))
    passing = np.full(inside.shape, -1, np.int32)
    passing[i[held].clip(0), j[held].clip(0)] = held
    towards = distance_transform_edt(passing < 0, return_distances=False, return_indices=True)
    for rows in blocks(len(x), _BLOCK // len(y)):
        points, sign = x[rows, None] + 1j * y, np.where(inside[rows], 1.0, -1.0)
        normal = sign * outline.offsets_from(points, passing[towards[0, rows], towards[1, rows]])
        length = np.abs(normal)
        near = length < h * np.where(inside[rows], _EXACT_INSIDE, _EXACT_OUTSIDE)
        length[near], normal[near] = outline.approach(points[near])
        yield rows, np.copysign(length / h, sign), normal
