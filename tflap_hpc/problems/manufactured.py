"""The source of a given exact solution on a whole mesh, with the quadrature's error under control.

In the plane, the quadrature costs thousands of evaluations a point. The source is smooth away from the
boundary, so on a fine mesh it is computed at Chebyshev points of panels that widen towards the middle,
and interpolated. Both steps are checked against further quadrature and refined until they pass.
"""

import math
from collections.abc import Iterable
from functools import lru_cache, reduce
from itertools import pairwise

import numpy as np
from scipy.sparse import block_diag, csr_array

from ..errors import TflapError
from ..numerics.approximation.spline import lagrange_matrix
from ..numerics.arrays import Array
from ..numerics.averaging.data import Function
from ..numerics.kernels.axial import Axial
from ..numerics.kernels.interface import IsotropicKernel
from ..numerics.mesh.grid import Box, Grid
from .line_quadrature import line_operator
from .polar import polar_operator

TOLERANCE = 1e-10  # the promised error, relative to the largest value of the source
_ORDERS = (12, 16, 24, 32, 48, 64, 96)  # the numbers of Gauss points that are tried in turn
_PANEL = 16  # Chebyshev points on each panel


def manufactured_source(u: Function, kernel: IsotropicKernel | Axial, grid: Grid) -> tuple[Array, float]:
    """Return L u with c = 1 at the interior nodes, and an estimate of its relative error."""

    def at(coordinates: Iterable[Array], order: int) -> Array:
        return _quadratures(u, kernel, grid.box, tuple(tuple(c.tolist()) for c in coordinates), order).copy()

    trial = [nodes[np.unique(np.linspace(0, len(nodes) - 1, 9).astype(int))] for nodes in grid.nodes]
    coarse = at(trial, _ORDERS[0])
    for order, finer in pairwise(_ORDERS):  # noqa: B007 (the order that the loop ends on is used)
        fine = at(trial, finer)
        error = _relative(fine - coarse, fine)
        if error < TOLERANCE / 4:
            break
        coarse = fine

    widest = max(grid.cells)
    while True:
        samples, matrices, checks = zip(*(_panels(nodes, widest) for nodes in grid.nodes), strict=True)
        if 2 * math.prod(map(len, samples)) > grid.size:
            return at(grid.nodes, order), error
        f = np.ascontiguousarray(reduce(lambda values, along: (along @ values).T, matrices, at(samples, order)))
        miss = _relative(f[np.ix_(*checks)] - at(map(np.take, grid.nodes, checks), order), f)
        if miss < max(TOLERANCE / 2, 4 * error):
            return f, max(error, miss)
        widest = min(widest, max(grid.cells) // 4) // 2


@lru_cache(maxsize=32)  # a source takes several calls, and is asked for again by each scheme of a sweep
def _quadratures(
    u: Function, kernel: IsotropicKernel | Axial, box: Box, coordinates: tuple[tuple[float, ...], ...], order: int
) -> Array:
    """Compute L u at every combination of these coordinates along the axes."""

    def everywhere(x: Array, y: Array) -> Array:
        return np.broadcast_to(u(x, y), x.shape)  # u may be a constant

    x, *y = map(np.ravel, np.meshgrid(*coordinates, indexing="ij"))
    if isinstance(kernel, IsotropicKernel):
        values = polar_operator(everywhere, kernel, box, x, y[0], order)
    else:
        values = line_operator(everywhere, kernel, box[0], x, order)
    if not np.isfinite(values).all():
        raise TflapError("the exact solution is not finite everywhere in the domain; correct `exact`")
    return values.reshape(list(map(len, coordinates)))


def _relative(difference: Array, values: Array) -> float:
    return float(np.abs(difference).max() / (np.abs(values).max() or 1))


def _panels(nodes: Array, widest: int) -> tuple[Array, csr_array, list[int]]:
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
        blocks.append(csr_array(lagrange_matrix(points, panel)))
        checks += [low + len(panel) // 5, (low + high) // 2]
    return np.concatenate(samples), csr_array(block_diag(blocks)), checks
