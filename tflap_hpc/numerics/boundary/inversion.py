"""Tables of a profile's hat average p, and of the residual R that `central` leaves of it, by inverse Fourier
transforms.

Along a normal (a, b), a hat has the transform B = sinc²(ka/2) sinc²(kb/2), and `central` the symbol
σ = ψ(√(4 sin²(ka/2) + 4 sin²(kb/2))). So p and R are the inverse transforms of B V̂ and σ B V̂. Whatever does not
depend on the profile is worked out once, and V̂ is asked for at only a few hundred points, since it is smooth.
"""

import math
from collections.abc import Sequence
from enum import Enum, auto
from functools import cache, lru_cache, partial
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..approximation.spline import lagrange_matrix
from ..arrays import Array
from ..interrupt import blocks
from ..kernels.interface import Kernel
from ..kernels.profile import HasTransform, Transformable
from ..linalg.transforms import inverse_real

FIRST, P_TO, R_TO = -2, 6, 24
"""The tables run from the first distance, p to the second and R to the third; beyond, expansions hold."""
LEAST_COSINE = 0.008  # stands in for 0 in the first row of a table for jumps along the boundary
_PERIOD, _P_PERIOD = 64, 32  # the periods in cells of the inverse transforms for R and for p
_DAMPING = 0.7  # p e^{-damping d} is what is transformed, so that it does not wrap around
# R is a trapezoid rule in m on k = (Δ/g) log(1 + e^{g m}). Its nodes close up geometrically near 0, and from the last
# graded one on they are those of an FFT. Those before the first graded one are too small to feel d or the angle.
_SPACING, _GRADING = 2 * np.pi / _PERIOD, 0.4
_GRADED = range(-48, 44)
_DEEPEST = -80
_SLOW, _STENCIL = 16, 12  # the graded terms are summed at so many points in a cell, and interpolated from so many
_MIDDLE = (FIRST + R_TO) / 2  # the middle of the range of d, about which the graded terms split into even and odd ones


class Resolution(NamedTuple):
    """The sizes of a table."""

    angles: int  # the number of angles from 0 to π/4
    samples: int  # the number of distances in a cell
    bands: tuple[tuple[int, int], ...]  # pairs of a number of angles, and the highest frequency for those over 2π


class Sampled(NamedTuple):
    """The tables [angle, d] of p and R."""

    p: Array
    R: Array


class Direction(Enum):
    """The direction of some jumps: all of the plane, the axis that is nearer to the normal, or the other axis."""

    PLANAR = auto()
    MAJOR = auto()
    MINOR = auto()


def sampled(V: Transformable, resolution: Resolution) -> Sampled:
    """Tabulate p and R for a profile, under its own operator."""
    plan, (below, power) = _plan(resolution), V.near_zero
    k, weights = _graded(_DEEPEST + min(0, round(math.log(below) / _GRADING)), _GRADED.stop)
    low, high, damped = _spectra(V, k, weights, plan)
    low[0] /= -math.expm1(-_GRADING * power)  # the nodes before the first add up as a geometric series

    tiny = len(k) - len(_GRADED)
    symbol = V.symbol(np.concatenate([plan.log_symbol, np.log(k[:tiny])]))
    factors, level = symbol[:-tiny] * plan.hats, symbol[-tiny:] @ low[:tiny].real
    graded, *uniform = (factors[run].reshape(angles, -1) for angles, run in plan.runs)
    slow = level + _graded_sums(graded, low[tiny:] * plan.shift, plan)
    return Sampled(_hat_averages(damped, plan, resolution), _with_uniform_sums(slow, uniform, high, resolution))


def sampled_for(
    V: HasTransform, resolution: Resolution, jumps: Sequence[tuple[Kernel, Direction]], level_at: int
) -> tuple[Array, list[Array]]:
    """Tabulate p, and for each of these kernels R less its value at one distance.

    Along an axis, R is divided by ψ(n), where n is the part of the normal along that axis. It is then smooth in the
    angle. In the plane it is divided by ψ(1).
    """
    plan = _plan(resolution)
    low, high, damped = _spectra(V, *_graded(_GRADED.start, _GRADED.stop), plan)
    residuals: list[Array] = []
    for kernel, direction in jumps:
        graded, *uniform = _factors(kernel, direction, resolution)
        slow = _graded_sums(graded, low * plan.shift, plan)
        R = _with_uniform_sums(slow - slow[:, -1:], uniform, high, resolution)
        residuals.append(R - R[:, (level_at - FIRST) * resolution.samples, None])
    return _hat_averages(damped, plan, resolution), residuals


