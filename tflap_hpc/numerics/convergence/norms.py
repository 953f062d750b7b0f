"""The norms of the paper's tables."""

import numpy as np

from ..arrays import Array
from ..mesh.grid import Grid
from ..mesh.interpolation import along_rows, on_coarser
from ..mesh.walls import WalledGrid


def largest(values: Array) -> float:
    """The largest |value|, or NaN if any is. It needs no temporary array, and no pass over a broadcast constant."""
    values = values[tuple(slice(None if stride else 1) for stride in values.strides)]
    return float(np.maximum(values.max(), -values.min()))


def norms(error: Array, h: float, aspect: float = 1.0) -> tuple[float, float]:
    """The norms max |e| and √(h² Σ e²), with a cell's area or length in place of h² if it is no square."""
    rows = np.atleast_2d(error)
    return largest(error), h ** (error.ndim / 2) * aspect**0.5 * float(np.sqrt(np.einsum("ij,ij", rows, rows)))


def difference_between(fine: Array, coarse: Array, fine_grid: Grid, coarse_grid: Grid) -> tuple[float, float]:
    """The `difference_norms` on any two meshes of one domain."""
    if not isinstance(fine_grid, WalledGrid):
        return difference_norms(fine, coarse, fine_grid.h, fine_grid.aspect)
    larger, u = fine_grid.unfolded(fine)
    for axis, nodes in zip(larger.axes, fine_grid.to_the_chart(*coarse_grid.nodes), strict=True):
        u = along_rows(u, axis.position(nodes)).T
    return norms(u - coarse, fine_grid.h, fine_grid.aspect)


def difference_norms(fine: Array, coarse: Array, fine_h: float, aspect: float = 1.0) -> tuple[float, float]:
    """The norms of the difference at the coarse nodes. As in the paper's Tables 9 and 10, L2 uses the fine h."""
    return norms(on_coarser(fine, coarse.shape) - coarse, fine_h, aspect)
