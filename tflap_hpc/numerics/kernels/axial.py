"""Jumps along one axis, with the kernel c e^{-λ|z|} |z|^{-1-β}, and Brownian motion, which is their limit at β = 2.

The kernel is a mixture of exponentials: it is c ∫ (μ - λ)^β e^{-μ|z|} dμ / Γ(1+β) over μ > λ. The operator of e^{-μ|z|}
has the symbol 2k² / (μ (μ² + k²)). With the three-point difference in place of k², its weight at the distance j is
-e^{-νj} / cosh(ν/2), where 2 sinh(ν/2) = μ. So the weights of `central` are a sum of exponentials too.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from ..approximation.spline import Spline
from ..arrays import Array
from ..linalg.transforms import fast_length
from .interface import LineKernel

if TYPE_CHECKING:
    from ..weights.symbols import SecondDifference

_LOG_STEP = 0.3  # of the trapezoid rule in log(μ - λ)
_LOG_MARGIN = 30.0  # how far that reaches past the problem's scales
LEAST_LAMBDA = 1e-60  # a smaller one would overflow the squares
_LEAST_DISTANCE_FROM_ONE = 1e-6  # the symbol keeps β this far from 1, where it is 0/0
_LOG_J = np.arange(0, 18, 0.1)
"""The logs of the distances at which weights are tabulated; beyond them they go on as a power."""
_LEAST_FREQUENCIES = 2**14  # of a cosine integral


class Axial(LineKernel):
    """Jumps that are alike to both sides. skewed.py has the general case."""

    @property
    def sides(self) -> list[tuple[float, "Axial"]]:
        """The jumps to the left and to the right, each as a factor on that side of an even kernel."""
        return [(1.0, self)] * 2

    def towards(self, end: int) -> "Axial":
        return self.sides[end][1]

    def constant(self, normalization: str = "fractional") -> float:
        """The factor c. With `fractional`, the symbol is |k|^β at λ = 0."""
        if normalization == "tempered" and self.lam > 0 and self.beta != 1:
            return 1 / (2 * abs(math.gamma(-self.beta)))
        return math.gamma(1 + self.beta) * math.sin(math.pi * self.beta / 2) / math.pi

    def weights(self, difference: "SecondDifference", cells: Sequence[int]) -> Array:
        from ..weights.symbols import THREE_POINT  # SciPy loads only when it is needed

        (longest,) = cells
        nu, weights, own = self._exponentials(longest)
        line = -sums_of_decays(nu, weights, longest)
        line[0] = own
        return line if difference is THREE_POINT else line + self._excess_over_three_points(difference, longest)

    def _excess_over_three_points(self, difference: "SecondDifference", longest: int) -> Array:
        """The change in the weights with another difference, by the trapezoid rule for their cosine integrals.

        The change in the symbol is smooth at θ = 0. Its kink at π is taken off as a multiple of θ², whose weights are
        known.
        """
        from scipy.fft import dct

        theta = np.linspace(0, np.pi, fast_length(max(_LEAST_FREQUENCIES, 4 * longest)) + 1)[1:]
        change = self.symbol(np.log(difference.symbol(theta)) / 2) - self.symbol(np.log(2 * np.sin(theta / 2)))
        kink = (3 * change[-1] - 4 * change[-2] + change[-3]) / (4 * np.pi * theta[0])
        smooth = dct(np.append(0, change - kink * theta**2), 1)[: longest + 1] / (2 * len(theta))
        j = np.arange(1.0, longest + 1)
        return (smooth + kink * np.append(np.pi**2 / 3, 2 * (-1) ** j / j**2)) / self.constant()

    def log_weight(self, distance: Array, is_odd: bool = False) -> Array:
        """With `is_odd`, the weights are those of the sum of the `masses`, of which a skewed kernel's are made."""
        return _untempered_log_weights(self, is_odd)(np.log(distance)) - _nu(self.lam) * distance

    def symbol(self, log_k: Array) -> Array:
        """ψ = (Re (λ + ik)^β - λ^β) / cos(πβ/2), with the `fractional` constant, from the log of the frequency."""
        if not self.lam:
            return np.exp(self.beta * log_k)
        beta, lam = self._off_one, max(self.lam, LEAST_LAMBDA)
        ratio = np.exp(log_k) / lam
        angle = beta * np.arctan(ratio)
        excess = np.expm1(beta / 2 * np.log1p(ratio**2)) * np.cos(angle) - 2 * np.sin(angle / 2) ** 2
        return lam**beta * excess / math.cos(math.pi * beta / 2)

    def slope(self, k: np.ndarray) -> np.ndarray:
        if not self.lam:
            return self.beta * k**self.beta
        beta = self._off_one
        powers = (self.lam + 1j * k) ** (beta - 1) - (self.lam - 1j * k) ** (beta - 1)
        return 1j * beta * k * powers / (2 * math.cos(math.pi * beta / 2))

    @property
    def _off_one(self) -> float:
        return self.beta if abs(self.beta - 1) >= _LEAST_DISTANCE_FROM_ONE else 1 + _LEAST_DISTANCE_FROM_ONE

    def masses(self, longest: float) -> tuple[Array, Array]:
        """The rates ν of the mixture's exponentials, up to the longest distance, and the mass of each."""
        beta, lam = self.beta, self.lam
        slowest = min(1 / longest, max(lam, LEAST_LAMBDA)) if lam else 1 / longest
        excess = np.exp(np.arange(math.log(slowest) - _LOG_MARGIN, math.log(max(1, lam)) + _LOG_MARGIN, _LOG_STEP))
        return _nu(lam + excess), _LOG_STEP * excess ** (1 + beta) / math.gamma(1 + beta)

    def _exponentials(self, longest: float) -> tuple[Array, Array, float]:
        """The rates ν and the weights with w(j) = -Σ weights e^{-νj} up to the longest distance, and then w(0)."""
        beta, lam, (nu, masses) = self.beta, self.lam, self.masses(longest)
        mu, weights = 2 * np.sinh(nu / 2), masses / np.cosh(nu / 2)
        # The nodes beyond each end add up as geometric series, which converge slowly as β nears 2 or 0.
        weights[-1] /= -math.expm1(-_LOG_STEP * (2 - beta))
        own = 2 * weights * np.exp(-nu / 2) / mu
        own[0] /= 1 if lam else -math.expm1(-_LOG_STEP * beta)
        return nu, weights, float(own.sum())


