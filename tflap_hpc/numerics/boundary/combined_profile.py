"""The half-plane profile of the whole operator, L - P ∂ - κ ∂², in lengths of one cell.

P is the drift along the inward normal. The operator has the symbol Ψ(k) = ψ(k) + κk² - iPk. With log Ψ = a + iθ, its
Wiener-Hopf factor is

    log G(z) = -(1/π) ∫₀^∞ [z a(k) + z² θ(k)/k] / (z² + k²) dk,

and V has the Laplace transform G(z)/z, up to a factor. The operator takes V to a constant. The integral holds only for
Re z > 0, but G has no singularity off the negative axis. So G is taken on a ray, and fitted by least squares with
V = jump + Σ shares (1 - e^{-rates d}), from which all else follows.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import lstsq

from ..grid import MAX_CELLS, Array
from ..kernels.interface import IsotropicKernel
from ..kernels.profile import mixture_transform
from ..operator import Operator
from ..spline import Spline

_K_STEP, _Z_STEP, _RATE_STEP = 0.125, 0.25, 0.35  # in their logs
LOG_K = np.arange(-44, 42, _K_STEP)
Z = np.exp(np.arange(-19, 16, _Z_STEP) + 1j * np.pi / 3)
RATES = np.exp(np.arange(-21, 18, _RATE_STEP))
_D_STEP = 0.1
_LOG_D = np.arange(-14, math.log(4 * MAX_CELLS), _D_STEP)
_RIDGE = 1e-10  # keeps the shares from cancelling each other


class SymmetricPart(NamedTuple):
    """The operator but for its drift, in cells, and divided by what makes L's constant the `fractional` one."""

    kernel: IsotropicKernel
    diffusion: float

    @classmethod
    def of(cls, operator: Operator, h: float) -> "SymmetricPart":
        return cls(operator.isotropic_kernel.in_cells(h), operator.diffusion / (h * h * operator.rate(h)))

    def symbol(self, log_k: Array) -> Array:
        return self.kernel.symbol(log_k) + self.diffusion * np.exp(2 * log_k)


class CombinedProfile:
    """Scaled so that V(1) = 1."""

    rates = RATES

    def __init__(self, symmetric: SymmetricPart, push: float) -> None:
        of_a, of_theta, terms, rises = factorisation_rules()
        log_symbol = np.log(symmetric.symbol(LOG_K) - 1j * push * np.exp(LOG_K))
        log_G = of_a @ log_symbol.real + of_theta @ log_symbol.imag
        rows = terms * np.exp(-log_G)[:, None]
        sizes = np.abs(rows).max(axis=0)
        matrix = np.vstack([rows.real / sizes, rows.imag / sizes, _RIDGE * np.eye(len(sizes))])
        wanted = (np.arange(len(matrix)) < len(rows)).astype(float)
        found = lstsq(matrix, wanted, lapack_driver="gelsy", check_finite=False)[0] / sizes
        found /= found[0] - np.expm1(-RATES) @ found[1:]
        self.jump, self.shares = found[0], found[1:]
        self._log_value = Spline(_LOG_D[0], _D_STEP, np.log(np.maximum(self.jump + rises @ self.shares, 1e-30)))
        self.symbol, self.near_zero = symmetric.kernel.symbol, (RATES[0], 1 + symmetric.kernel.beta)

    def transform(self, z: np.ndarray) -> np.ndarray:
        return (self.jump + mixture_transform(RATES, self.shares, z)) / z

    def log_value(self, d: Array) -> Array:
        return self._log_value(np.log(np.maximum(d, 1e-13)))


@cache
def factorisation_rules() -> tuple[np.ndarray, ...]:
    """The trapezoid rules for log G less its value at z = 1, the terms of G, and those of V."""
    k, z = np.exp(LOG_K), Z[:, None]
    of_a, of_theta = (-_K_STEP / np.pi * top / (z * z + k * k) for top in (z * k, z * z))
    of_a += _K_STEP / np.pi * k / (1 + k * k)
    of_theta += _K_STEP / np.pi / (1 + k * k)
    terms = np.hstack([np.ones_like(z), RATES / (RATES + z)])
    return of_a, of_theta, terms, -np.expm1(-np.outer(np.exp(_LOG_D), RATES))
