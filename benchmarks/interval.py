"""Walkers on the interval (-1, 1), by collocation with Jacobi polynomials. It knows nothing of meshes or profiles.

Let t = skew · tan(πβ/2), and a, b = β/2 ± arctan(t)/π. The stable operator takes (1 - x)^a (1 + x)^b P_n^(a,b) to
√(1 + t²) Γ(β + n + 1)/n! P_n^(b,a). Two such walkers that are independent make up one on the square.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigvals, expm, solve_sylvester
from scipy.special import eval_jacobi, gammaln, roots_jacobi

Function = Callable[[np.ndarray], np.ndarray]


def exponents(beta: float, skew: float) -> tuple[float, float, float]:
    """The powers a and b with which u falls at the upper and the lower end, and √(1 + t²)."""
    t = skew * math.tan(math.pi * beta / 2)
    return beta / 2 + math.atan(t) / math.pi, beta / 2 - math.atan(t) / math.pi, math.hypot(1, t)


class Interval(NamedTuple):
    """For functions that are given by their values at the nodes."""

    matrix: np.ndarray  # of intensity · L - drift · ∂
    weights: np.ndarray  # that integrate
    reading: Callable[[float], np.ndarray]  # the weights for the value at a point
    nodes: np.ndarray

    @classmethod
    def of(
        cls, beta: float, intensity: Function, drift: Function = np.zeros_like, count: int = 200, skew: float = 0
    ) -> "Interval":
        (a, b, size), n = exponents(beta, skew), np.arange(count)
        x, weights = roots_jacobi(count, a, b)
        polynomials, edge = eval_jacobi(n, a, b, x[:, None]), (1 - x) ** a * (1 + x) ** b
        slopes = (n + beta + 1) / 2 * eval_jacobi(np.maximum(n - 1, 0), a + 1, b + 1, x[:, None]) * (n > 0)
        derivatives = edge[:, None] * (slopes + (b / (1 + x) - a / (1 - x))[:, None] * polynomials)
        jumps = size * eval_jacobi(n, b, a, x[:, None]) * np.exp(gammaln(beta + n + 1) - gammaln(n + 1))
        to_terms = np.linalg.inv(polynomials) / edge
        matrix = (intensity(x)[:, None] * jumps - drift(x)[:, None] * derivatives) @ to_terms
        return cls(
            matrix, weights / edge, lambda at: (1 - at) ** a * (1 + at) ** b * eval_jacobi(n, a, b, at) @ to_terms, x
        )

    def eigenvalues(self, count: int) -> np.ndarray:
        return np.sort(eigvals(self.matrix).real)[:count]

    def survival(self, time: float) -> np.ndarray:
        return expm(-time * self.matrix).sum(axis=1)


def exit_time(along_x: Interval, along_y: Interval) -> np.ndarray:
    """From the square, at the nodes of both."""
    return solve_sylvester(along_x.matrix, along_y.matrix.T, np.ones((len(along_x.matrix), len(along_y.matrix))))
