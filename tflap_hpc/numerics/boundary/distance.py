"""The distance from each node of a mesh to an outline, and the direction of its normal."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.ndimage import distance_transform_edt

from ..grid import Array, Grid, Mask
from ..interrupt import blocks
from .outline import Outline, folded

_EXACT_INSIDE, _EXACT_OUTSIDE = 12, 3  # cells from the boundary within which a node gets its very nearest chord
_BLOCK = 2**15


class Distances(NamedTuple):
    """Along an axis of symmetry, only the upper half of the mesh is held."""

    distance: Array  # in cells, positive inside
    angle: Array
    shape: tuple[int, int]  # of the whole mesh
    normal: np.ndarray | None = None  # x + iy, pointing inwards; only a drift needs more of it than the angle

    @property
    def is_quadrant(self) -> bool:
        return all(held < nodes for held, nodes in zip(self.distance.shape, self.shape, strict=True))

    def held(self, whole: np.ndarray) -> np.ndarray:
        """An array on the whole mesh, at the nodes of `distance`."""
        return whole[-self.distance.shape[0] :, -self.distance.shape[1] :]

    def whole(self, half: np.ndarray) -> np.ndarray:
        """An array like `distance`, mirrored to the whole mesh."""
        return mirrored(half, self.shape)


def mirrored(half: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    """An even function on a mesh of this shape, from its values on the upper half along either axis or both."""
    if half.shape == shape:
        return half
    i, j = (nodes - held for nodes, held in zip(shape, half.shape, strict=True))
    whole = np.empty(shape, half.dtype)
    whole[i:, j:], whole[i:, :j] = half, half[:, ::-1][:, :j]
    whole[:i] = whole[::-1][:i]
    return whole


def distances(
    outline: Outline, grid: Grid, inside: Mask, is_mirrored: bool | None = None, with_normals: bool = False
) -> Distances:
    """`inside` gives the sign. The outline must lie at least a cell within the mesh's rectangle.

    Unless `is_mirrored` says whether to hold a quadrant or the whole mesh, the outline's symmetries are looked for.
    A far node takes a chord of the nearest node that the boundary passes, which is off by under a cell.
    """

    def is_halved(axis: int) -> bool:
        return outline.is_symmetric(axis, sum(grid.box[axis]) / 2) if is_mirrored is None else is_mirrored

    i, j = (nodes // 2 if is_halved(axis) else 0 for axis, nodes in enumerate(grid.shape))
    inside = inside[i:, j:]
    distance, angle = np.empty(inside.shape, np.float32), np.empty(inside.shape, np.float32)
    normals = np.empty(inside.shape, np.complex64) if with_normals else None
    for rows, d, normal in _measured(outline, grid.x[i:], grid.y[j:], grid.h, inside):
        distance[rows], angle[rows] = d, folded(normal)
        if normals is not None:
            normals[rows] = normal / np.abs(normal)
    return Distances(distance, angle, grid.shape, normals)


def _measured(
    outline: Outline, x: Array, y: Array, h: float, inside: Mask
) -> Iterator[tuple[slice, Array, np.ndarray]]:
    """For blocks of rows, the distances and vectors along the normals."""
    i = np.round((outline.middles.real - x[0]) / h).astype(int)
    j = np.round((outline.middles.imag - y[0]) / h).astype(int)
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
