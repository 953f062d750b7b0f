"""Differences of a function on a mesh, and its values between the nodes by tensor Lagrange interpolation."""

from collections.abc import Iterable

import numpy as np

from ..approximation.spline import lagrange_matrix
from ..arrays import Array
from ..interrupt import blocks
from .grid import Grid

SMOOTH_FROM = 7  # cells from the boundary, beyond which u is smooth enough to be interpolated by polynomials

_STENCIL = 8  # nodes along each axis; the error of order h^8 must not disturb an extrapolation in h
_BLOCK = 2**12


def patches(values: np.ndarray, firsts: Iterable[np.ndarray], width: int) -> np.ndarray:
    """The block values[point, k, l] of so many nodes a side, from each point's first index along each axis.

    A block that reaches off the mesh repeats the last node.
    """
    steps = np.ix_(*[np.arange(width)] * values.ndim)
    indices = (np.add.outer(first, step) for first, step in zip(firsts, steps, strict=True))
    return values[tuple(index.clip(0, size - 1) for index, size in zip(indices, values.shape, strict=True))]


def around(values: np.ndarray, grid: Grid, coordinates: Iterable[Array], reach: int = 1) -> np.ndarray:
    """The block of values within so many cells of each point. By default, those at the corners of its cell."""
    return patches(values, (above - reach for above in map(np.searchsorted, grid.nodes, coordinates)), 2 * reach)


def largest_around(values: np.ndarray, grid: Grid, *coordinates: Array) -> Array:
    """The largest of the values at the corners of each point's cell."""
    return around(values, grid, coordinates).max(axis=tuple(range(1, values.ndim + 1))).astype(float)


def values_at(u: Array, grid: Grid, *coordinates: Array) -> Array:
    """Interpolate u at a list of points.

    The result is 0 on and beyond the ends of the mesh, and in a cell whose corners are all 0.
    """
    is_within = [(axis.low < c) & (c < axis.high) for axis, c in zip(grid.axes, coordinates, strict=True)]
    values, within = np.zeros(len(coordinates[0])), np.flatnonzero(np.all(is_within, axis=0))
    for some in (within[run] for run in blocks(len(within), _BLOCK)):
        positions = [axis.position(c[some]) for axis, c in zip(grid.axes, coordinates, strict=True)]
        firsts, weights = zip(*map(_stencils, u.shape, positions), strict=True)
        total = patches(u, firsts, _STENCIL).T
        for along in weights:  # sums in a fixed order, so that a point's value does not depend on the other points
            total = (total[..., : along.shape[1], :] * along.T).cumsum(axis=-2)[..., -1, :]
        corners = patches(u, (position.astype(int) - 1 for position in positions), 2)
        values[some] = np.where(corners.reshape(len(some), -1).any(axis=1), total, 0)
    return values


def on_coarser(u: Array, shape: tuple[int, ...]) -> Array:
    """Interpolate u to the interior nodes of a coarser mesh of this shape on the same box."""
    for nodes in shape:
        ratio, remainder = divmod(len(u) + 1, nodes + 1)
        if remainder:
            u = along_rows(u, np.arange(1, nodes + 1) * (len(u) + 1) / (nodes + 1)).T
        else:
            u = u[ratio - 1 :: ratio].T
    return u


def along_rows(u: Array, positions: Array) -> Array:
    first, weights = _stencils(len(u), positions)
    weights = np.expand_dims(weights, tuple(range(2, u.ndim + 1)))
    rows = weights[:, 0] * u[first]
    for k in range(1, weights.shape[1]):
        rows += weights[:, k] * u[first + k]
    return rows


def _stencils(count: int, positions: Array) -> tuple[np.ndarray, Array]:
    """The first node and the Lagrange weights for each position.

    Positions count cells from the end, so node 0 is at 1.
    """
    width = min(_STENCIL, count)
    index = np.clip(positions - 1, 0, count - 1)
    first = np.clip(np.floor(index).astype(int) - (width - 1) // 2, 0, count - width)
    weights = lagrange_matrix(np.arange(float(width)), index - first)
    # In the cell next to the boundary, fall linearly to zero.
    weights *= np.minimum(1, np.minimum(positions, count + 1 - positions))[:, None]
    return first, weights


def second_difference(u: Array, axis: int) -> Array:
    """u[i - 1] - 2 u[i] + u[i + 1] along an axis. It wraps around, so u should vanish at the ends."""
    return np.roll(u, 1, axis) - 2 * u + np.roll(u, -1, axis)


def gradient_of(u: Array) -> Array:
    """The central differences of u, as an array [axis, ...]."""
    return np.reshape(np.gradient(u), (u.ndim, *u.shape))


def bends_of(u: Array) -> Array:
    """The sum over the axes of the size of the second difference."""
    return sum((np.abs(second_difference(u, axis)) for axis in range(u.ndim)), np.zeros(()))
