"""The profile V(d) with L V = 0 on the half plane d > 0 and V = 0 beyond it, in lengths of one cell.

L has the `fractional` constant, and s = β/2. Without tempering, V = d^s.
"""

import math
from collections.abc import Hashable
from typing import NamedTuple, Protocol

import numpy as np

from ..grid import Array


class HasSymbol(Hashable, Protocol):
    def symbol(self, log_k: Array) -> Array:
        """ψ, from the log of the frequency."""


class HasTransform(Protocol):
    def transform(self, z: np.ndarray) -> np.ndarray:
        """Laplace's, of V."""


class Transformable(HasSymbol, HasTransform, Protocol):
    """What it takes to tabulate a profile."""

    @property
    def near_zero(self) -> tuple[float, float]:
        """A frequency well below which k ψ V̂ is a power of k, and that power."""


class Profile(Transformable, Protocol):
    def value(self, d: Array) -> Array:
        """V, for d > 0."""

    def far(self, d: Array) -> tuple[Array, Array, Array]:
        """V''/V, V''''/V, and T/V: away from the boundary, `central` applied to V gives (a⁴ + b⁴) T."""


class Power(NamedTuple):
    """d^exponent without tempering: V itself, or a later term of a solution."""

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
        """The scheme's error terms are derivatives of L V, so T = 0."""
        q = self.exponent
        second = q * (q - 1) / d**2
        return second, second * (q - 2) * (q - 3) / d**2, np.zeros_like(d)


def mixture_transform(rates: Array, shares: Array, z: np.ndarray) -> np.ndarray:
    """Σ shares rates / (rates + z), in real arithmetic and by matrix products, which is several times faster."""
    powers = np.array([np.ones(len(rates)), rates, rates * rates])
    squares = np.array([z.real**2 + z.imag**2, 2 * z.real, np.ones(len(z))]).T @ powers  # |rates + z|²
    first, second = (shares * powers[1:]) @ np.reciprocal(squares, out=squares).T
    return second + z.conj() * first
