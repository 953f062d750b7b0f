"""The continuous operator of the jumps on a line, applied to any smooth function by quadrature.

The jumps to each side are taken alone. Those shorter than a radius r act on u(x + z) - u(x) - z u'(x), which is z²
times a smooth function, and on z u'(x), whose integral is known. The others reach the end of the interval or pass it.
"""

import math

import numpy as np
from scipy.special import roots_jacobi

from ..numerics.approximation.quadrature import gauss
from ..numerics.approximation.spline import lagrange_matrix
from ..numerics.arrays import Array
from ..numerics.averaging.data import ON_THE_LINE, Function
from ..numerics.kernels.axial import Axial
from ..numerics.kernels.tempered import Tempered
from ..numerics.mesh.axis import Interval

_SAMPLES = np.cos((np.arange(16) + 0.5) * np.pi / 16)  # Chebyshev points, none so near 0 that rounding would swamp it
_MOST_TEMPERING, _TERMS = 2.0, 30  # the largest λr, and the terms that the series of e^{-λz} then needs


def line_operator(u: Function, kernel: Axial, interval: Interval, x: Array, order: int) -> Array:
    """Compute L u with c = 1 at the points x, for a u that is taken as 0 outside the interval."""
    beta, gaps = kernel.beta, np.array([x - interval[0], interval[1] - x])
    largest = min(np.ptp(interval) * 2 / order, _MOST_TEMPERING / kernel.lam if kernel.lam else np.inf)
    r, centre, total = np.minimum(gaps.min(axis=0) / 2, largest), u(x, ON_THE_LINE), np.zeros(len(x))
    near, near_weights = roots_jacobi(24, 0, 1 - beta)
    near, near_weights, (far, far_weights) = (near + 1) / 2, near_weights * 2 ** (beta - 2), gauss(order, 2)
    for sign, gap, (share, side) in zip((-1, 1), gaps, kernel.sides, strict=True):
        quotients = (u(x[:, None] + sign * np.outer(r, _SAMPLES), ON_THE_LINE) - centre[:, None]) / _SAMPLES
        slope, *_ = at_nodes = lagrange_matrix(_SAMPLES, np.append(0, near)) @ quotients.T
        bends = (at_nodes[1:] - slope).T / near * np.exp(-side.lam * np.outer(r, near))
        short = r**-beta * (bends @ near_weights) + slope / r * _mean_jump(beta, side.lam, r)
        span = np.log(gap / r)
        z = r[:, None] * np.exp(np.outer(span, far))
        long = span * ((u(x[:, None] + sign * z, ON_THE_LINE) * np.exp(-side.lam * z) * z**-beta) @ far_weights)
        total += share * (centre * Tempered(beta, side.lam).tail(r) - short - long)
    return total


def _mean_jump(beta: float, lam: float, r: Array) -> Array:
    """∫ z K(z) dz over the jumps to one side that are shorter than r, less their compensation."""
    total = np.zeros(len(r))
    for n in range(_TERMS):
        power = n + 1 - beta
        total += (-lam) ** n / math.factorial(n) * (r**power / power if power else np.log(r) + np.euler_gamma - 1)
    return total - (math.gamma(1 - beta) * lam ** (beta - 1) if beta > 1 else 0)