def _spectra(V: HasTransform, k: Array, weights: Array, plan: "_Plan") -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """V̂ times the quadrature weights: at these graded frequencies, at the uniform ones, and on the damped line."""
    axis, line = plan.on_the_axis, plan.on_the_line
    found, cut = V.transform(np.concatenate([1j * k, axis.nodes, line.nodes])), len(k) + len(axis.nodes)
    return found[: len(k)] * weights, axis.spread(found[len(k) : cut]), line.spread(found[cut:])


def _with_uniform_sums(slow: Array, bands: Sequence[Array], spectrum: np.ndarray, resolution: Resolution) -> Array:
    """Complete R, from the sum of its graded terms. The others are small, so single precision costs only about 1e-9."""
    R, single = _refined(slow, resolution.samples), list(map(_in_single_precision, bands))
    _add_uniform_sums(single, spectrum.astype(np.complex64), _GRADED.stop, _PERIOD * resolution.samples, R)
    return R


def _in_single_precision(values: np.ndarray) -> np.ndarray:
    return values.astype(np.complex64 if np.iscomplexobj(values) else np.float32, copy=False)


def _hat_averages(damped: np.ndarray, plan: "_Plan", resolution: Resolution) -> Array:
    p = np.zeros((resolution.angles, len(plan.growth)))
    _add_uniform_sums(plan.damped_hats, damped, 0, _P_PERIOD * resolution.samples, p)
    return p * plan.growth


@lru_cache(maxsize=64)
def _factors(kernel: Kernel, direction: Direction, resolution: Resolution) -> list[Array]:
    """The factors σB/ψ(n) as arrays [angle, frequency], first for the graded terms and then for each band."""
    found: list[Array] = []
    for angles, k in _plan(resolution).terms:
        (log_frequency, hats), n = _along(angles, k), np.ones((1, 1))
        if direction is not Direction.PLANAR:
            n = np.maximum(_normals(angles)[direction is Direction.MINOR], LEAST_COSINE)
            log_frequency = np.log(np.maximum(np.abs(2 * np.sin(n * k / 2)), 1e-150))
        symbol = kernel.symbol(log_frequency)
        if not kernel.is_even:
            symbol = symbol - 1j * np.sin(n * k) * kernel.velocity(np.exp(log_frequency))
        factors = symbol / kernel.symbol(np.log(n)) * hats
        found.append(_in_single_precision(factors) if found else factors)
    return found


@lru_cache(maxsize=32)
def _graded(start: int, stop: int) -> tuple[Array, Array]:
    """The frequencies of the graded rule for m from start to stop, and their weights."""
    m = np.arange(start, stop)
    return _SPACING / _GRADING * np.logaddexp(0, _GRADING * m), _SPACING / np.pi / (1 + np.exp(-_GRADING * m))


def _graded_sums(factors: Array, spectrum: np.ndarray, plan: "_Plan") -> Array:
    """Sum the graded terms at _SLOW points in each cell.

    The points reach half a stencil beyond the range of d, and one point more at its end.
    """
    terms = factors * spectrum
    even, odd = np.ascontiguousarray(terms.real) @ plan.cosines, np.ascontiguousarray(terms.imag) @ plan.sines
    return np.hstack([(even + odd)[:, -3:0:-1], even - odd])


