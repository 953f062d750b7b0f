"""The source of a given exact solution on a whole mesh, with the quadrature's error under control.

The polar quadrature costs thousands of evaluations a point. The source is smooth away from the
boundary, so on a fine mesh it is computed at Chebyshev points of panels that widen towards the middle,
and interpolated. Both steps are checked against further quadrature and refined until they pass.
"""

from functools import lru_cache
from itertools import pairwise

import numpy as np

from ..errors import TflapError
from ..numerics.approximation.spline import lagrange_matrix
from ..numerics.arrays import Array
from ..numerics.averaging.data import Function
from ..numerics.kernels.interface import IsotropicKernel
from ..numerics.mesh.grid import Box, Grid
from .polar import polar_operator

TOLERANCE = 1e-10  # the promised error, relative to the largest value of the source
_ORDERS = (12, 16, 24, 32, 48, 64, 96)  # the numbers of Gauss points that are tried in turn
_PANEL = 16  # Chebyshev points on each panel


def manufactured_source(u: Function, kernel: IsotropicKernel, grid: Grid) -> tuple[Array, float]:
    """Return L u with c = 1 at the interior nodes, and an estimate of its relative error."""

    def at(x: Array, y: Array, order: int) -> Array:
        return _quadratures(u, kernel, grid.box, tuple(x.tolist()), tuple(y.tolist()), order).copy()

    x, y = grid.x, grid.y
    trial = [nodes[np.unique(np.linspace(0, len(nodes) - 1, 9).astype(int))] for nodes in (x, y)]
    coarse = at(trial[0], trial[1], _ORDERS[0])
    for order, finer in pairwise(_ORDERS):  # noqa: B007 (the order that the loop ends on is used)
        fine = at(trial[0], trial[1], finer)
        error = _relative(fine - coarse, fine)
        if error < TOLERANCE / 4:
            break
        coarse = fine

    widest = max(grid.cells)
    while True:
        (sx, along_x, check_x), (sy, along_y, check_y) = _panels(x, widest), _panels(y, widest)
        if 2 * len(sx) * len(sy) > grid.size:
            return at(x, y, order), error
        f = along_x @ at(sx, sy, order) @ along_y.T
        miss = _relative(f[np.ix_(check_x, check_y)] - at(x[check_x], y[check_y], order), f)
        if miss < max(TOLERANCE / 2, 4 * error):
            return f, max(error, miss)
        widest = min(widest, max(grid.cells) // 4) // 2


@lru_cache(maxsize=32)  # a source takes several calls, and is asked for again by each scheme of a sweep
def _quadratures(
    u: Function, kernel: IsotropicKernel, box: Box, x: tuple[float, ...], y: tuple[float, ...], order: int
) -> Array:
    """Compute L u at every pair of these coordinates."""

    def everywhere(x: Array, y: Array) -> Array:
        return np.broadcast_to(u(x, y), x.shape)  # u may be a constant

    values = polar_operator(everywhere, kernel, box, np.repeat(x, len(y)), np.tile(y, len(x)), order)
    if not np.isfinite(values).all():
        raise TflapError("the exact solution is not finite everywhere in the domain; correct `exact`")
    return values.reshape(len(x), len(y))


def _relative(difference: Array, values: Array) -> float:
    return float(np.abs(difference).max() / (np.abs(values).max() or 1))


def _panels(nodes: Array, widest: int) -> tuple[Array, Array, list[int]]:
    """Return the sample points, the matrix that interpolates from them to `nodes`, and some nodes to check it at."""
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
