"""The half-plane profile of an operator, from the Wiener-Hopf factorisation of its symbol. Lengths are in cells.

The profile V(d) vanishes for d <= 0, and the operator takes it to a constant for d > 0. Let Ψ(k) be the operator's
symbol along the normal, and write log Ψ = a + iθ. The factor of 1/Ψ that is analytic for Re z > 0 is

    log G(z) = -(1/π) ∫₀^∞ [z a(k) + z² θ(k)/k] / (z² + k²) dk,

and V has the Laplace transform G(z)/z, up to a constant factor. G has no singularity off the negative axis, so it is
sampled on a ray, and fitted by least squares with the transform of a sum of exponentials:

    V(d) = c₀ + Σ c_r (1 - e^{-RATES[r] d}).

A profile is held as its coefficients c. A mesh needs thousands of profiles, so the least squares take one of a few
fixed weightings, and each fit becomes a product with a stored matrix.

Source: M. Kwaśnicki, Spectral analysis of subordinate Brownian motions on the half-line, Studia Math. 206 (2011), for
the case without a drift.
"""

from functools import cache

import numpy as np

from ..arrays import Array

_LOG_K_STEP = 0.125  # of the trapezoid rule for log G
LOG_K = np.arange(-44, 42, _LOG_K_STEP)  # the logs of the frequencies at which a symbol is needed
RATES = np.exp(np.arange(-21, 18, 0.35))
_RAY = np.exp(np.arange(-19, 16, 0.25) + 1j * np.pi / 3)  # the z at which G is fitted
_RIDGE = 1e-11  # Tikhonov's parameter, which keeps the coefficients from cancelling each other
_WEIGHTINGS = 4  # the least squares are weighted with |z|^p, for p in so many steps from 0 to 1


def profiles_of(real: Array, imaginary: Array) -> Array:
    """The coefficients [profile, term], scaled so that V(1) = 1, from the two parts of Ψ[profile, frequency]."""
    of_a, of_theta = _trapezoid_rules()
    log_G = np.log(real * real + imaginary * imaginary) / 2 @ of_a + np.arctan2(imaginary, real) @ of_theta
    G, found = np.exp(log_G.view(complex)).view(float), np.empty((len(real), 1 + len(RATES)))
    powers = np.round((log_G[:, 0] - log_G[:, -2]) / np.log(abs(_RAY[-1] / _RAY[0])) * _WEIGHTINGS) / _WEIGHTINGS
    for power in np.unique(powers):
        found[powers == power] = G[powers == power] @ _least_squares(power)
    return found / values_of(found, np.ones(1))


def values_of(profiles: Array, d: Array) -> Array:
    """V[profile, distance], at a list of distances that all share, or at each profile's own row of them."""
    sums = profiles[:, 1:] @ rises(d).T if d.ndim == 1 else np.einsum("pr,pdr->pd", profiles[:, 1:], rises(d))
    return np.maximum(profiles[:, :1] + sums, 1e-30)


def rises(d: Array) -> Array:
    """1 - e^{-rate d} for every rate, along a new last axis."""
    return -np.expm1(-np.minimum(d[..., None] * RATES, 50))


@cache
def _trapezoid_rules() -> tuple[Array, Array]:
    """The matrices that take a(k) and θ(k) to log G(z) - log G(1), with real and imaginary parts side by side."""
    k, z = np.exp(LOG_K)[:, None], _RAY
    of_a = _LOG_K_STEP / np.pi * (k / (1 + k * k) - z * k / (z * z + k * k))
    of_theta = _LOG_K_STEP / np.pi * (1 / (1 + k * k) - z * z / (z * z + k * k))
    return of_a.view(float), of_theta.view(float)


@cache
def _least_squares(power: float) -> Array:
    """The matrix that takes a G which falls about like z^-power to the coefficients of V, by a regularised SVD."""
    weights = np.abs(_RAY) ** power
    terms = np.vstack([np.ones_like(_RAY), RATES[:, None] / (RATES[:, None] + _RAY)])
    rows = (terms * weights).view(float).T
    sizes = np.abs(rows).max(axis=0)
    left, singular, right = np.linalg.svd(rows / sizes, full_matrices=False)
    return np.repeat(weights, 2)[:, None] * (left * (singular / (singular**2 + _RIDGE**2))) @ right / sizes
