"""A mesh of twice the width along one axis or both, and the transfers between the two.

It reaches a little further than the fine one, as it must for its hats to cover a shape. A fine mesh's middle node is a
coarse node too, so that both have the same parity classes.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, identity

from .grid import Array, Grid, Mask
from .linalg.parity import Parity, half_size

Axes = tuple[bool, bool]  # whether x is coarsened, and whether y is
BOTH = True, True


def _coarse_nodes(nodes: int, is_coarsened: bool = True) -> np.ndarray:
    """Along one axis, as indices of the fine nodes. The first and the last lie beyond those."""
    if not is_coarsened:
        return np.arange(nodes)
    has_an_even_middle = nodes % 4 == 1
    return np.arange(-2 if has_an_even_middle else -1, nodes + 2, 2)


def coarser(grid: Grid, axes: Axes = BOTH) -> Grid:
    sides, cells = [], []
    for (low, high), nodes, width, is_coarsened in zip(grid.box, grid.shape, grid.widths, axes, strict=True):
        places = _coarse_nodes(nodes, is_coarsened) + 1  # in fine cells from the rectangle's side
        ends = float(low + (places[0] - 2) * width), float(low + (places[-1] + 2) * width)
        sides.append(ends if is_coarsened else (low, high))
        cells.append(len(places) + 1)
    return Grid((sides[0], sides[1]), *cells)


def axes_between(fine: Grid, coarse: Grid) -> Axes:
    return fine.box[0] != coarse.box[0], fine.box[1] != coarse.box[1]


def at_coarse_nodes(mask: Mask, axes: Axes = BOTH) -> Mask:
    rows, columns = (
        _coarse_nodes(nodes, is_coarsened) + 2 for nodes, is_coarsened in zip(mask.shape, axes, strict=True)
    )
    return np.pad(mask, 2)[np.ix_(rows, columns)]


class Transfer(NamedTuple):
    """Between a mesh of this shape and the coarser one, on one parity class or on the whole of both."""

    shape: tuple[int, ...]
    parity: Parity | None = None
    axes: Axes = BOTH

    def restricted(self, fine: Array) -> Array:
        """From averages against the fine hats to those against the coarse ones."""
        along_x, along_y = (restriction for _, restriction in self._matrices())
        return np.ascontiguousarray((along_y @ (along_x @ fine).T).T)

    def interpolated(self, coarse: Array) -> Array:
        along_x, along_y = (interpolation for interpolation, _ in self._matrices())
        return along_x @ (along_y @ coarse.T).T

    def _matrices(self) -> list[tuple[csr_array, csr_array]]:
        return list(map(_along_an_axis, self.shape, self.parity or (None, None), self.axes))


@lru_cache(maxsize=256)
def _along_an_axis(nodes: int, odd: bool | None, is_coarsened: bool) -> tuple[csr_array, csr_array]:
    """Linear interpolation, and the restriction that is half its transpose."""
    if not is_coarsened:
        same = csr_array(identity(nodes if odd is None else half_size(nodes, odd)))
        return same, same
    places = _coarse_nodes(nodes)
    rows = np.add.outer(places, [-1, 0, 1])
    columns, weights = np.broadcast_arrays(np.arange(len(places))[:, None], [0.5, 1, 0.5])
    exists = (rows >= 0) & (rows < nodes)
    hats = csr_array((weights[exists], (rows[exists], columns[exists])), (nodes, len(places)))
    if odd is not None:
        hats = _folding(nodes, odd) @ hats @ _folding(len(places), odd).T
    return csr_array(hats), csr_array(hats.T / 2)


def _folding(nodes: int, odd: bool) -> csr_array:
    """What `fold` does along one axis."""
    rows = np.arange(half_size(nodes, odd))
    upper = nodes - len(rows) + rows
    lower = nodes - 1 - upper
    weights = np.where(upper == lower, 0.5, np.sqrt(0.5))
    entries = np.append(weights, -weights if odd else weights)
    return csr_array((entries, (np.tile(rows, 2), np.append(upper, lower))), (len(rows), nodes))
