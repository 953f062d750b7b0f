"""A profile's hat average p, and what `central` makes of that, R, on a grid of angles and distances.

Along a normal (a, b), a hat has the transform B = sinc²(ka/2) sinc²(kb/2), and `central` the symbol
σ = ψ(√(4 sin²(ka/2) + 4 sin²(kb/2))). So p and R are the inverse transforms of B V̂ and σ B V̂. Whatever does not
depend on the profile is worked out once, and V̂ is asked for at only a few hundred points, since it is smooth.
"""

import math
from functools import cache, lru_cache, partial
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..convergence.interpolation import lagrange_matrix
from ..grid import Array
from ..interrupt import blocks
from ..kernels.profile import Transformable
from ..linalg.transforms import inverse_real

FIRST, P_TO, R_TO = -2, 6, 24  # the range of d; beyond it, expansions hold
_PERIOD, _P_PERIOD = 64, 32  # cells, of the two inverse transforms
_DAMPING = 0.7  # p e^{-damping d} is what is transformed, so that it does not wrap around
# R is a trapezoid rule in m on k = (Δ/g) log(1 + e^{g m}). Its nodes close up geometrically near 0, and from the last
# graded one on they are those of an FFT. Those before the first graded one are too small to feel d or the angle.
_SPACING, _GRADING = 2 * np.pi / _PERIOD, 0.4
_GRADED = range(-48, 44)
_DEEPEST = -80
_SLOW, _STENCIL = 16, 12  # the graded terms are summed at so many points in a cell, and interpolated from so many
_MIDDLE = (FIRST + R_TO) / 2  # of d; about it the graded terms split into even and odd ones


class Resolution(NamedTuple):
    angles: int  # from 0 to π/4
    samples: int  # in a cell
    bands: tuple[tuple[int, int], ...]  # so many angles in turn get so many frequencies, in periods of 2π


class Sampled(NamedTuple):
    """[angle, d]"""

    p: Array
    R: Array


def sampled(V: Transformable, resolution: Resolution) -> Sampled:
    plan, samples = _plan(resolution), resolution.samples
    below, power = V.near_zero
    k, weights = _graded(_DEEPEST + min(0, round(math.log(below) / _GRADING)), _GRADED.stop)
    axis, line, tiny = plan.on_the_axis, plan.on_the_line, len(k) - len(_GRADED)
    found, cut = V.transform(np.concatenate([1j * k, axis.nodes, line.nodes])), len(k) + len(axis.nodes)
    low, high, damped = found[: len(k)] * weights, axis.spread(found[len(k) : cut]), line.spread(found[cut:])
    low[0] /= -math.expm1(-_GRADING * power)  # the nodes before the first add up as a geometric series

    symbol = V.symbol(np.concatenate([plan.log_symbol, np.log(k[:tiny])]))
    factors, level = symbol[:-tiny] * plan.hats, symbol[-tiny:] @ low[:tiny].real
    graded, *uniform = (factors[run].reshape(angles, -1) for angles, run in plan.runs)
    R = _refined(level + _graded_sums(graded, low[tiny:] * plan.shift, plan), samples)
    # The other terms of R are small, so single precision costs it only about 1e-9.
    uniform = [band.astype(np.float32) for band in uniform]
    _add_uniform_sums(uniform, high.astype(np.complex64), _GRADED.stop, _PERIOD * samples, R)

    p = np.zeros((len(R), len(plan.growth)))
    _add_uniform_sums(plan.damped_hats, damped, 0, _P_PERIOD * samples, p)
    return Sampled(p * plan.growth, R)


@lru_cache(maxsize=32)
def _graded(start: int, stop: int) -> tuple[Array, Array]:
    m = np.arange(start, stop)
    return _SPACING / _GRADING * np.logaddexp(0, _GRADING * m), _SPACING / np.pi / (1 + np.exp(-_GRADING * m))


def _graded_sums(factors: Array, spectrum: np.ndarray, plan: "_Plan") -> Array:
    """At _SLOW points in a cell. They reach half a stencil beyond the range of d, and one point more at its end."""
    even, odd = (factors * spectrum.real) @ plan.cosines, (factors * spectrum.imag) @ plan.sines
    return np.hstack([(even + odd)[:, -3:0:-1], even - odd])


