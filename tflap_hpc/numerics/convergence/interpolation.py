"""Values of a mesh function between its nodes."""

import numpy as np

from ..grid import Array, Grid

_STENCIL = 8  # nodes; the error, O(h^8), must not disturb an extrapolation in h


def lagrange_matrix(nodes: Array, points: Array) -> Array:
    """[p, k]: the k-th Lagrange polynomial of `nodes` at points[p]."""
    own = np.eye(len(nodes), dtype=bool)
    factors = (points[:, None, None] - nodes) / np.where(own, 1, nodes[:, None] - nodes)
    return np.where(own, 1, factors).prod(axis=2)


def value_at(u: Array, grid: Grid, x: float, y: float) -> float:
    """u at a point; 0 on the boundary and beyond it, as the boundary condition says."""
    (x0, x1), (y0, y1) = grid.box
    if not (x0 < x < x1 and y0 < y < y1):
        return 0.0
    column = _along_rows(u, np.array([(x - x0) / (x1 - x0) * grid.nx]))
    return float(_along_rows(column.T, np.array([(y - y0) / (y1 - y0) * grid.ny]))[0, 0])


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
    """Rows of u at `positions`, counted in cells from the boundary, so that u[0] is at 1."""
    count = len(u)
    width = min(_STENCIL, count)
    index = np.clip(positions - 1, 0, count - 1)
    first = np.clip(np.floor(index).astype(int) - (width - 1) // 2, 0, count - width)
    weights = lagrange_matrix(np.arange(float(width)), index - first)
    # In the cell next to the boundary, fall linearly to zero.
    weights *= np.minimum(1, np.minimum(positions, count + 1 - positions))[:, None]
    rows = weights[:, :1] * u[first]
    for k in range(1, width):
        rows += weights[:, k : k + 1] * u[first + k]
    return rows
