"""A profile's hat average p, and what `central` makes of that, R, on a grid of angles and distances.

Along a normal (a, b), a hat has the transform B = sinc²(ka/2) sinc²(kb/2), and `central` the symbol
σ = ψ(√(4 sin²(ka/2) + 4 sin²(kb/2))). So p and R are the inverse transforms of B V̂ and σ B V̂. Whatever does not
depend on the profile is worked out once, and V̂ is asked for at only a few hundred points, since it is smooth.
"""

import math
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from ..grid import Array
from ..linalg.transforms import inverse_real
from .profile import Transformable

FIRST, P_TO, R_TO = -2, 6, 24  # the range of d; beyond it, expansions hold
_PERIOD, _P_PERIOD = 64, 32  # cells, of the two inverse transforms
_DAMPING = 0.7  # p e^{-damping d} is what is transformed, so that it does not wrap around
# R is a trapezoid rule in m on k = (Δ/g) log(1 + e^{g m}). Its nodes close up geometrically near 0, and from the last
# graded one on they are those of an FFT. Those before the first graded one are too small to feel d or the angle.
_SPACING, _GRADING = 2 * np.pi / _PERIOD, 0.4
_GRADED = np.arange(-48, 56)
_DEEPEST = -80
_NODES = 40  # at which V̂ is taken along a line


class Resolution(NamedTuple):
    angles: int  # from 0 to π/4
    samples: int  # in a cell
    bands: tuple[tuple[int, int], ...]  # so many angles in turn get so many frequencies, in periods of 2π


class Sampled(NamedTuple):
    """[angle, d]"""

    p: Array
    R: Array


def sampled(V: Transformable, resolution: Resolution) -> Sampled:
    plan = _plan(resolution)
    below, power = V.near_zero
    k, weights = _graded(np.arange(_DEEPEST + min(0, round(math.log(below) / _GRADING)), _GRADED[-1] + 1))
    weights[0] /= -math.expm1(-_GRADING * power)  # the nodes before the first add up as a geometric series
    found = V.transform(np.concatenate([1j * k, plan.on_the_axis.nodes, plan.on_the_line.nodes]))
    low, high, damped = np.split(found, [len(k), len(k) + _NODES])
    low, tiny = low * weights, slice(0, -len(_GRADED))
    level = V.symbol(np.log(k[tiny])) @ low[tiny].real
    spectrum = np.concatenate([low[tiny.stop :], plan.on_the_axis.spread(high)]) * plan.shift
    damped = plan.on_the_line.spread(damped)

    of_R = [V.symbol(band.log_symbol) * band.hats * spectrum[: band.hats.shape[1]] for band in plan.bands]
    graded = np.concatenate([terms[:, : len(_GRADED)] for terms in of_R]).view(float) @ plan.waves
    for terms in of_R:
        terms[:, : len(_GRADED)] = 0
    uniform = _summed([terms[:, -_GRADED[0] :] for terms in of_R], _PERIOD * resolution.samples, graded.shape[1])
    of_p = [band.damped_hats * damped[: band.damped_hats.shape[1]] for band in plan.bands]
    p = _summed(of_p, _P_PERIOD * resolution.samples, len(plan.growth)) * plan.growth
    return Sampled(p, level + graded + uniform)


def _graded(m: np.ndarray) -> tuple[Array, Array]:
    return _SPACING / _GRADING * np.logaddexp(0, _GRADING * m), _SPACING / np.pi / (1 + np.exp(-_GRADING * m))


def _summed(bands: list[np.ndarray], count: int, wanted: int) -> Array:
    """For each angle, the real part of Σ terms[m] e^{2πi mn/count}, for n < wanted. High terms fold back."""
    half, top = count // 2, 0
    folded = np.zeros((sum(map(len, bands)), half + 1), complex)
    for terms in bands:
        rows, top = folded[top : top + len(terms)], top + len(terms)
        for start in range(0, terms.shape[1], half):
            run = terms[:, start : start + half]
            if start % count:
                rows[:, ::-1][:, : run.shape[1]] += run.conj()
            else:
                rows[:, : run.shape[1]] += run
    folded[:, ::half] *= 2
    return inverse_real(folded, count)[:, :wanted] / 2


