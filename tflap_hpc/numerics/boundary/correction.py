"""The diagonal that makes `central` exact on the half-plane profile V. Lengths are in cells.

The unknowns are averages of u against the hat functions. For a node at distance d from a straight
boundary with normal (a, b), let p be that average of V, and R what `central` gives when applied to p.
Then D = -R/p. Along the normal a hat has the transform B = sinc²(ka/2) sinc²(kb/2), and `central` the
symbol σ = ψ(√(4 sin²(ka/2) + 4 sin²(kb/2))), so p and R are the inverse transforms of B V̂ and σ B V̂.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..grid import MAX_CELLS, Array, Mask
from ..interrupt import checkpoint
from .distance import Distances
from .profile import Profile, profile

_ANGLES, _SAMPLES = 65, 128  # of the tables, up to π/4 and in a cell
_NEAR_AXIS = 8  # of those angles
_FIRST, _P_TO, _R_TO = -2, 6, 24  # their range of d; beyond it, expansions hold
_PERIOD, _P_PERIOD = 64, 32  # cells, of the two inverse transforms
_DAMPING = 0.7  # p e^{-damping d} is what is transformed, so that it does not wrap around
_GRADING, _GRADED = 0.4, 80  # near k = 0 the nodes close up geometrically; so many on each side of the change
_LEAST_P = 1e-7  # a node that sees less of the profile is not an unknown
_BLOCK = 2**15


class Correction(NamedTuple):
    is_unknown: Mask
    diagonal: Array  # for h = 1 and the `fractional` constant
    to_value: Array  # V/p, which turns an unknown into the value of u at its node


def correction(geometry: Distances, beta: float, lam: float) -> Correction:
    """lam is the tempering times h."""
    V, tables = profile(beta, lam), _tables(beta, lam)
    shape = geometry.distance.shape
    is_unknown, diagonal, to_value = geometry.distance >= _P_TO, np.zeros(shape), np.zeros(shape)
    step = max(1, _BLOCK // shape[1])
    for top in range(0, shape[0], step):
        checkpoint()
        rows = slice(top, top + step)
        d, angle = geometry.distance[rows].astype(float), geometry.angle[rows].astype(float)
        far = d >= _P_TO
        to_value[rows][far] = 1 / (1 + np.interp(d[far], tables.far_d, tables.excess) / d[far] ** 2)
        if lam:
            tail = np.interp(d[far], tables.far_d, tables.tail)
            diagonal[rows][far] = -tail * (3 + np.cos(4 * angle[far])) / 4
        band = far & (d < _R_TO)
        diagonal[rows][band] = -_looked_up(tables.R, d[band], angle[band]) * to_value[rows][band] / V.value(d[band])

        near = ~far & (d > -math.sqrt(2))
        d, angle = d[near], angle[near]
        p = _looked_up(tables.p, d, angle)
        kept = (p > _LEAST_P) & (d > -np.cos(angle) - np.sin(angle))
        p[~kept] = np.inf
        is_unknown[rows][near] = kept
        diagonal[rows][near] = -_looked_up(tables.R, d, angle) / p
        to_value[rows][near] = np.where(d > 0, V.value(np.abs(d)), 0) / p
    return Correction(*map(geometry.whole, (is_unknown, diagonal, to_value)))


class _Tables(NamedTuple):
    p: Array  # [angle, d]
    R: Array
    far_d: Array
    excess: Array  # d² (p/V - 1)
    tail: Array  # R/p, for a normal along an axis


@lru_cache(maxsize=8)
def _tables(beta: float, lam: float) -> _Tables:
    V = profile(beta, lam)
    angles = np.linspace(0, np.pi / 4, _ANGLES)[:, None]
    # Away from the axes B falls like k^-4, and a quarter of the frequencies will do.
    groups = [
        (np.cos(rows), np.sin(rows), share) for rows, share in zip(np.split(angles, [_NEAR_AXIS]), (2, 8), strict=True)
    ]
    p, R = (np.concatenate([table(V, *group) for group in groups]) for table in (_averaged, _residual))
    d = np.geomspace(_P_TO, 2 * MAX_CELLS, 1000)
    second, fourth, tail = V.far(d)
    excess = second / 12 + fourth * (1 / 288 - 0.75 / 1440)  # B = 1 - k²/12 + ..., with a⁴ + b⁴ at its mean
    return _Tables(p, R, d, d * d * excess, tail / (1 + excess))


def _averaged(V: Profile, a: Array, b: Array, share: int) -> Array:
    """p, by inverting its Laplace transform along a line on which nothing is singular."""
    count = _P_PERIOD * _SAMPLES
    z = _DAMPING + 2j * np.pi / _P_PERIOD * np.arange(count // share + 1)
    spectrum = V.transform(z) * np.exp(_FIRST * z)
    for width in (a, b):
        half = np.maximum(width, 1e-9) * z / 2
        spectrum = spectrum * (np.sinh(half) / half) ** 2
    offsets = np.arange((_P_TO - _FIRST) * _SAMPLES + 1) / _SAMPLES
    return _SAMPLES * np.fft.irfft(spectrum, count)[:, : len(offsets)] * np.exp(_DAMPING * offsets)


def _residual(V: Profile, a: Array, b: Array, share: int) -> Array:
    """R, by the trapezoid rule in m on k = (Δ/g) log(1 + e^{g m}), whose nodes soon become those of an FFT."""
    count, spacing = _PERIOD * _SAMPLES, 2 * np.pi / _PERIOD
    below, power = V.near_zero
    m = np.arange(-_GRADED + min(0, round(math.log(below) / _GRADING)), count // share + 1)
    k = spacing / _GRADING * np.logaddexp(0, _GRADING * m)
    weights = spacing / np.pi / (1 + np.exp(-_GRADING * m))
    weights[0] /= -math.expm1(-_GRADING * power)  # the nodes before the first add up as a geometric series
    along, across = 4 * np.sin(a * k / 2) ** 2, 4 * np.sin(np.maximum(b, 1e-9) * k / 2) ** 2
    hats = along / (a * k) ** 2 * across / (np.maximum(b, 1e-9) * k) ** 2
    terms = V.symbol(along + across) * hats * (weights * V.transform(1j * k) * np.exp(1j * _FIRST * k))

    graded = m <= _GRADED
    cells = np.exp(1j * np.outer(np.arange(_R_TO - _FIRST + 1), k[graded]))
    within = np.exp(1j * np.outer(k[graded], np.arange(_SAMPLES) / _SAMPLES))
    R = ((terms[:, None, graded] * cells).reshape(-1, len(within)) @ within).real.reshape(len(a), -1)
    terms[:, graded] = 0
    return R + count / 2 * np.fft.irfft(terms[:, m >= 0], count)[:, : R.shape[1]]


def _looked_up(table: Array, d: Array, angle: Array) -> Array:
    row, column = np.minimum(angle * ((_ANGLES - 1) * 4 / np.pi), _ANGLES - 1 - 1e-9), (d - _FIRST) * _SAMPLES
    i, j = row.astype(int), column.astype(int)
    low, high = (table[k, j] + (column - j) * (table[k, j + 1] - table[k, j]) for k in (i, i + 1))
    return low + (row - i) * (high - low)
