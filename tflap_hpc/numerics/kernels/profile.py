"""The boundary profile: the function V(d) with L V = 0 on the half plane d > 0, and V = 0 beyond it.

Near a smooth boundary, every solution behaves like a multiple of V. Lengths are in cells, L has the `fractional`
constant, and s = β/2. Without tempering, V = d^s.
"""

import math
from collections.abc import Hashable
from typing import NamedTuple, Protocol

import numpy as np

from ..arrays import Array


class HasSymbol(Hashable, Protocol):
    def symbol(self, log_k: Array) -> Array:
        """The symbol ψ, from the log of the frequency."""


class HasTransform(Protocol):
    def transform(self, z: np.ndarray) -> np.ndarray:
        """The Laplace transform V̂(z)."""


class Transformable(HasSymbol, HasTransform, Protocol):
    """A profile whose hat averages and residuals can be tabulated by inverse transforms."""

    @property
    def near_zero(self) -> tuple[float, float]:
        """A frequency well below which k ψ V̂ is a power of k, and that power."""


class Profile(Transformable, Protocol):
    def value(self, d: Array) -> Array:
        """V(d), for d > 0."""

    def far(self, d: Array) -> tuple[Array, Array, Array]:
        """Return V''/V, V''''/V and T/V.

        Far from the boundary, `central` takes V to (a⁴ + b⁴) T, for the normal (a, b).
        """


class Power(NamedTuple):
    """The function d^exponent under the untempered operator.

    It is V itself, or a later term of a solution's expansion.
    """

    s: float
    exponent: float

    @property
    def near_zero(self) -> tuple[float, float]:
        return 1.0, 2 * self.s - self.exponent

    def symbol(self, log_k: Array) -> Array:
        return np.exp(2 * self.s * log_k)

    def transform(self, z: np.ndarray) -> np.ndarray:
        return math.gamma(1 + self.exponent) * z ** (-1 - self.exponent)

    def value(self, d: Array) -> Array:
        return d**self.exponent

    def far(self, d: Array) -> tuple[Array, Array, Array]:
        """The three ratios of `Profile.far`. T is 0, since the scheme's error terms are derivatives of L V."""
        q = self.exponent
        second = q * (q - 1) / d**2
        return second, second * (q - 2) * (q - 3) / d**2, np.zeros_like(d)


def mixture_transform(rates: Array, shares: Array, z: np.ndarray) -> np.ndarray:
    """The sum Σ shares · rates / (rates + z). Real arithmetic and matrix products make it several times faster."""
    powers = np.array([np.ones(len(rates)), rates, rates * rates])
    squares = np.array([z.real**2 + z.imag**2, 2 * z.real, np.ones(len(z))]).T @ powers  # |rates + z|²
    first, second = (shares * powers[1:]) @ np.reciprocal(squares, out=squares).T
    return second + z.conj() * first
