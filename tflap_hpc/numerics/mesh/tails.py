"""The decay of a sum over the nodes towards the infinite ends of a mesh, which tells whether its integral exists.

If the integrand falls like a power of x, the k-th cell from the end holds an amount like k^(γ - 1). The integral exists
if γ > 0. So two neighbouring zones of cells, of which the inner is twice as deep, hold amounts in the ratio 2^(-γ).
"""

import math
from functools import reduce
from typing import NamedTuple

import numpy as np

from ..arrays import Array, Mask
from ..margins import LEAST_DECAY, LEAST_TAIL_SHARE
from .grid import Grid
from .walls import WalledGrid

FEWEST_CELLS = 8  # a tail with fewer cells is not judged
TRUSTED_CELLS = 32  # on the way to an accuracy, a problem is refused only on a mesh with so many cells in each tail


class Zones(NamedTuple):
    """Three sets of nodes far out, from the outermost inwards."""

    last: Mask  # these cells are too wide to resolve anything
    outer: Mask
    inner: Mask


def tail_cells(grid: Grid) -> int:
    """The cells in the shortest tail of a mesh, or 0 if it has none."""
    counts = [count for axis in grid.axes for count in axis.tails] if isinstance(grid, WalledGrid) else []
    return min(filter(None, counts), default=0)


def depths_in_the_tails(grid: WalledGrid) -> list[np.ndarray]:
    """For each infinite end, the cells between it and each node, as an array that broadcasts."""
    counts = np.ix_(*map(np.arange, grid.shape))
    ends = ((axis.tails, (k, axis.size - 1 - k)) for axis, k in zip(grid.axes, counts, strict=True))
    return [depth for tails, depths in ends for tail, depth in zip(tails, depths, strict=True) if tail]


def zones_of(grid: WalledGrid, depth: Array | None = None) -> Zones:
    """The zones at the end that has these depths, or by default at all ends.

    As a mesh is refined they move outwards, and also get more cells.
    """
    depth = np.broadcast_to(reduce(np.minimum, depths_in_the_tails(grid)) if depth is None else depth, grid.shape)
    k = max(1, round(math.sqrt(tail_cells(grid)) / 2))
    return Zones(depth < min(k, 2), (k <= depth) & (depth < 2 * k), (2 * k <= depth) & (depth < 4 * k))


def remainder(last: float, outer: float, inner: float, total: float) -> float:
    """The error that the last cells may cause in a total, from the amount in each zone. It is infinite if that is."""
    if outer < LEAST_DECAY * inner:
        return last / (1 - outer / inner)
    return math.inf if last + outer > LEAST_TAIL_SHARE * total else (last + outer) / (1 - LEAST_DECAY)


def remainder_of_a_sum(grid: Grid, amounts: Array) -> float:
    """The `remainder` for a sum of these amounts at the nodes. It is 0 on a bounded mesh."""
    if not isinstance(grid, WalledGrid) or tail_cells(grid) < FEWEST_CELLS:
        return 0.0
    sizes, zones = np.abs(amounts), zones_of(grid)
    last, outer, inner = (float(sizes.sum(where=zone)) for zone in zones)
    return remainder(last, outer, inner, float(sizes.sum()))
