"""The weights of the paper's scheme, on a mesh of width 1 and with c = 1.

The operator is an integral over the jump z, of length r. Its integrand is split into r^s, with s = γ - β - 2, times the
second difference of u over z times e^{-λr} r^{-γ}. That second factor is interpolated bilinearly. So a node's weight is
e^{-λr} r^{-γ} times the integral of r^s against its hat function.

Source: J. Sun, D. Nie and W. Deng, Algorithm implementation and numerical analysis for the two-dimensional tempered
fractional Laplacian, arXiv:1802.02349.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from ..approximation.quadrature import gauss
from ..arrays import Array
from ..interrupt import blocks

_CORE = 5  # cells this close to the singularity get a finer Gauss rule
_NEAR = 64  # nodes beyond this use the expansion in 1/r², whose r^-6 term is below 4e-12
_MIDDLE = 512  # beyond this, the r^-4 term is below that too
_BLOCK = 2**15  # elements worked on at a time, to stay in cache


def bilinear_weights(
    beta: float, lam: float, gamma: float, cells: Sequence[int], tail: Callable[[Array], Array]
) -> Array:
    """The weights w[i, j], up to so many cells along each axis. `tail` gives ∫ e^{-λr} r^{-1-β} dr from a radius on."""
    (nx, ny), alpha = cells, gamma - beta
    s = alpha - 2
    w = _far_field(beta, lam, s, nx, ny)

    def integrate(hats: Array, i0: int, j0: int) -> None:
        i, j = np.arange(i0, i0 + hats.shape[0])[:, None], np.arange(j0, j0 + hats.shape[1])
        r = np.maximum(np.hypot(i, j), 1)
        mirrored = np.where((i == 0) | (j == 0), 2, 1)
        w[i0 : i0 + hats.shape[0], j0 : j0 + hats.shape[1]] = -mirrored * hats * np.exp(-lam * r) * r**-gamma

    # The last row and column have half a hat each, which the expansion does not cover.
    if max(nx, ny) > _NEAR:
        points = 5 if min(nx, ny) > _CORE else 12
        integrate(_hats(_cell_integrals(s, np.array([nx - 1]), np.arange(ny), points))[1:], nx, 0)
        integrate(_hats(_cell_integrals(s, np.arange(nx), np.array([ny - 1]), points))[:, 1:], 0, ny)
    integrate(_near_hats(alpha, gamma, min(nx, _NEAR + 1), min(ny, _NEAR + 1))[: _NEAR + 1, : _NEAR + 1], 0, 0)

    w[0, 0] = 0
    off_diagonal = 4 * w.sum() - 2 * (w[0].sum() + w[:, 0].sum())
    w[0, 0] = 4 * _outside_rectangle(tail, nx, ny) - off_diagonal
    return w


def _outside_rectangle(tail: Callable[[Array], Array], width: float, height: float) -> float:
    """G∞, the integral of the kernel over the first quadrant less (0, width) × (0, height)."""
    total = 0.0
    for distance, length in ((width, height), (height, width)):
        end = math.asinh(length / distance)  # the side is at r = distance cosh t, where dθ = dt / cosh t
        nodes, weights = gauss(12, math.ceil(end))
        stretch = np.cosh(end * nodes)
        total += end * float(weights @ (tail(distance * stretch) / stretch))
    return total


def _near_hats(alpha: float, gamma: float, nx: int, ny: int) -> Array:
    """The integrals of r^s against the hats of the first nx by ny cells, with the paper's rule on the first."""
    cells = _cell_integrals(alpha - 2, np.arange(nx), np.arange(ny), 5)
    cells[:_CORE, :_CORE] = _cell_integrals(alpha - 2, np.arange(min(nx, _CORE)), np.arange(min(ny, _CORE)), 12)
    angles, weights = gauss(16)
    g00 = np.pi / (2 * alpha) * (weights @ np.cos(angles * np.pi / 4) ** -alpha)
    cells[0, 0] = g00 / (3 if gamma == 2 else 4)
    return _hats(cells)


def _cell_integrals(s: float, i: np.ndarray, j: np.ndarray, points: int) -> Array:
    """The integrals [m, n, a, b] over the cell (i[m], j[n]) of r^s times the hat of its corner (a, b)."""
    nodes, weights = gauss(points)
    corners = np.array([(1 - nodes) * weights, nodes * weights])
    x2, y2 = (i[:, None] + nodes) ** 2, (j[:, None] + nodes) ** 2
    values = np.add.outer(x2.ravel(), y2.ravel()) ** (s / 2)
    along_x = corners @ values.reshape(len(i), points, -1)
    return (along_x.reshape(-1, points) @ corners.T).reshape(len(i), 2, len(j), 2).transpose(0, 2, 1, 3)


def _hats(cells: Array) -> Array:
    """Add each cell's four integrals to its corner nodes."""
    m, n = cells.shape[:2]
    nodes = np.zeros((m + 1, n + 1))
    for a, b in np.ndindex(2, 2):
        nodes[a : a + m, b : b + n] += cells[:, :, a, b]
    return nodes


def _far_field(beta: float, lam: float, s: float, nx: int, ny: int) -> Array:
    """The weights far from the singularity, from ∫ hat r^s = (1 + Δ/12 + Δ²/360 + ∂x²∂y²/720 + ...) r^s."""
    w = np.empty((nx + 1, ny + 1))
    if max(nx, ny) <= _NEAR:
        return w
    x2, y2 = np.arange(nx + 1.0)[:, None] ** 2, np.arange(ny + 1.0) ** 2
    radial = (s * (s - 2)) ** 2 / 360 + s * (s - 2) * (s - 3) / 720
    angular = s * (s - 2) * (s - 4) * (s - 6) / 720
    for rows in blocks(nx + 1, max(16, _BLOCK // ny)):
        left = rows.start if nx == ny else 0  # on a square, the lower triangle mirrors the upper
        r2 = x2[rows] + y2[left:]
        r2[0, 0] = max(r2[0, 0], 1)
        series = (-s * s / 12) / r2 - 1
        if rows.start < _MIDDLE:
            inverse4 = 1 / r2[:, :_MIDDLE] ** 2
            series[:, :_MIDDLE] -= inverse4 * (radial + angular * x2[rows] * y2[left:][:_MIDDLE] * inverse4)
        exponent = np.log(r2)
        exponent *= -1 - beta / 2
        if lam:
            exponent -= lam * np.sqrt(r2, out=r2)
        series *= np.exp(exponent, out=exponent)
        w[rows, left:] = series
        if nx == ny:
            w[left:, rows] = series.T
    return w
