"""Skewed jumps along one axis, with the kernel c (1 + skew · sign z) e^{-λ|z|} |z|^{-1-β}. λ may differ by side.

For β > 1 the jumps are compensated, so that their mean is 0, and for β < 1 they are not. With p = λ - ik, the jumps to
the right have the symbol (p^β - λ^β + iβλ^{β-1}k) / (2 cos(πβ/2)), where the last term is there only for β > 1. At
β = 1 it is -(p log p - λ log λ)/π. Without tempering this is the stable law in its S1 form.

The whole symbol is ψ(k) - ik v(k). The even part ψ is that of axial.py, and v is the velocity with which the jumps
carry a wave along. `central` has ψ(σ) - i sin θ v(σ), where σ = 2|sin(θ/2)|, and is of second order for any skew. Of
the exponential e^{-μz} in the mixture of axial.py, that odd part has the weights ∓e^{-νj}/2 at the steps ±j.

Source: G. Samorodnitsky and M. S. Taqqu, Stable Non-Gaussian Random Processes, Chapman and Hall (1994), and for the
tempering J. Rosiński, Tempering stable processes, Stochastic Process. Appl. 117 (2007).
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from ...errors import TflapError
from ..arrays import Array
from .axial import LEAST_LAMBDA, Axial, sums_of_decays
from .constants import check_beta, check_lambda
from .interface import Kernel, Parameter

if TYPE_CHECKING:
    from ..weights.symbols import SecondDifference

_MOST_PECLET = 3.0  # at the scale of a cell, a velocity of up to so many times the even symbol stays with the kernel


def _check_skew(skew: float, name: str) -> None:
    if not -1 <= skew <= 1:
        raise TflapError(f"{name} = {skew:g} is out of range; use -1 <= {name} <= 1, where 1 jumps only to the right")


@dataclass(frozen=True)
class Skewed(Axial):
    """The kernel that `jumps: axes` names, and that an interval has. Its `lam` is the larger of the two sides'."""

    skew: float = 0.0
    temperings: tuple[float, float] = (0.0, 0.0)  # λ of the jumps to the left, and of those to the right
    shift: float = 0.0  # a constant that is added to the velocity

    name = "axes"
    format_version = 7
    parameters = (
        Parameter("beta_y", 'With jumps="axes", the index along y, as a number or a formula.', "beta", check_beta, 7),
        Parameter(
            "skew",
            "From -1 to 1. Jumps to the right are 1 + skew times as frequent as without it, and those to the left "
            '1 - skew times. In the plane it needs jumps="axes", and may be a pair.',
            0.0,
            _check_skew,
            9,
            is_per_axis=True,
        ),
        Parameter(
            "lambda_minus",
            "The tempering of the jumps to the left, given like the skew. By default it is lam.",
            "lambda",
            check_lambda,
            9,
            is_per_axis=True,
            in_python="lam_minus",
        ),
    )

    @classmethod
    def along(cls, axis: int, beta: float, lam: float, *parameters: float) -> Kernel:
        beta, skew, left = (beta, parameters[0])[axis], parameters[1 + axis], parameters[3 + axis]
        if skew == 0 and left == lam:
            return Axial(beta, lam)
        temperings = lam if skew == 1 else left, left if skew == -1 else lam  # a side without jumps has no say
        return cls(beta, max(temperings), skew, temperings)

    @property
    def is_even(self) -> bool:
        return False

    @property
    def sides(self) -> list[tuple[float, Axial]]:
        left, right = (Axial(self.beta, lam) for lam in self.temperings)
        return [(1 - self.skew, left), (1 + self.skew, right)]

    def mirrored(self) -> "Skewed":
        return replace(self, skew=-self.skew, temperings=self.temperings[::-1], shift=-self.shift)

    def in_cells(self, h: float) -> "Skewed":
        """At β = 1 the velocity has a logarithm, so another unit of length adds a constant to it."""
        shift = self.shift * h ** (self.beta - 1) + (self.beta == 1) * 2 / math.pi * self.skew * math.log(h)
        return replace(super().in_cells(h), temperings=(self.temperings[0] * h, self.temperings[1] * h), shift=shift)

    def symbol(self, log_k: Array) -> Array:
        return self._mean(lambda side: side.symbol(log_k))

    def slope(self, k: np.ndarray) -> np.ndarray:
        return self._mean(lambda side: side.slope(k))

    def weights(self, difference: "SecondDifference", cells: Sequence[int]) -> Array:
        return self._mean(lambda side: side.weights(difference, cells))

    def _mean(self, function: Callable[[Axial], np.ndarray]) -> np.ndarray:
        """The mean of a linear function of the sides' even kernels, which is its value for the even part."""
        (of_left, left), (of_right, right) = self.sides
        return function(left) if left == right else (of_left * function(left) + of_right * function(right)) / 2

    def velocity(self, k: np.ndarray) -> np.ndarray:
        one_sided = {lam: _velocity_to_the_right(self.beta, lam, k) for lam in set(self.temperings)}
        left, right = (share * one_sided[side.lam] for share, side in self.sides)
        return right - left + self.shift

    def less_its_drift(self) -> tuple["Skewed", float]:
        """Near β = 1 the velocity is large and nearly constant, so it acts as a drift and may cancel one.

        It then needs the drift's upwind differences. Their error is of the order 3 - β, which is close to 2 there.
        """
        velocity, most = self.velocity(np.ones(1))[0], _MOST_PECLET * self.symbol(np.zeros(1))[0]
        drift = float(velocity - np.clip(velocity, -most, most))
        return replace(self, shift=self.shift - drift), drift

    def odd_weights(self, longest: int) -> Array:
        """The mixture diverges at the first step for β >= 1, so that weight comes from the symbol at θ = π/2."""
        weights, first = np.zeros(longest + 1), -self.velocity(np.full(1, math.sqrt(2)))[0] / (2 * self.constant())
        for sign, (share, side) in zip((1, -1), self.sides, strict=True):
            nu, masses = side.masses(longest)
            weights += sign * share / 2 * sums_of_decays(nu, masses, longest)
            first += sign * share / 2 * masses @ (np.exp(-3 * nu) / (1 + np.exp(-2 * nu)))
        weights[:2] = 0, first
        return weights

    def far_weights(self, end: int, distance: Array, log_unit: Array) -> Array:
        total = np.zeros(distance.shape)
        for own, (share, side) in enumerate(self.sides):
            even, odd = (
                np.exp(np.minimum(side.log_weight(distance, is_odd) - log_unit, 600)) for is_odd in (False, True)
            )
            total += share / 2 * (even + odd if own == end else even - odd)
        return total


def _velocity_to_the_right(beta: float, lam: float, k: np.ndarray) -> np.ndarray:
    """v(k) of the jumps to the right alone, in a form that does not cancel as β falls to 1 or as k/λ falls to 0."""
    if not lam:
        return -np.log(k) / math.pi if beta == 1 else k ** (beta - 1) * math.tan(math.pi * beta / 2) / 2
    lam, excess = max(lam, LEAST_LAMBDA), beta - 1
    ratio = k / lam

    def odd_part(function: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        """The odd part in k of a function of t = p/λ, over -ik/λ."""
        if np.iscomplexobj(k):
            return (function(1 + 1j * ratio) - function(1 - 1j * ratio)) / (2j * ratio)
        return function(1 + 1j * ratio).imag / ratio

    if beta < 1:
        return lam**excess * odd_part(lambda t: t**beta) / (2 * math.cos(math.pi * beta / 2))
    if beta == 1:
        return -(odd_part(lambda t: t * np.log(t)) + math.log(lam)) / math.pi
    compensated = excess - odd_part(lambda t: t * np.expm1(excess * np.log(t)))
    return lam**excess * compensated / (2 * math.sin(math.pi * excess / 2))
