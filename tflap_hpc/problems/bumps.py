"""The source whose exact solution is the bump (1-x²)^p (1-y²)^p, from the continuous operator."""

import math

import numpy as np
from numpy.polynomial import Polynomial
from scipy.special import gammainc

from ..numerics.arrays import Array
from ..numerics.kernels.interface import IsotropicKernel
from ..numerics.mesh.grid import Grid


def bump_source(power: int, kernel: IsotropicKernel, grid: Grid) -> Array:
    """Apply the operator with c = 1 to the bump, at the interior nodes of a mesh on (-1, 1)².

    For u = a(x) a(y) and d = a - S_t a, each term of the mixture is u - S_t u = d ⊗ a + (a - d) ⊗ d.
    """
    mixture = kernel.mixture(min(1, 1e4 * grid.h), 2)
    x = grid.x[(grid.nx - 1) // 2 :]  # x >= 0; the rest follows by symmetry
    a = (1 - x * x) ** power
    d = _smoothing_defect(power, x, mixture.t)
    quadrant = np.outer(d @ mixture.weights + mixture.identity * a, a)
    quadrant += ((a[:, None] - d) * mixture.weights) @ d.T
    mirror = np.abs(2 * np.arange(1, grid.nx) - grid.nx) // 2
    return quadrant[mirror].take(mirror, axis=1)


def _smoothing_defect(power: int, x: Array, t: Array) -> Array:
    """The defect a - S_t a as an array [x, t], for a = (1-x²)^power inside (-1, 1) and 0 outside.

    The Taylor series of a about x ends, so S_t a is a sum of moments of the Gaussian cut off at ±1.
    Leaving out a(x) itself means that nothing cancels as t grows.
    """
    right, left = (_half_moments(2 * power, distance, t) for distance in (1 - x, 1 + x))
    a = Polynomial([1, 0, -1]) ** power
    defect = a(x)[:, None] * (1 - (right[0] + left[0]) / 2)
    for k in range(1, 2 * power + 1):
        moment = math.gamma((k + 1) / 2) / (2 * math.sqrt(math.pi) * math.factorial(k)) * t ** (-k / 2)
        defect -= np.outer(a.deriv(k)(x), moment) * (right[k] + (-1) ** k * left[k])
    return defect


def _half_moments(degree: int, distance: Array, t: Array) -> Array:
    """The share of each half moment k of a Gaussian that lies within `distance`, which is P((k+1)/2, t distance²)."""
    z = np.outer(distance**2, t)
    shares = np.ones((degree + 1, *z.shape))
    partial = z < 60
    z = z[partial]
    root, decay = np.sqrt(z), np.exp(-z)
    for top in (degree, degree - 1):
        share = gammainc((top + 1) / 2, z)
        shares[top][partial] = share
        for k in range(top - 2, -1, -2):  # downwards, the recurrence only adds positive terms
            share += root ** (k + 1) * decay / math.gamma((k + 3) / 2)
            shares[k][partial] = share
    return shares