class Brownian(Axial):
    """Brownian motion along an axis, whose operator is -∂²."""

    def constant(self, normalization: str = "fractional") -> float:
        return 1.0

    def weights(self, difference: "SecondDifference", cells: Sequence[int]) -> Array:
        return np.array([2.0, -1.0])


BROWNIAN = Brownian(2.0)


def _nu(mu: Array | float) -> Array:
    return 2 * np.arcsinh(np.divide(mu, 2))


def sums_of_decays(rates: Array, weights: Array, longest: int) -> Array:
    """Σ weights e^{-rate j} for j from 0 to the longest. With j = a + b, that is one product of two small matrices."""
    step = math.isqrt(longest) + 1
    starts, offsets = (_decays(np.arange(float(step)) * unit, rates) for unit in (step, 1))
    return ((starts * weights) @ offsets.T).ravel()[: longest + 1]


def _decays(distances: Array, rates: Array) -> Array:
    """e^{-rate · distance}, with 0 in place of subnormal numbers, which are very slow on some processors."""
    exponents = np.outer(distances, -rates)
    return np.exp(exponents, out=np.zeros(exponents.shape), where=exponents > -300)


@lru_cache(maxsize=16)
def _untempered_log_weights(kernel: Axial, is_odd: bool) -> Spline:
    nu, weights, *_ = (kernel.masses if is_odd else kernel._exponentials)(math.exp(_LOG_J[-1]))
    sums = _decays(np.exp(_LOG_J), np.maximum(nu - _nu(kernel.lam), 0)) @ weights
    return Spline(_LOG_J[0], _LOG_J[1], np.log(sums))
