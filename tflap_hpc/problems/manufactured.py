"""The source of a given exact solution on a whole mesh, with the quadrature's error under control.

The polar quadrature costs thousands of evaluations a point. The source is smooth away from the
boundary, so on a fine mesh it is computed at Chebyshev points of panels that widen towards the middle,
and interpolated. Both steps are checked against further quadrature and refined until they pass.
"""

from itertools import pairwise

import numpy as np

from ..errors import TflapError
from ..numerics.averaging.data import Function
from ..numerics.convergence.interpolation import lagrange_matrix
from ..numerics.grid import Array, Grid
from ..numerics.kernels.interface import IsotropicKernel
from .polar import polar_operator

TOLERANCE = 1e-10  # relative to the largest value of the source
_ORDERS = (12, 16, 24, 32, 48, 64, 96)
_PANEL = 16


def manufactured_source(u: Function, kernel: IsotropicKernel, grid: Grid) -> tuple[Array, float]:
    """L u with c = 1 at the interior nodes, and an estimate of its relative error."""

    def everywhere(x: Array, y: Array) -> Array:
        return np.broadcast_to(u(x, y), x.shape)  # u may be a constant

    def at(x: Array, y: Array, order: int) -> Array:
        px, py = np.repeat(x, len(y)), np.tile(y, len(x))
        values = polar_operator(everywhere, kernel, grid.box, px, py, order)
        if not np.isfinite(values).all():
            raise TflapError("the exact solution is not finite everywhere in the domain; correct `exact`")
        return values.reshape(len(x), len(y))

    x, y = grid.x, grid.y
    trial = [nodes[np.unique(np.linspace(0, len(nodes) - 1, 9).astype(int))] for nodes in (x, y)]
    coarse = at(trial[0], trial[1], _ORDERS[0])
    for order, finer in pairwise(_ORDERS):  # noqa: B007 (the order that the loop ends on is used)
        fine = at(trial[0], trial[1], finer)
        error = _relative(fine - coarse, fine)
        if error < TOLERANCE / 4:
            break
        coarse = fine

    widest = max(grid.nx, grid.ny)
    while True:
        (sx, along_x, check_x), (sy, along_y, check_y) = _panels(x, widest), _panels(y, widest)
        if 2 * len(sx) * len(sy) > grid.size:
            return at(x, y, order), error
        f = along_x @ at(sx, sy, order) @ along_y.T
        miss = _relative(f[np.ix_(check_x, check_y)] - at(x[check_x], y[check_y], order), f)
        if miss < max(TOLERANCE / 2, 4 * error):
            return f, max(error, miss)
        widest = min(widest, max(grid.nx, grid.ny) // 4) // 2


def _relative(difference: Array, values: Array) -> float:
    return float(np.abs(difference).max() / (np.abs(values).max() or 1))


def _panels(nodes: Array, widest: int) -> tuple[Array, Array, list[int]]:
    """Sample points, the matrix that interpolates from them to `nodes`, and nodes to check it at."""
    count = len(nodes)
    edges = [0]
    while edges[-1] < count // 2:  # no panel is wider than its distance from the boundary
        edges.append(min(count // 2, edges[-1] + max(_PANEL, min(edges[-1], widest))))
    samples, blocks, checks = [], [], []
    for low, high in pairwise(sorted({*edges, *(count - edge for edge in edges)})):
        points = panel = nodes[low:high]
        if len(panel) > _PANEL:
            points = panel[0] + (panel[-1] - panel[0]) * np.sin(np.linspace(0, np.pi / 2, _PANEL)) ** 2
        samples.append(points)
        blocks.append(np.pad(lagrange_matrix(points, panel), ((low, count - high), (0, 0))))
        checks += [low + len(panel) // 5, (low + high) // 2]
    return np.concatenate(samples), np.hstack(blocks), checks
