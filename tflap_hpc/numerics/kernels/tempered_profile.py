"""The boundary profile of the tempered kernel, by Wiener-Hopf factorisation. Lengths are in cells.

With the `fractional` constant and s = β/2, factor the symbol as
ψ(k) = Φ(ik) Φ(-ik); then V has the Laplace transform Γ(1+s) / (z Φ(z)). Its only singularities are
z = 0 and the cut z < -λ, so V is a linear term plus a positive mixture of 1 - e^{-μd} over μ > λ, and
all that is needed of it is a sum of exponentials.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ..approximation.spline import Spline, slopes_of
from ..arrays import Array
from ..linalg.blas import one_thread
from .constants import fractional_constant
from .profile import Profile, mixture_transform

_K_STEP, _MU_STEP = 0.125, 0.25  # of the trapezoid rules in log k and log(μ/λ - 1)
_D_STEP, _D_END = 0.08, 25.0  # the step and the end of the table of V, in log λd
_K_MARGIN = 32.0  # how far log k reaches past the rates; beyond that, the integrand has fallen below 1e-13
_LEAST_LAMBDA = 1e-60  # a smaller one would overflow μ²
_LEAST_DISTANCE_FROM_ONE = 1e-6  # β keeps this far from 1, where Γ(-β) has a pole that cancels


@lru_cache(maxsize=16)
def tempered_profile(beta: float, lam: float) -> Profile:
    """The profile for a tempering `lam` in cells, which must be positive."""
    return _Tempered(beta, max(lam, _LEAST_LAMBDA))


class _Tempered:
    """The profile for any λ, which is that for λ = 1, stretched."""

    def __init__(self, beta: float, lam: float) -> None:
        # Rates up to e^30 a cell, rounded up so that meshes share a factorisation.
        self._unit = unit = _factorise(beta, 30 + 20 * max(1, math.ceil(-math.log(lam) / 20)))
        self._lam, self._scale = lam, math.gamma(1 + unit.beta / 2) * lam ** (-unit.beta / 2)
        self.near_zero = lam, 1.0

    def symbol(self, log_k: Array) -> Array:
        return self._lam**self._unit.beta * np.exp(self._unit.log_symbol(log_k - math.log(self._lam)))

    def transform(self, z: np.ndarray) -> np.ndarray:
        unit, w = self._unit, z / self._lam
        return self._scale * (unit.jump + unit.slope / w + mixture_transform(unit.rates, unit.shares, w)) / z

    def value(self, d: Array) -> Array:
        return self._scale * np.exp(self._unit.log_value(np.log(self._lam * np.maximum(d, 1e-13))))

    def far(self, d: Array) -> tuple[Array, Array, Array]:
        second, fourth, tail = self._unit.far(np.log(self._lam * d))
        inverse = 1 / (d * d)
        return second * inverse, fourth * inverse**2, self._lam**self._unit.beta * tail * inverse


class _Factors(NamedTuple):
    """The factorisation for λ = 1, in which V / Γ(1+s) = jump + slope d + Σ shares (1 - e^{-rates d})."""

    beta: float
    log_symbol: Spline  # log ψ against log k
    log_value: Spline  # log V against log d
    far: Spline  # d²V''/V, d⁴V''''/V and d²T/V against log d
    rates: Array
    jump: float
    slope: float
    shares: Array


class _Rules(NamedTuple):
    """The quadrature rules of a factorisation, which do not depend on β."""

    log_k: Array
    steps: Array  # log(μ - 1)
    log_d: Array
    on_the_axis: "_Angles"
    on_the_cut: tuple["_Angles", "_Angles"]  # before the kink at w = 1, and after it
    to_log_phi: Array  # takes log ψ to log Φ at the rates, and then at the reciprocal of the least λ
    rises: Array  # 1 - e^{-μd}
    far: slice  # the part of log_d from one cell at the least λ to where V is straight
    decays: tuple[Array, Array]  # e^{-μd} times (μd)² and (μd)⁴, on that part


@lru_cache(maxsize=2)
def _rules(reach: int) -> _Rules:
    log_k, steps = np.arange(-_K_MARGIN, reach + _K_MARGIN, _K_STEP), np.arange(-18, reach, _MU_STEP)
    log_d, rates = np.arange(-reach - 1, _D_END, _D_STEP), 1 + np.exp(steps)
    kink = np.arcsin(1 / rates)
    on_the_cut = _Angles(rates, 0.0, kink), _Angles(rates, kink, np.pi / 2)
    # log Φ(z) = (1/π) ∫ z log ψ(k) / (z² + k²) dk, for z > 0.
    to_log_phi = _K_STEP / (2 * np.pi) / np.cosh(log_k - np.append(np.log(rates), reach - 30)[:, None])
    products = np.minimum(np.outer(np.exp(log_d), rates), 200)  # μd
    rises, far = -np.expm1(-products), slice(*np.searchsorted(log_d, [30 - reach, 5]))
    squares = products[far] ** 2
    decays = squares * np.exp(-products[far])
    on_the_axis = _Angles(1j * np.exp(log_k), 0.0, np.pi / 2)
    return _Rules(log_k, steps, log_d, on_the_axis, on_the_cut, to_log_phi, rises, far, (decays, squares * decays))


@lru_cache(maxsize=64)
@one_thread()
def _factorise(beta: float, reach: int) -> _Factors:
    """Factorise the symbol for λ = 1, with rates up to e^reach."""
    beta = beta if abs(beta - 1) >= _LEAST_DISTANCE_FROM_ONE else 1 + _LEAST_DISTANCE_FROM_ONE
    rules = _rules(reach)
    log_symbol, rates = np.log(rules.on_the_axis.symbol(beta)), 1 + np.exp(rules.steps)
    on_cut = rules.on_the_cut[0].symbol(beta) + rules.on_the_cut[1].symbol(beta)  # ψ(iμ)
    turn = np.arctan2(np.abs(on_cut.imag), -on_cut.real)  # π less its argument
    phi = np.exp(rules.to_log_phi @ log_symbol)
    weights = _MU_STEP / np.pi * phi[:-1]
    shares = weights * np.sin(turn) / np.abs(on_cut) * np.exp(rules.steps) / rates
    tail = -weights / 24 * slopes_of(turn) / _MU_STEP  # T / Γ(1+s) = Σ tail rates² e^{-rates d}
    slope = (fractional_constant(beta) * math.pi * math.gamma(2 - beta) / 2) ** -0.5  # ψ ≈ (k / slope)² near 0
    # The rates beyond the last act as a jump at d = 0, which matters for small β. One exact value gives it.
    z = math.exp(reach - 30)
    jump = 1 / phi[-1] - slope / z - shares @ (rates / (rates + z))
    # For β near 2 the jump is rounding, and must not take the first values below 0.
    values = max(jump, 0) + slope * np.exp(rules.log_d) + rules.rises @ shares
    splines = Spline(rules.log_k[0], _K_STEP, log_symbol), Spline(rules.log_d[0], _D_STEP, np.log(values))
    second, fourth = rules.decays
    ratios = np.array([-(second @ shares), -(fourth @ shares), second @ tail]) / values[rules.far]
    far = Spline(rules.log_d[rules.far.start], _D_STEP, ratios)
    return _Factors(beta, *splines, far, rates, jump, slope, shares)


class _Angles:
    """A quadrature from θ = low to high for ψ(k) = -2c Γ(-β) ∫ (1 + w)^β + (1 - w)^β - 2 dθ, where w = ik sin θ.

    ik is real or imaginary throughout.
    """

    def __init__(self, ik: np.ndarray, low: Array | float, high: Array | float) -> None:
        t = np.linspace(-3, 3, 61)  # the tanh-sinh rule
        nodes = 1 / (1 + np.exp(-np.pi * np.sinh(t)))
        width = np.broadcast_to(np.subtract(high, low), ik.shape)[:, None]
        weights = width * ((t[1] - t[0]) * np.pi * np.cosh(t) * nodes * nodes[::-1])
        w = ik[:, None] * np.sin(np.reshape(low, (-1, 1)) + width * nodes)
        is_small = np.abs(w) < 0.3  # where the terms would cancel, their series is summed
        squares, power = np.where(is_small, (w * w).real, 0), weights.copy()
        self._moments = np.array([np.multiply(power, squares, out=power).sum(axis=1) for _ in range(16)])
        starts, w = np.append(0, np.cumsum(np.count_nonzero(~is_small, axis=1))), w[~is_small]
        self._sums = csr_array((weights[~is_small], np.arange(len(w)), starts), (len(ik), len(w)))
        self._is_imaginary = np.iscomplexobj(w)
        with np.errstate(divide="ignore"):
            self._logs = np.log(np.abs(1 + w)), np.angle(1 + w) if self._is_imaginary else np.log(np.abs(1 - w))
        self._is_past = w.real > 1

    def symbol(self, beta: float) -> np.ndarray:
        first, second = (beta * logs for logs in self._logs)
        if self._is_imaginary:
            sums = self._sums @ (2 * np.exp(first) * np.cos(second) - 2)
        else:
            powers = np.exp(second)
            sums = self._sums @ (np.exp(first) + powers - 2)
            sums = sums + np.expm1(1j * np.pi * beta) * (self._sums @ (powers * self._is_past))
        binomials = np.cumprod((beta - np.arange(32)) / np.arange(1, 33))[1::2]
        return -2 * fractional_constant(beta) * math.gamma(-beta) * (sums + 2 * binomials @ self._moments)
