"""The profile V(d) with L V = 0 on the half plane d > 0 and V = 0 beyond it, in lengths of one cell.

L has the `fractional` constant, and s = β/2. Without tempering, V = d^s. With it, factor the symbol as
ψ(k) = Φ(ik) Φ(-ik); then V has the Laplace transform Γ(1+s) / (z Φ(z)). Its only singularities are
z = 0 and the cut z < -λ, so V is a linear term plus a positive mixture of 1 - e^{-μd} over μ > λ, and
all that is needed of it is a sum of exponentials.
"""

import math
from collections.abc import Hashable
from functools import lru_cache
from typing import NamedTuple, Protocol

import numpy as np
from scipy.interpolate import CubicSpline

from ..grid import MAX_CELLS, Array
from ..linalg.blas import one_thread
from ..weights.kernel import constant

_K_STEP, _MU_STEP = 0.125, 0.25  # of the trapezoid rules in log k and log(μ/λ - 1)
_K_MARGIN = 32.0  # in log k, beyond which sech has fallen below 1e-13
_LEAST_LAMBDA = 1e-60  # a smaller one would overflow μ²
_NOT_ONE = 1e-6  # β keeps this far from 1, where Γ(-β) has a pole that cancels


class Profile(Hashable, Protocol):
    @property
    def near_zero(self) -> tuple[float, float]:
        """A frequency well below which k ψ V̂ is a power of k, and that power."""

    def symbol(self, k2: Array) -> Array:
        """ψ, from the square of the frequency."""

    def transform(self, z: np.ndarray) -> np.ndarray:
        """Laplace's, of V."""

    def value(self, d: Array) -> Array:
        """V, for d > 0."""

    def far(self, d: Array) -> tuple[Array, Array, Array]:
        """V''/V, V''''/V, and T/V: away from the boundary, `central` applied to V gives (a⁴ + b⁴) T."""


@lru_cache(maxsize=16)
@one_thread()
def profile(beta: float, lam: float) -> Profile:
    """lam is the tempering times h."""
    return _Tempered(beta, max(lam, _LEAST_LAMBDA)) if lam else Power(beta / 2, beta / 2)


class Power(NamedTuple):
    """d^exponent without tempering: V itself, or a later term of a solution."""

    s: float
    exponent: float

    @property
    def near_zero(self) -> tuple[float, float]:
        return 1.0, 2 * self.s - self.exponent

    def symbol(self, k2: Array) -> Array:
        return k2**self.s

    def transform(self, z: np.ndarray) -> np.ndarray:
        return math.gamma(1 + self.exponent) * z ** (-1 - self.exponent)

    def value(self, d: Array) -> Array:
        return d**self.exponent

    def far(self, d: Array) -> tuple[Array, Array, Array]:
        """The scheme's error terms are derivatives of L V, so T = 0."""
        q = self.exponent
        second = q * (q - 1) / d**2
        return second, second * (q - 2) * (q - 3) / d**2, np.zeros_like(d)


class _Tempered:
    def __init__(self, beta: float, lam: float) -> None:
        # Rates up to e^30 a cell, rounded up so that meshes share a factorisation.
        factors = _factorise(beta, 30 + 20 * max(1, math.ceil(-math.log(lam) / 20)))
        beta, self._lam, self._log_symbol = factors.beta, lam, factors.log_symbol
        self._beta, scale = beta, math.gamma(1 + beta / 2) * lam ** (-beta / 2)
        self.near_zero = lam, 1.0
        self._rates = lam * factors.rates
        self._slope = scale * lam * factors.slope
        self._shares = scale * factors.shares
        self._tail = math.gamma(1 + beta / 2) * lam ** (2 + beta / 2) * factors.tail
        # The rates beyond the last act as a jump at d = 0, which matters for small β. One exact value gives it.
        self._jump = 0.0
        self._jump = scale / factors.phi(np.array([1 / lam]))[0] - self.transform(np.ones(1))[0]
        log_d = np.arange(-30, math.log(2 * MAX_CELLS), 0.05)
        d = np.exp(log_d)
        # For β near 2 the jump is rounding, and must not take the first values below 0.
        values = max(self._jump, 0) + self._slope * d - np.expm1(-np.outer(d, self._rates)) @ self._shares
        self._log_value = CubicSpline(log_d, np.log(values))

    def symbol(self, k2: Array) -> Array:
        log_k, first = np.log(np.maximum(k2, 1e-300)) / 2 - math.log(self._lam), self._log_symbol.x[0]
        return self._lam**self._beta * np.exp(
            self._log_symbol(np.maximum(log_k, first)) + 2 * np.minimum(log_k - first, 0)
        )

    def transform(self, z: np.ndarray) -> np.ndarray:
        return (self._jump + self._slope / z + (1 / (1 + z[:, None] / self._rates)) @ self._shares) / z

    def value(self, d: Array) -> Array:
        return np.exp(self._log_value(np.log(np.maximum(d, 1e-13))))

    def far(self, d: Array) -> tuple[Array, Array, Array]:
        felt = self._rates * d.min() < 100
        rates, shares = self._rates[felt], self._shares[felt]
        decays = np.exp(-np.minimum(np.outer(d, rates), 200)) / self.value(d)[:, None]
        return -decays @ (shares * rates**2), -decays @ (shares * rates**4), decays @ self._tail[felt]


