"""Values of a mesh function between its nodes."""

import numpy as np

from ..grid import Array, Grid
from ..interrupt import blocks

SMOOTH_FROM = 7  # cells from a fitted boundary, beyond which u itself is interpolated

_STENCIL = 8  # nodes; the error, O(h^8), must not disturb an extrapolation in h
_BLOCK = 2**12


def lagrange_matrix(nodes: Array, points: Array) -> Array:
    """[p, k]: the k-th Lagrange polynomial of `nodes` at points[p]."""
    own = np.eye(len(nodes), dtype=bool)
    factors = (points[:, None, None] - nodes) / np.where(own, 1, nodes[:, None] - nodes)
    return np.where(own, 1, factors).prod(axis=2)


def values_at(u: Array, grid: Grid, x: Array, y: Array) -> Array:
    """u at a list of points. It is 0 on the rectangle's boundary, beyond it, and in a cell whose corners are all 0."""
    (x0, x1), (y0, y1) = grid.box
    values = np.zeros(len(x))
    within = np.flatnonzero((x0 < x) & (x < x1) & (y0 < y) & (y < y1))
    for some in (within[run] for run in blocks(len(within), _BLOCK)):
        across, up = (x[some] - x0) / (x1 - x0) * grid.nx, (y[some] - y0) / (y1 - y0) * grid.ny
        (i, along_x), (j, along_y) = _stencils(u.shape[0], across), _stencils(u.shape[1], up)
        rows, columns = i[:, None] + np.arange(along_x.shape[1]), j[:, None] + np.arange(along_y.shape[1])
        # Sums in a fixed order, so that a point's value does not depend on the other points.
        line = (along_x[..., None] * u[rows[..., None], columns[:, None]]).cumsum(axis=1)[:, -1]
        total = (along_y * line).cumsum(axis=1)[:, -1]
        i, j = (
            np.clip(p.astype(int) - [[1], [0]], 0, nodes - 1) for p, nodes in zip((across, up), u.shape, strict=True)
        )
        values[some] = np.where(u[i[:, None], j].any(axis=(0, 1)), total, 0)
    return values


def on_coarser(u: Array, shape: tuple[int, ...]) -> Array:
    """u at the interior nodes of a coarser mesh on the same rectangle."""
    for nodes in shape:
        ratio, remainder = divmod(len(u) + 1, nodes + 1)
        if remainder:
            u = _along_rows(u, np.arange(1, nodes + 1) * (len(u) + 1) / (nodes + 1)).T
        else:
            u = u[ratio - 1 :: ratio].T
    return u


def _along_rows(u: Array, positions: Array) -> Array:
    first, weights = _stencils(len(u), positions)
    rows = weights[:, :1] * u[first]
    for k in range(1, weights.shape[1]):
        rows += weights[:, k : k + 1] * u[first + k]
    return rows


def _stencils(count: int, positions: Array) -> tuple[np.ndarray, Array]:
    """The first node and the weights for each position, counted in cells from the boundary, so that node 0 is at 1."""
    width = min(_STENCIL, count)
    index = np.clip(positions - 1, 0, count - 1)
    first = np.clip(np.floor(index).astype(int) - (width - 1) // 2, 0, count - width)
    weights = lagrange_matrix(np.arange(float(width)), index - first)
    # In the cell next to the boundary, fall linearly to zero.
    weights *= np.minimum(1, np.minimum(positions, count + 1 - positions))[:, None]
    return first, weights
