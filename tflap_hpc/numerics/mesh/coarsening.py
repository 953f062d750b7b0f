"""The next coarser mesh of multigrid, and the transfers to and from it.

Some axes or all of them get cells of twice the width. The coarse mesh reaches a little farther than the fine one, so
that its hat functions cover the domain. The middle node of the fine mesh is a coarse node too, so that both have the
same parity classes.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, identity

from ..arrays import Array, Mask
from ..linalg.parity import Parity, half_size
from .axis import Axis
from .grid import Grid

Axes = tuple[bool, ...]  # for each axis, whether it is coarsened


def _coarse_nodes(nodes: int, is_coarsened: bool = True) -> np.ndarray:
    """The coarse nodes of one axis, as indices of the fine nodes. The first and the last lie beyond those."""
    if not is_coarsened:
        return np.arange(nodes)
    has_an_even_middle = nodes % 4 == 1
    return np.arange(-2 if has_an_even_middle else -1, nodes + 2, 2)


def coarser(grid: Grid, axes: Axes) -> Grid:
    def coarsened(axis: Axis) -> Axis:
        places = _coarse_nodes(axis.size) + 1  # in fine cells from the lower end
        return axis.part(int(places[0]) - 2, int(places[-1]) + 2, len(places) + 1)

    return Grid(tuple(coarsened(axis) if chosen else axis for axis, chosen in zip(grid.axes, axes, strict=True)))


def axes_between(fine: Grid, coarse: Grid) -> Axes:
    """The axes that were coarsened on the way from one mesh to the other."""
    return tuple(own != other for own, other in zip(fine.axes, coarse.axes, strict=True))


def at_coarse_nodes(mask: Mask, axes: Axes) -> Mask:
    return np.pad(mask, 2)[np.ix_(*(nodes + 2 for nodes in map(_coarse_nodes, mask.shape, axes)))]


class Transfer(NamedTuple):
    """Restriction and interpolation between a mesh of this shape and the coarser one, on one parity class or on all."""

    shape: tuple[int, ...]
    axes: Axes
    parity: Parity | None = None

    def restricted(self, values: Array) -> Array:
        """Restrict by full weighting, which takes averages against the fine hats to those against the coarse."""
        for _, restriction in self._matrices():
            values = (restriction @ values).T
        return np.ascontiguousarray(values)

    def interpolated(self, values: Array) -> Array:
        for interpolation, _ in reversed(self._matrices()):
            values = interpolation @ values.T
        return values

    def _matrices(self) -> list[tuple[csr_array, csr_array]]:
        return list(map(_along_an_axis, self.shape, self.parity or [None] * len(self.shape), self.axes))


@lru_cache(maxsize=256)
def _along_an_axis(nodes: int, odd: bool | None, is_coarsened: bool) -> tuple[csr_array, csr_array]:
    """The matrix of linear interpolation along one axis, and that of restriction, which is half its transpose."""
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
    """The matrix of `fold` along one axis."""
    rows = np.arange(half_size(nodes, odd))
    upper = nodes - len(rows) + rows
    lower = nodes - 1 - upper
    weights = np.where(upper == lower, 0.5, np.sqrt(0.5))
    entries = np.append(weights, -weights if odd else weights)
    return csr_array((entries, (np.tile(rows, 2), np.append(upper, lower))), (len(rows), nodes))