def _refined(slow: Array, samples: int) -> Array:
    """Those sums at so many points in a cell."""
    if samples == _SLOW:
        return slow[:, _STENCIL // 2 - 1 : -_STENCIL // 2]
    stencils = sliding_window_view(slow.astype(np.float32), _STENCIL, axis=1).reshape(-1, _STENCIL)
    between = lagrange_matrix(np.arange(_STENCIL) - (_STENCIL / 2 - 1), np.arange(0, 1, _SLOW / samples))
    return (stencils @ between.T.astype(np.float32)).reshape(len(slow), -1)


def _add_uniform_sums(bands: list[np.ndarray], spectrum: np.ndarray, first: int, count: int, total: Array) -> None:
    """For each angle, twice the real part of Σ factors[m] spectrum[m] e^{2πi (first + m) n/count}."""
    half, top = count // 2, 0
    folded = np.zeros((sum(map(len, bands)), half + 1), spectrum.dtype)
    for factors in bands:
        terms = factors * spectrum[: factors.shape[1]]
        rows, top = folded[top : top + len(terms)], top + len(terms)
        rows[:, first : min(half, first + terms.shape[1])] = terms[:, : half - first]
        for start in range(half, first + terms.shape[1], half):  # high terms fold back
            run = terms[:, start - first : start - first + half]
            if start % count:
                rows[:, ::-1][:, : run.shape[1]] += run.conj()
            else:
                rows[:, : run.shape[1]] += run
    folded[:, ::half] *= 2
    for some in blocks(len(total), max(16, 2**15 // count)):
        total[some] += inverse_real(folded[some], count)[:, : total.shape[1]]


class _Line:
    """Points z at which V̂ is wanted. As a function of asinh Im z, z V̂ is close to a polynomial with `count` terms."""

    def __init__(self, real: float, k: Array, weights: np.ndarray, count: int) -> None:
        u = np.arcsinh(k / _DAMPING)
        nodes = u[0] + (u[-1] - u[0]) * (1 - np.cos(np.linspace(0, np.pi, count))) / 2
        self.nodes, self._factors = real + 1j * _DAMPING * np.sinh(nodes), weights / (real + 1j * k)
        vander = partial(np.polynomial.chebyshev.chebvander, deg=count - 1)
        self._matrix = vander(2 * (u - u[0]) / np.ptp(u) - 1) @ np.linalg.inv(
            vander(2 * (nodes - u[0]) / np.ptp(u) - 1)
        )

    def spread(self, at_the_nodes: np.ndarray) -> np.ndarray:
        """V̂ at the points, times their weights."""
        parts = (at_the_nodes * self.nodes).view(float).reshape(-1, 2)
        return (self._matrix @ parts).view(complex)[:, 0] * self._factors


class _Plan(NamedTuple):
    """The terms of R lie in one list: the graded ones of every angle, and then each band's others."""

    runs: list[tuple[int, slice]]  # of that list, and the number of angles in each
    log_symbol: Array  # the log of the frequency at which a term takes ψ
    hats: Array
    damped_hats: list[np.ndarray]  # [band][angle, frequency]
    on_the_axis: _Line
    on_the_line: _Line
    shift: np.ndarray  # which makes the graded terms count from _MIDDLE
    cosines: Array  # [graded k, d - _MIDDLE]
    sines: Array
    growth: Array  # which undoes the damping


@cache
def _plan(resolution: Resolution) -> _Plan:
    most = max(periods for _, periods in resolution.bands)
    graded, _ = _graded(_GRADED.start, _GRADED.stop)
    k, weights = _graded(_GRADED.stop, most * _PERIOD)
    z = _DAMPING + 2j * np.pi / _P_PERIOD * np.arange(most * _P_PERIOD)
    angles = np.linspace(0, np.pi / 4, resolution.angles)
    of_R, of_p = [_along(angles, graded)], []
    for count, periods in resolution.bands:
        band, angles = angles[:count], angles[count:]
        of_R.append(_along(band, k[: periods * _PERIOD - _GRADED.stop]))
        of_p.append(_damped_hats(band, z[: periods * _P_PERIOD]))
    ends = np.cumsum([hats.size for _, hats in of_R])
    runs = [(len(hats), slice(end - hats.size, end)) for (_, hats), end in zip(of_R, ends, strict=True)]
    log_symbol, hats = (np.concatenate(arrays, axis=None) for arrays in zip(*of_R, strict=True))

    phases = np.outer(graded, np.arange((R_TO - _MIDDLE) * _SLOW + _STENCIL // 2 + 2) / _SLOW)
    waves = np.exp(1j * _MIDDLE * graded), np.cos(phases), np.sin(phases)
    on_the_axis = _Line(0, k, weights / 2 * np.exp(1j * FIRST * k), 28)
    on_the_line = _Line(_DAMPING, z.imag, np.append(0.5, np.ones(len(z) - 1)) / _P_PERIOD * np.exp(FIRST * z), 40)
    growth = np.exp(_DAMPING * np.arange((P_TO - FIRST) * resolution.samples + 3) / resolution.samples)
    return _Plan(runs, log_symbol, hats, of_p, on_the_axis, on_the_line, *waves, growth)


def _along(angles: Array, k: Array) -> tuple[Array, Array]:
    """[angle, frequency]: the log of the frequency at which `central` takes ψ, and B."""
    a, b = _normals(angles)
    along, across = 4 * np.sin(a * k / 2) ** 2, 4 * np.sin(b * k / 2) ** 2
    return np.log(np.maximum(along + across, 1e-300)) / 2, along * across / (a * b * k**2) ** 2


def _damped_hats(angles: Array, z: np.ndarray) -> np.ndarray:
    """B, off the imaginary axis."""
    a, b = _normals(angles)
    return (np.sinh(a * z / 2) * np.sinh(b * z / 2) / (a * b * z**2 / 4)) ** 2


def _normals(angles: Array) -> tuple[Array, Array]:
    return np.cos(angles)[:, None], np.maximum(np.sin(angles), 1e-9)[:, None]