class _Factors(NamedTuple):
    """For λ = 1: V / Γ(1+s) = slope d + Σ shares (1 - e^{-rates d}), and T / Γ(1+s) = Σ tail e^{-rates d}."""

    beta: float
    log_symbol: CubicSpline  # of log k
    rates: Array
    slope: float
    shares: Array
    tail: Array

    def phi(self, z: Array) -> Array:
        return _phi(self.log_symbol, z)


@lru_cache(maxsize=64)
def _factorise(beta: float, reach: int) -> _Factors:
    beta = beta if abs(beta - 1) >= _NOT_ONE else 1 + _NOT_ONE
    log_k = np.arange(-_K_MARGIN, reach + _K_MARGIN, _K_STEP)
    log_symbol = CubicSpline(log_k, np.log(_symbol(beta, 1j * np.exp(log_k), 0.0, np.pi / 2).real))

    steps = np.arange(-18, reach, _MU_STEP)
    rates = 1 + np.exp(steps)
    kink = np.arcsin(1 / rates)
    on_cut = _symbol(beta, rates + 0j, 0.0, kink) + _symbol(beta, rates + 0j, kink, np.pi / 2)  # ψ(iμ)
    turn = np.arctan2(np.abs(on_cut.imag), -on_cut.real)  # π less its argument
    weights = _MU_STEP / np.pi * _phi(log_symbol, rates)
    shares = weights * np.sin(turn) / np.abs(on_cut) * np.exp(steps) / rates
    tail = -weights / 24 * rates**2 * CubicSpline(steps, turn)(steps, 1)
    diffusivity = constant(beta, 0) * math.pi * math.gamma(2 - beta) / 2  # ψ ≈ diffusivity k² near 0
    return _Factors(beta, log_symbol, rates, diffusivity**-0.5, shares, tail)


def _phi(log_symbol: CubicSpline, z: Array) -> Array:
    """log Φ(z) = (1/π) ∫ z log ψ(k) / (z² + k²) dk, for z > 0."""
    log_k = log_symbol.x
    return np.exp(_K_STEP / (2 * np.pi) * (1 / np.cosh(log_k - np.log(z)[:, None])) @ log_symbol(log_k))


def _symbol(beta: float, ik: np.ndarray, low: Array | float, high: Array | float) -> np.ndarray:
    """The part from θ = low to high of ψ(k) = -2c Γ(-β) ∫ (1 + w)^β + (1 - w)^β - 2 dθ, with w = ik sin θ."""
    t = np.linspace(-3, 3, 61)  # the tanh-sinh rule
    nodes = 1 / (1 + np.exp(-np.pi * np.sinh(t)))
    weights = (t[1] - t[0]) * np.pi * np.cosh(t) * nodes * nodes[::-1]
    width = np.subtract(high, low)
    w = ik[:, None] * np.sin(np.reshape(low, (-1, 1)) + np.reshape(width, (-1, 1)) * nodes)
    small = np.abs(w) < 0.3  # where the terms would cancel, their series
    binomials = np.cumprod((beta - np.arange(32)) / np.arange(1, 33))[1::2]
    values = np.empty_like(w)
    values[small] = 2 * np.polynomial.polynomial.polyval((w[small] ** 2).real, [0, *binomials])
    values[~small] = (1 + w[~small]) ** beta + (1 - w[~small]) ** beta - 2
    return -2 * constant(beta, 0) * math.gamma(-beta) * width * (values @ weights)
