"""The unit disk without tempering, by methods that use no mesh."""

import math
from itertools import pairwise

import numpy as np
from scipy.integrate import quad
from scipy.linalg import eigh
from scipy.special import eval_jacobi, gammaln, roots_jacobi


def landing(beta, point, ring_mean, breaks=()):
    """u at a point x + iy by the Poisson kernel. `ring_mean(r, z)` is g's mean with the harmonic measure of z."""
    s, rho = beta / 2, abs(point)

    def density(r):  # less the factor (r - 1)^-s
        return (
            2
            * math.sin(math.pi * s)
            / math.pi
            * ((1 - rho**2) / (r + 1)) ** s
            * r
            / (r * r - rho**2)
            * ring_mean(r, point / r)
        )

    ends = sorted({1.05, 4, *breaks})
    total = quad(density, 1, ends[0], weight="alg", wvar=(-s, 0), epsabs=1e-12)[0]
    total += sum(quad(lambda r: density(r) * (r - 1) ** -s, a, b, epsabs=1e-12)[0] for a, b in pairwise(ends))
    # In t = r^-β, the rest is finite and smooth.
    return (
        total
        + quad(lambda t: density(r := t ** (-1 / beta)) * (r - 1) ** -s * r / (beta * t), 0, 4**-beta, epsabs=1e-12)[0]
    )


def right_of(edge):
    """For g = x > edge."""

    def mean(r, z):
        if r <= abs(edge):
            return float(edge < 0)
        half = math.acos(edge / r)
        turn = (np.exp(1j * half) - z) / (np.exp(-1j * half) - z)
        return (np.angle(turn) % (2 * math.pi) - half) / math.pi

    return mean


def spectrum(beta, degree, size=120):
    """Rayleigh-Ritz in (1 - r²)^s r^degree P(2r² - 1), which the operator takes to multiples of r^degree P.

    Returns the eigenvalues and, for degree 0, each mode's share of the survival probability at the centre.
    """
    s, n = beta / 2, np.arange(size)
    factors = 4**s * np.exp(gammaln(1 + s + n) + gammaln(1 + s + n + degree) - gammaln(1 + n) - gammaln(1 + n + degree))

    def gram(power):
        t, weights = roots_jacobi(size + 1, power, degree)
        values = eval_jacobi(n[:, None], s, degree, t)
        return (values * weights) @ values.T / 2**power

    stiffness = gram(s)
    inverses, modes = eigh(gram(2 * s), np.diag(factors * np.diag(stiffness)))
    inverses, modes = inverses[::-1], modes[:, ::-1]
    return 1 / inverses, (eval_jacobi(n, s, degree, -1) @ modes) * stiffness[0, 0] * modes[0] / inverses


def eigenvalues(beta, count):
    values = [spectrum(beta, degree, 60)[0][:count] for degree in range(count)]
    return np.sort(np.concatenate([*values, *values[1:]]))[:count]


def survival(beta, times):
    values, shares = spectrum(beta, 0, 400)
    return np.exp(-np.outer(times, np.abs(values))) @ shares
