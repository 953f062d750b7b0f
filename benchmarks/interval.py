"""Walkers on the interval (-1, 1), by collocation with Jacobi polynomials. It knows nothing of meshes or profiles.

With s = β/2, the operator with the symbol |k|^β takes (1 - x²)^s P_n to Γ(β + n + 1)/n! P_n, where P_n has the
parameters (s, s). Two such walkers that are independent make up one on the square.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigvals, expm, solve_sylvester
from scipy.special import eval_jacobi, gammaln, roots_jacobi

Function = Callable[[np.ndarray], np.ndarray]


class Interval(NamedTuple):
    """For functions that are given by their values at the nodes."""

    matrix: np.ndarray  # of intensity · L - drift · ∂
    weights: np.ndarray  # that integrate
    reading: Callable[[float], np.ndarray]  # the weights for the value at a point

    @classmethod
    def of(cls, beta: float, intensity: Function, drift: Function = np.zeros_like, count: int = 200) -> "Interval":
        s, n = beta / 2, np.arange(count)
        x, weights = roots_jacobi(count, s, s)
        polynomials, edge = eval_jacobi(n, s, s, x[:, None]), (1 - x * x) ** s
        slopes = (n + beta + 1) / 2 * eval_jacobi(np.maximum(n - 1, 0), s + 1, s + 1, x[:, None]) * (n > 0)
        derivatives = edge[:, None] * (slopes - (beta * x / (1 - x * x))[:, None] * polynomials)
        jumps = polynomials * np.exp(gammaln(beta + n + 1) - gammaln(n + 1))
        to_terms = np.linalg.inv(polynomials) / edge
        matrix = (intensity(x)[:, None] * jumps - drift(x)[:, None] * derivatives) @ to_terms
        return cls(matrix, weights / edge, lambda at: (1 - at * at) ** s * eval_jacobi(n, s, s, at) @ to_terms)

    def eigenvalues(self, count: int) -> np.ndarray:
        return np.sort(eigvals(self.matrix).real)[:count]

    def survival(self, time: float) -> np.ndarray:
        return expm(-time * self.matrix).sum(axis=1)


def exit_time(along_x: Interval, along_y: Interval) -> np.ndarray:
    """From the square, at the nodes of both."""
    return solve_sylvester(along_x.matrix, along_y.matrix.T, np.ones((len(along_x.matrix), len(along_y.matrix))))