def _refined(slow: Array, samples: int) -> Array:
    """Interpolate the graded sums to so many points in each cell."""
    if samples == _SLOW:
        return slow[:, _STENCIL // 2 - 1 : -_STENCIL // 2]
    stencils = sliding_window_view(slow.astype(np.float32), _STENCIL, axis=1).reshape(-1, _STENCIL)
    between = lagrange_matrix(np.arange(_STENCIL) - (_STENCIL / 2 - 1), np.arange(0, 1, _SLOW / samples))
    return (stencils @ between.T.astype(np.float32)).reshape(len(slow), -1)


def _add_uniform_sums(bands: list[np.ndarray], spectrum: np.ndarray, first: int, count: int, total: Array) -> None:
    """Add 2 Re Σ factors[m] spectrum[m] e^{2πi (first + m) n/count} to the row of each angle, by an FFT."""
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
    """Chebyshev interpolation of V̂ along a vertical line.

    As a function of asinh Im z, z V̂ is close to a polynomial.
    """

    def __init__(self, real: float, k: Array, weights: np.ndarray, count: int) -> None:
        u = np.arcsinh(k / _DAMPING)
        nodes = u[0] + (u[-1] - u[0]) * (1 - np.cos(np.linspace(0, np.pi, count))) / 2
        self.nodes, self._factors = real + 1j * _DAMPING * np.sinh(nodes), weights / (real + 1j * k)
        vander = partial(np.polynomial.chebyshev.chebvander, deg=count - 1)
        self._matrix = vander(2 * (u - u[0]) / np.ptp(u) - 1) @ np.linalg.inv(
            vander(2 * (nodes - u[0]) / np.ptp(u) - 1)
        )

    def spread(self, at_the_nodes: np.ndarray) -> np.ndarray:
        """Interpolate V̂ from the nodes to all the points, and multiply by their weights."""
        parts = (at_the_nodes * self.nodes).view(float).reshape(-1, 2)
        return (self._matrix @ parts).view(complex)[:, 0] * self._factors


class _Plan(NamedTuple):
    """All of the transforms that does not depend on the profile.

    The terms of R lie in one list: the graded ones of every angle, and then the others of each band.
    """

    terms: Sequence[tuple[Array, Array]]  # the angles and the frequencies of each run
    runs: list[tuple[int, slice]]  # the number of angles in each run, and its place in the list
    log_symbol: Array  # the log of the frequency at which a term takes ψ
    hats: Array
    damped_hats: list[np.ndarray]  # [band][angle, frequency]
    on_the_axis: _Line
    on_the_line: _Line
    shift: np.ndarray  # the phase that makes the graded terms count d from _MIDDLE
    cosines: Array  # [graded k, d - _MIDDLE]
    sines: Array
    growth: Array  # the factor that undoes the damping


@cache
def _plan(resolution: Resolution) -> _Plan:
    most = max(periods for _, periods in resolution.bands)
    graded, _ = _graded(_GRADED.start, _GRADED.stop)
    k, weights = _graded(_GRADED.stop, most * _PERIOD)
    z = _DAMPING + 2j * np.pi / _P_PERIOD * np.arange(most * _P_PERIOD)
    angles = np.linspace(0, np.pi / 4, resolution.angles)
    terms, of_p = [(angles, graded)], []
    for count, periods in resolution.bands:
        band, angles = angles[:count], angles[count:]
        terms.append((band, k[: periods * _PERIOD - _GRADED.stop]))
        of_p.append(_damped_hats(band, z[: periods * _P_PERIOD]))
    of_R = [_along(*each) for each in terms]
    ends = np.cumsum([hats.size for _, hats in of_R])
    runs = [(len(hats), slice(end - hats.size, end)) for (_, hats), end in zip(of_R, ends, strict=True)]
    log_symbol, hats = (np.concatenate(arrays, axis=None) for arrays in zip(*of_R, strict=True))

    phases = np.outer(graded, np.arange((R_TO - _MIDDLE) * _SLOW + _STENCIL // 2 + 2) / _SLOW)
    waves = np.exp(1j * _MIDDLE * graded), np.cos(phases), np.sin(phases)
    on_the_axis = _Line(0, k, weights / 2 * np.exp(1j * FIRST * k), 28)
    on_the_line = _Line(_DAMPING, z.imag, np.append(0.5, np.ones(len(z) - 1)) / _P_PERIOD * np.exp(FIRST * z), 40)
    growth = np.exp(_DAMPING * np.arange((P_TO - FIRST) * resolution.samples + 3) / resolution.samples)
    return _Plan(terms, runs, log_symbol, hats, of_p, on_the_axis, on_the_line, *waves, growth)


def _along(angles: Array, k: Array) -> tuple[Array, Array]:
    """Return the log of the frequency at which `central` takes ψ, and the hat's transform B, as [angle, frequency]."""
    a, b = _normals(angles)
    along, across = 4 * np.sin(a * k / 2) ** 2, 4 * np.sin(b * k / 2) ** 2
    return np.log(np.maximum(along + across, 1e-300)) / 2, along * across / (a * b * k**2) ** 2


def _damped_hats(angles: Array, z: np.ndarray) -> np.ndarray:
    """The hat's transform B at points z off the imaginary axis."""
    a, b = _normals(angles)
    return (np.sinh(a * z / 2) * np.sinh(b * z / 2) / (a * b * z**2 / 4)) ** 2


def _normals(angles: Array) -> tuple[Array, Array]:
    return np.cos(angles)[:, None], np.maximum(np.sin(angles), 1e-9)[:, None]
