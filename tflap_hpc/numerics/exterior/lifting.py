"""u = G + w, where G is g outside the domain and continues it inside, and w vanishes outside.

Then L w = f - L G. Within a smooth window, L G is one product on a larger mesh; the rest is far.py's.
The solution feels the continuation only through the diagonal of `fitted`, in the cells next to the boundary.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.ndimage import distance_transform_edt

from ..boundary.outline import Outline
from ..grid import Array, Grid, Mask, window
from ..operator import TemperedLaplacian
from .data import DEPTH, Continued, finite, sampled
from .far import Circle, far_field
from .jumps import jump_corrections

_MOST_AT_THE_BOUNDARY = 200  # cells in which a jump of the continuation is averaged, which is slow
_FEWEST_ANGLES, _MOST_ANGLES = 512, 4096


class Lifting(NamedTuple):
    G: Array  # on the mesh of the unknowns
    LG: Array
    integral: float  # of G over the domain


def lifting(
    data: Continued, circle: Circle, A: TemperedLaplacian, inside: Mask, grid: Grid, mask: Mask | None
) -> Lifting:
    """A and `inside` are on a mesh that holds the circle's window. The unknowns are the nodes of `grid` in `mask`."""
    nodes = A.x[:, None] + 1j * A.y
    chi = circle.window(np.abs(nodes - circle.centre))
    G, summed, level = _on_the_mesh(data, A.grid, nodes, inside, chi)
    # With G less its level, a constant g gives a constant u exactly.
    own = window(grid, A.grid)
    LG = A.apply(chi * (summed - level))[own].copy()
    wanted = np.broadcast_to(True, grid.shape) if mask is None else mask
    angles = int(np.clip(2 ** round(math.log2(4 * circle.radius / grid.h)), _FEWEST_ANGLES, _MOST_ANGLES))
    far = far_field(lambda x, y: data.g(x, y) - level, circle, A.beta, A.lam, nodes[own][wanted], angles)
    LG[wanted] -= A.constant * far
    LG *= wanted
    return Lifting(G[own].copy(), LG, grid.h**2 * float(np.vdot(G, _coverage(data.outline, A.grid))))


def _on_the_mesh(
    data: Continued, grid: Grid, nodes: np.ndarray, inside: Mask, chi: Array
) -> tuple[Array, Array, float]:
    """G as it is shown and as it is summed, and its mean along the boundary, to which it levels off further in."""
    is_rim = np.zeros(grid.shape, bool)
    i, j = (
        np.round((c - first[0]) / grid.h).astype(int)
        for c, first in ((data.outline.middles.real, grid.x), (data.outline.middles.imag, grid.y))
    )
    is_rim[i, j] = True
    depth, nearest = distance_transform_edt(~is_rim, return_indices=True)
    is_near = depth <= np.where(inside, DEPTH + 1, 2)
    is_free = ~inside & ~is_near
    G = np.zeros(grid.shape)
    G[is_free] = finite(sampled(data.g, nodes[is_free]), nodes[is_free])
    G[is_near] = data(nodes[is_near])
    is_deep = inside & ~is_near
    G[is_deep] = G[tuple(nearest[:, is_deep])]

    def place(i: Array, j: Array) -> np.ndarray:
        return nodes[0, 0] + grid.h * (i + 1j * j)

    level = float(G[i, j].mean())
    share = np.clip((depth[is_deep] - DEPTH - 1) / (0.7 * max(1, depth[inside].max() - DEPTH - 1)), 0, 1)
    G[is_deep] += (level - G[is_deep]) * share**2 * (3 - 2 * share)

    def continued(i: Array, j: Array) -> Array:
        return data(place(i, j).ravel()).reshape(i.shape)

    corrections = jump_corrections(G, lambda i, j: sampled(data.g, place(i, j)), chi * is_free, 8 * max(grid.shape))
    # Across the boundary the solution's response is not smooth, so moments would mislead.
    corrections += jump_corrections(G, continued, 1.0 * (is_near & (depth < DEPTH - 2)), _MOST_AT_THE_BOUNDARY, False)
    return G + corrections * inside, G + corrections, level


def _coverage(outline: Outline, grid: Grid) -> Array:
    """The share of each node's hat function that lies inside, by Green's theorem along the chords."""
    x, y = (outline.middles.real - grid.x[0]) / grid.h, (outline.middles.imag - grid.y[0]) / grid.h
    rises = (outline.chords[:, 1, 1] - outline.chords[:, 0, 1]) / grid.h
    i, j = np.floor(x).astype(int), np.floor(y).astype(int)
    x, y = x - i, y - j
    steps = np.zeros(grid.shape)
    for a, across in enumerate(((1 - x) ** 2 / 2, 0.5 + x * (1 - x), x**2 / 2)):
        for b, along in enumerate((1 - y, y)):
            np.add.at(steps, (i + a, j + b), -rises * across * along)
    return steps.cumsum(axis=0)
