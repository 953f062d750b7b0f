"""`fitted` on a rectangle, for a noise that acts along the axes. Lengths are in cells.

Every line of the mesh is then a problem in one dimension, with a profile at each end. The diagonals of the four sides
add, and their factors V/p multiply, so a corner needs nothing more.
"""

import math
from typing import NamedTuple

import numpy as np

from ..grid import Array, Box, Grid, Mask
from .combined_correction import Nodes
from .correction import Correction
from .distance import mirrored
from .local_correction import ALONG_AN_AXIS, Fineness, differences, local_correction
from .local_profiles import CellOperator

_AT_REST = 0.25  # of the drift a cell further in, below which that on the boundary is taken to be 0
_FELT = 3  # cells, within which a difference sees the end of a line


class Lines(NamedTuple):
    correction: Correction
    distance: Array  # from the nearest side


def along_lines(operator: CellOperator, grid: Grid, box: Box, step: float, is_mirrored: bool) -> Lines:
    """The box is the domain, and lies within the mesh. `step` is that of the grouping."""
    i, j = (nodes // 2 if is_mirrored else 0 for nodes in grid.shape)
    found = _on_nodes(operator.at(lambda values: values[i:, j:]), (grid.x[i:], grid.y[j:]), grid, box, step)
    return Lines(found.correction.mirrored(grid.shape), mirrored(found.distance, grid.shape))


def _on_nodes(operator: CellOperator, places: tuple[Array, Array], grid: Grid, box: Box, step: float) -> Lines:
    held = len(places[0]), len(places[1])
    is_unknown, diagonal, to_value = np.ones(held, bool), np.zeros(held), np.ones(held)
    nearest, shares = [], []
    for axis, (nodes, (low, high), width) in enumerate(zip(places, box, grid.widths, strict=True)):
        shape = [2, 1, 1]
        shape[1 + axis] = -1
        d = np.round(np.array([nodes - low, high - nodes]) / width, 6).reshape(shape)
        normal = np.reshape([1, -1], (2, 1, 1)) * (1j if axis else 1 + 0j)
        own = _along(operator, axis)
        found = local_correction(own, d, normal, Fineness(ALONG_AN_AXIS, step))
        is_closed = _is_closed(own, d, normal, axis)
        if len(nodes) < grid.shape[axis]:  # the lower end is not held, and is like the upper
            is_closed[0] = is_closed[1]
        if is_closed.any():
            found = _with_closed_ends(found, own, d, normal, is_closed)
            shares.append(np.where(is_closed, _coverage(d), 1).prod(axis=0))
        is_unknown &= found.is_unknown.all(axis=0)
        diagonal += found.diagonal.sum(axis=0)
        to_value *= found.to_value.prod(axis=0)
        nearest.append(d.min(axis=0))
    share = math.prod(shares, start=np.ones(held)) if shares else None
    correction = Correction(is_unknown, diagonal * is_unknown, to_value, share)
    return Lines(correction, np.minimum(*nearest, dtype=np.float32))


def _along(operator: CellOperator, axis: int) -> CellOperator:
    diffusion = (0, operator.diffusion[1]) if axis else (operator.diffusion[0], 0)
    drift = 1j * operator.drift.imag if axis else operator.drift.real + 0j
    return CellOperator([each for each in operator.jumps if each.axes == (axis,)], diffusion, drift)


def _is_closed(operator: CellOperator, d: Array, normal: np.ndarray, axis: int) -> Mask:
    """For each end of each line: whether it has no noise, and no drift that leads out. u need not vanish there."""
    is_noisy = sum(each.strength for each in operator.jumps) + operator.diffusion[axis] > 0
    push = (operator.drift * normal.conj()).real
    shape = np.broadcast_shapes(np.shape(is_noisy), push.shape, d.shape)

    def at(values: np.ndarray, depth: float) -> np.ndarray:
        nearest = np.abs(d - depth).argmin(axis=1 + axis, keepdims=True)
        return np.take_along_axis(np.broadcast_to(values, shape), nearest, 1 + axis)

    return ~at(is_noisy, 1) & (at(push, 0) >= -_AT_REST * np.abs(at(push, 1)))


def _with_closed_ends(
    found: Correction, operator: CellOperator, d: Array, normal: np.ndarray, is_closed: Mask
) -> Correction:
    """There V = 1, wherever the line has no noise."""
    is_quiet = sum(each.strength for each in operator.jumps) + sum(operator.diffusion) == 0
    chosen = is_closed & is_quiet & (d > -1)
    is_unknown, diagonal, to_value, chosen, d, normal, drift = np.broadcast_arrays(
        *found[:3], chosen, d, normal, operator.drift
    )
    near = chosen & (d < _FELT)
    nodes, none = Nodes(d[near], normal[near], drift[near]), np.zeros(())
    diagonal, to_value = np.where(chosen, 0, diagonal), np.where(chosen, 1, to_value)
    diagonal[near] = -differences(nodes, (none, none), lambda step: _coverage(nodes.d + step)) / _coverage(nodes.d)
    to_value[near] = (nodes.d > 0) / _coverage(nodes.d)
    return Correction(is_unknown | chosen, diagonal, to_value)


def _coverage(d: Array) -> Array:
    """The share of a hat that lies inside."""
    t = np.clip(d, -1, 1)
    return 0.5 + t - t * np.abs(t) / 2
