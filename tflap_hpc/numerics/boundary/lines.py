"""`fitted` on intervals, or on a rectangle for a noise that acts along the axes. Lengths are in cells.

Every line of the mesh is then a problem in one dimension, with a profile at each end. The diagonals of the four sides
add, and their factors V/p multiply, so a corner needs nothing more.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial, reduce
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..mesh.axis import Interval
from ..mesh.grid import Box, Grid
from .correction import Correction
from .distance import last_nodes, mirrored
from .ends import Ends
from .general_correction import Fineness, general_correction
from .general_tables import ALONG_AN_AXIS
from .normal_symbols import CellOperator
from .quiet_ends import QuietEnds

Strengths = Callable[[int, Interval, Array], Array]
"""From an axis, the ends of its lines and its nodes, the share [end, node] of each end's correction that counts."""


class Lines(NamedTuple):
    correction: Correction
    distance: Array  # from the nearest side


def along_lines(
    operator: CellOperator,
    grid: Grid,
    box: Box,
    step: float,
    is_mirrored: bool,
    is_forward: bool,
    strengths: Strengths | None = None,
) -> Lines:
    """The correction on a mesh that holds the domain `box`. `step` is the `grouping` of a Fineness."""
    held = Grid(tuple(axis.upper_half() for axis in grid.axes)) if is_mirrored else grid
    own = operator.at(partial(last_nodes, shape=held.shape))
    found = _on_nodes(own, held.nodes, grid, box, step, is_forward, strengths)
    return Lines(found.correction.mirrored(grid.shape), mirrored(found.distance, grid.shape))


def along_intervals(
    operator: CellOperator, grid: Grid, ends: Ends, step: float, is_forward: bool, strengths: Strengths | None = None
) -> Lines:
    """The correction on a mesh with one axis. Each node takes that of the interval which is nearest to it."""
    x, found = grid.x, []
    owners, firsts = np.unique(ends.nearest_interval(x), return_index=True)
    for (low, high), run in zip(ends.intervals[owners], map(slice, firsts, [*firsts[1:], None]), strict=True):
        own = operator.at(itemgetter(run))
        found.append(_on_nodes(own, [x[run]], grid, ((low, high),), step, is_forward, strengths))
    corrections, distances = zip(*found, strict=True)
    is_unknown, diagonal, to_value = (np.concatenate([each[k] for each in corrections]) for k in range(3))
    share = None
    if any(each.share is not None for each in corrections):
        share = np.concatenate(
            [np.ones(len(each.diagonal)) if each.share is None else each.share for each in corrections]
        )
    return Lines(Correction(is_unknown, diagonal, to_value, share), np.concatenate(distances))


def _on_nodes(
    operator: CellOperator,
    places: Sequence[Array],
    grid: Grid,
    box: Box,
    step: float,
    is_forward: bool,
    strengths: Strengths | None,
) -> Lines:
    held = tuple(map(len, places))
    is_unknown, diagonal, to_value = np.ones(held, bool), np.zeros(held), np.ones(held)
    nearest, shares = [], []
    for axis, (nodes, (low, high), width) in enumerate(zip(places, box, grid.widths, strict=True)):
        shape = [2] + [1] * len(held)
        shape[1 + axis] = -1
        d = np.round(np.array([nodes - low, high - nodes]) / width, 6).reshape(shape)
        normal = np.reshape([1, -1], np.abs(shape)) * (1j if axis else 1 + 0j)
        own = _along(operator, axis)
        found = general_correction(own, d, normal, Fineness(ALONG_AN_AXIS, step))
        ends = QuietEnds.of(own, d, normal, axis, is_forward)
        if grid.dimension > 1 and len(nodes) < grid.shape[axis]:  # the lower end is not held, and is like the upper
            ends = QuietEnds(*(each[[1, 1]] for each in ends))
        if ends.are_quiet.any():
            found = ends.fitted(found, own, d, normal)
        if strengths:
            found = found.faded(strengths(axis, (low, high), nodes).reshape(shape))
        if ends.are_quiet.any():
            shares.append(np.prod(np.asarray(found.share), axis=0))
        is_unknown &= found.is_unknown.all(axis=0)
        diagonal += found.diagonal.sum(axis=0)
        to_value *= found.to_value.prod(axis=0)
        nearest.append(d.min(axis=0))
    share = math.prod(shares, start=np.ones(held)) if shares else None
    correction = Correction(is_unknown, diagonal * is_unknown, to_value, share)
    return Lines(correction, reduce(np.minimum, nearest).astype(np.float32))


def _along(operator: CellOperator, axis: int) -> CellOperator:
    diffusion = tuple(each if k == axis else 0 for k, each in enumerate(operator.diffusion))
    drift = 1j * operator.drift.imag if axis else operator.drift.real + 0j
    return CellOperator([each for each in operator.jumps if each.axes == (axis,)], diffusion, drift)