class _Line:
    """Points z at which V̂ is wanted. z V̂ is a polynomial in some function of Im z, to rounding."""

    def __init__(self, real: float, k: Array, weights: Array, scale: float) -> None:
        u = np.arcsinh(k / scale)
        nodes = u[0] + (u[-1] - u[0]) * (1 - np.cos(np.linspace(0, np.pi, _NODES))) / 2
        self.nodes, self._factors = real + 1j * scale * np.sinh(nodes), weights / (real + 1j * k)
        vander = partial(np.polynomial.chebyshev.chebvander, deg=_NODES - 1)
        self._matrix = vander(2 * (u - u[0]) / np.ptp(u) - 1) @ np.linalg.inv(
            vander(2 * (nodes - u[0]) / np.ptp(u) - 1)
        )

    def spread(self, at_the_nodes: np.ndarray) -> np.ndarray:
        """V̂ at the points, times their weights."""
        parts = (at_the_nodes * self.nodes).view(float).reshape(-1, 2)
        return (self._matrix @ parts).view(complex)[:, 0] * self._factors


class _Band(NamedTuple):
    """[angle, frequency]"""

    log_symbol: Array  # the log of the frequency at which ψ is taken
    hats: Array
    damped_hats: np.ndarray


class _Plan(NamedTuple):
    bands: list[_Band]
    on_the_axis: _Line
    on_the_line: _Line
    shift: np.ndarray  # which makes the tables begin at FIRST
    waves: Array  # cos kd and -sin kd in turn, for the graded k
    growth: Array  # which undoes the damping


@cache
def _plan(resolution: Resolution) -> _Plan:
    most = max(periods for _, periods in resolution.bands)
    k, weights = _graded(np.arange(_GRADED[0], most * _PERIOD))
    z = _DAMPING + 2j * np.pi / _P_PERIOD * np.arange(most * _P_PERIOD)
    ends = np.cumsum([count for count, _ in resolution.bands])[:-1]
    bands = []
    for angles, (_, periods) in zip(
        np.split(np.linspace(0, np.pi / 4, resolution.angles), ends), resolution.bands, strict=True
    ):
        a, b = np.cos(angles)[:, None], np.maximum(np.sin(angles), 1e-9)[:, None]
        own, damped = k[: periods * _PERIOD - _GRADED[0]], z[: periods * _P_PERIOD]
        along, across = 4 * np.sin(a * own / 2) ** 2, 4 * np.sin(b * own / 2) ** 2
        root = np.sinh(a * damped / 2) * np.sinh(b * damped / 2) / (a * b * damped**2 / 4)
        hats = along * across / (a * b * own**2) ** 2
        bands.append(_Band(np.log(np.maximum(along + across, 1e-300)) / 2, hats, root**2 * np.exp(FIRST * damped)))
    d = np.arange((R_TO - FIRST) * resolution.samples + 3) / resolution.samples
    phases, uniform = np.outer(k[: len(_GRADED)], d), slice(len(_GRADED), None)
    waves = np.stack([np.cos(phases), -np.sin(phases)], axis=1).reshape(-1, len(d))
    line_weights = np.append(1, np.full(len(z) - 1, 2)) / _P_PERIOD
    lines = _Line(0, k[uniform], weights[uniform], _DAMPING), _Line(_DAMPING, z.imag, line_weights, _DAMPING)
    return _Plan(
        bands, *lines, np.exp(1j * FIRST * k), waves, np.exp(_DAMPING * d[: (P_TO - FIRST) * resolution.samples + 3])
    )
