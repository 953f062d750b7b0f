"""Weights of the `central` and `spectral` schemes, on a mesh of width 1 and with c = 1.

The operator's symbol is a function of |k|². Both schemes put a mesh symbol σ(θx) + σ(θy) in its
place, which turns each Gaussian of the mixture into a product of 1-D heat kernels

    g(i) = (1/π) ∫ e^{-s σ(θ)} cos(iθ) dθ over (0, π),    s = 1/(4t).

`central` has σ = 4 sin²(θ/2), the three-point second difference; `spectral` has σ = θ².
"""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import ive, wofz

from ..approximation.quadrature import gauss
from ..arrays import Array
from ..interrupt import blocks
from .mixture import STEP, Mixture

_NARROW_ROWS = 64  # a heat kernel that vanishes within so many nodes counts as narrow
_HELD_ROWS = 1024  # rows of the heat kernels that are held at a time; each has a few hundred columns
_KEPT_STEPS = np.arange(-172, 128)
"""The steps of log t whose kernels are cached; enough for a mesh of that size, unless λh is above 6."""


class SecondDifference(NamedTuple):
    """The difference that a scheme puts in place of a second derivative."""

    symbol: Callable[[Array], Array]  # σ(θ)
    heat_kernel: Callable[[Array, Array], Array]  # g, as a function of i and s

    def weights(self, mixture: Mixture, nx: int, ny: int) -> Array:
        return _weights(self, mixture, nx, ny)


def _weights(difference: SecondDifference, mixture: Mixture, nx: int, ny: int) -> Array:
    symbol, heat_kernel = difference
    s = 1 / (4 * mixture.t)
    steps = np.round(np.log(mixture.t) / STEP).astype(int) - _KEPT_STEPS[0]
    count = min(max(nx, ny), max(_HELD_ROWS, min(nx, ny))) + 1

    def kernel(rows: slice, first: int = 0) -> Array:
        return _kernel(heat_kernel, first + np.arange(float(rows.start), rows.stop), s)

    if count <= _HELD_ROWS and steps[0] >= 0 and steps[-1] < len(_KEPT_STEPS):
        g = _kept_kernel(heat_kernel, max(_NARROW_ROWS, 1 << (count - 1).bit_length()))[
            :count, steps[0] : steps[-1] + 1
        ]
    else:
        g = np.concatenate([kernel(rows) for rows in blocks(count, _HELD_ROWS)])
    w = np.empty((nx + 1, ny + 1))
    _multiply(g[: nx + 1], -mixture.weights, g[: ny + 1], w[:count, :count])
    lengthwise = w if nx > ny else w.T  # the rest of a long side is never held whole
    for rows in blocks(len(lengthwise) - count, _HELD_ROWS):
        lengthwise[count:][rows] = (kernel(rows, count) * -mixture.weights) @ g[: lengthwise.shape[1]].T
    deficit, cancels = 1 - g[0], s < 0.5
    deficit[cancels] = _narrow_deficit(symbol, s[cancels].tobytes())
    w[0, 0] = mixture.identity + mixture.weights @ (deficit * (2 - deficit))  # 1 - g(0)²
    return w


def _multiply(along_x: Array, weights: Array, along_y: Array, out: Array) -> None:
    """Write Σ weights[k] along_x[i, k] along_y[j, k] to `out`.

    Narrow kernels are summed only in the corner that they fill.
    """
    beyond = max(along_x, along_y, key=len)[
        _NARROW_ROWS : _NARROW_ROWS + 1
    ].ravel()  # a kernel that has vanished here stays so
    wide = np.flatnonzero(beyond).max(initial=-1) + 1
    np.matmul(along_x[:, :wide] * weights[:wide], along_y[:, :wide].T, out=out)
    out[:_NARROW_ROWS, :_NARROW_ROWS] += (along_x[:_NARROW_ROWS, wide:] * weights[wide:]) @ along_y[
        :_NARROW_ROWS, wide:
    ].T


@lru_cache(maxsize=8)
def _narrow_deficit(symbol: Callable[[Array], Array], s: bytes) -> Array:
    """1 - g(0) for small s, by a quadrature in which nothing cancels."""
    nodes, weights = gauss(24)
    return -np.expm1(-np.outer(np.frombuffer(s), symbol(np.pi * nodes))) @ weights


def _kernel(heat_kernel: Callable[[Array, Array], Array], i: Array, s: Array) -> Array:
    rows = heat_kernel(i[:, None], s)
    rows[np.abs(rows) < 1e-120] = 0  # subnormal products are very slow on some processors
    return rows


@lru_cache(maxsize=10)
def _kept_kernel(heat_kernel: Callable[[Array, Array], Array], count: int) -> Array:
    """The heat kernels on `count` nodes, which is a power of two.

    They are cached, since they depend on neither β nor λ, and on a small mesh they cost more than a solve.
    """
    known = _kept_kernel(heat_kernel, count // 2) if count > _NARROW_ROWS else np.empty((0, len(_KEPT_STEPS)))
    rows = np.arange(float(len(known)), count)
    return np.concatenate([known, _kernel(heat_kernel, rows, 1 / (4 * np.exp(STEP * _KEPT_STEPS)))])


def _lattice_kernel(i: Array, s: Array) -> Array:
    """The heat kernel of `central`, which is e^{-x} I_i(x) at x = 2s.

    SciPy's Bessel function is slow and fails past x = 1e9, so large x uses Debye's expansion.
    """
    g = np.zeros((len(i), len(s)))
    large = s > 500
    x = 2 * s[large]
    r = np.hypot(i, x)
    p2 = (i / r) ** 2
    terms = (30375 + p2 * (-369603 + p2 * (765765 - 425425 * p2))) / (414720 * r)
    terms = ((81 + p2 * (-462 + 385 * p2)) / 1152 + terms) / r
    terms = ((3 - 5 * p2) / 24 + terms) / r
    g[:, large] = np.exp(i * i / (r + x) - i * np.arcsinh(i / x)) / np.sqrt(2 * np.pi * r) * (1 + terms)
    rows, columns = np.nonzero(~large & (i < 30 + 20 * np.sqrt(s)))  # the rest is below 1e-30
    g[rows, columns] = ive(i[rows, 0], 2 * s[columns])
    return g


def _band_limited_kernel(i: Array, s: Array) -> Array:
    """The heat kernel of `spectral`, which is a Gaussian less the part of its spectrum beyond θ = π."""
    g = np.exp(-i * i / (4 * s))
    cut = s < 5
    root = np.sqrt(s[cut])
    g[:, cut] -= (-1) ** i * np.exp(-(np.pi**2) * s[cut]) * wofz(i / (2 * root) + 1j * np.pi * root).real
    g /= 2 * np.sqrt(np.pi * s)
    nodes, weights = gauss(24)
    narrow = (s < 0.5) & (i[0] == 0)  # at i = 0 the two terms above cancel
    g[0, narrow] = np.exp(-np.outer(s[narrow], (np.pi * nodes) ** 2)) @ weights
    return g


THREE_POINT = SecondDifference(lambda theta: 4 * np.sin(theta / 2) ** 2, _lattice_kernel)
BAND_LIMITED = SecondDifference(np.square, _band_limited_kernel)
