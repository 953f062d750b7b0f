"""Tables of the whole operator's profile, at a ladder of values of the push P, the drift along the inward normal.

Near the boundary they hold p and R, as for L alone. From TAYLOR_FROM on, what the scheme leaves of p is a small
difference of large terms, so it is taken from the leading terms of each difference's error instead.
"""

import math
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from ..grid import MAX_CELLS, Array
from ..interrupt import checkpoint
from ..kernels.interface import IsotropicKernel
from ..linalg.blas import one_thread
from ..spline import cubic_weights
from .combined_profile import CombinedProfile, SymmetricPart
from .inversion import FIRST, Resolution, sampled

TAYLOR_FROM = 8  # cells
RESOLUTION = Resolution(33, 32, ((2, 32), (6, 16), (25, 8)))
FAR_START, FAR_STEP = math.log(TAYLOR_FROM - 1), 0.08  # in log d

_RUNG = 0.3  # in asinh(P / scale)
_LEAST_K = 1 / 64  # the ladder is fine enough for the profile up to about so far from the boundary
NEAR_D = FIRST + np.arange((TAYLOR_FROM + 2 - FIRST) * RESOLUTION.samples + 2) / RESOLUTION.samples
FAR_D = np.exp(np.arange(FAR_START, math.log(4 * MAX_CELLS), FAR_STEP))
CLEAR = (2 - FIRST) * RESOLUTION.samples  # from d = 2 a hat lies well inside, and p is a sum of exponentials
FELT = CombinedProfile.rates < 50  # the terms that reach so far
LEVEL_AT = 20  # cells, where the constant that the operator takes V to is read off
_RAY_STEP = 0.15
RAY = np.exp(np.arange(-22, 3, _RAY_STEP) + 1j * np.pi / 8)  # frequencies; the Gaussian mixture holds up to π/4


class Rung(NamedTuple):
    push: float
    V: CombinedProfile
    p: Array  # [angle, d]
    R: Array  # less the constant that the whole operator takes V to
    far: Array  # [5, log d]: V, d³p‴, d⁴p⁗, d⁵p⁽⁵⁾ and d²T, each over p


class Ladder:
    """The rungs around some values of P, and where those lie among them."""

    def __init__(self, symmetric: SymmetricPart, pushes: Array) -> None:
        log_k = np.linspace(math.log(_LEAST_K), 0, 8)
        self._scale = float((symmetric.symbol(log_k) * np.exp(-log_k)).min()) / 2
        low, high = np.arcsinh(np.array([pushes.min(initial=0), pushes.max(initial=0)]) / self._scale) / _RUNG
        numbers = range(math.floor(low) - 1, math.floor(high) + 3) if low < high else [0]
        self._first = numbers[0]
        self.rungs = [rung(symmetric, self._scale * math.sinh(_RUNG * number)) for number in numbers]

    def place(self, pushes: Array) -> Array:
        return np.arcsinh(pushes / self._scale) / _RUNG - self._first

    def around(self, pushes: Array) -> list[tuple[np.ndarray, Array]]:
        """The numbers of the rungs that each value is interpolated from, with their weights."""
        if len(self.rungs) == 1:
            return [(np.zeros(pushes.shape, np.intp), np.ones(pushes.shape))]
        places = self.place(pushes)
        below = places.astype(np.intp).clip(1, len(self.rungs) - 3)
        return [(below + step, weights) for step, weights in enumerate(cubic_weights(places - below), -1)]

    def log_values(self, numbers: np.ndarray, d: Array) -> Array:
        """Of V at the distances d[k, ...], on the rung numbers[k]."""
        logs = np.empty(d.shape)
        for number in np.unique(numbers):
            logs[numbers == number] = self.rungs[number].V.log_value(d[numbers == number])
        return logs

    def value(self, pushes: Array, d: Array) -> Array:
        """V at the distances d[k, ...], for pushes[k]."""
        return np.exp(sum((weights * self.log_values(numbers, d).T).T for numbers, weights in self.around(pushes)))


@lru_cache(maxsize=400)
@one_thread()
def rung(symmetric: SymmetricPart, push: float) -> Rung:
    checkpoint()
    V, rules = CombinedProfile(symmetric, push), table_rules()
    near_p, R = sampled(V, RESOLUTION)
    shares, rates = V.shares[FELT], V.rates[FELT]
    clear_p = np.exp(V.log_value(NEAR_D[CLEAR:])) - (rules.hat_excess * shares) @ rules.decays
    p = np.hstack([near_p[:, :CLEAR], clear_p])

    def derivative(order: int, decays: Array) -> Array:
        """Of p, with a hat's transform to second order."""
        return -(shares * (-rates) ** order * (1 + rates**2 / 12)) @ decays

    tail = (rules.waves @ (tail_symbol(symmetric.kernel) * V.transform(1j * RAY))).real
    at_level = np.exp(-rates * LEVEL_AT)
    of_the_scheme = R[-1, (LEVEL_AT - FIRST) * RESOLUTION.samples] - tail[-1] / 2  # at the angle π/4
    level = (
        of_the_scheme + (shares * (1 + rules.hat_excess[-1]) * rates * (symmetric.diffusion * rates - push)) @ at_level
    )

    far_V = np.exp(V.log_value(FAR_D))
    far_p = far_V - (shares * rates**2 / 12) @ rules.far_decays
    scaled = [derivative(order, rules.far_decays) * FAR_D**order for order in (3, 4, 5)]
    far = np.array([far_V, *scaled, tail[:-1] * FAR_D**2]) / far_p
    return Rung(push, V, p.astype(np.float32), (R[:, : len(NEAR_D)] - level).astype(np.float32), far)


@lru_cache(maxsize=32)
def tail_symbol(kernel: IsotropicKernel) -> np.ndarray:
    """On the ray: `central` has the symbol ψ plus a⁴ + b⁴ times this, which is -k³ ψ'/24."""
    t, weights, _ = kernel.mixture(1 / abs(RAY[-1]), 1 / abs(RAY[0]))
    slope = np.exp(-np.outer(RAY**2, 1 / (4 * t))) @ (weights / (4 * t))  # of ψ, against k²
    return -kernel.constant() * RAY**4 * slope / 12


class _Common(NamedTuple):
    hat_excess: Array  # [angle, rate]: a hat's average of e^{-rate d}, over its value at the middle, less 1
    decays: Array  # [rate, d]
    far_decays: Array
    waves: np.ndarray  # [d, frequency]: the inverse transform along the ray, at the far d and then at LEVEL_AT


@cache
def table_rules() -> _Common:
    rates, angles = CombinedProfile.rates[FELT], np.linspace(0, np.pi / 4, RESOLUTION.angles)[:, None]
    halves = (np.maximum(along * rates / 2, 1e-30) for along in (np.cos(angles), np.sin(angles)))
    across, up = (2 * np.log(np.sinh(half) / half) for half in halves)
    decays, far_decays = (np.exp(-np.minimum(np.outer(rates, d), 300)) for d in (NEAR_D[CLEAR:], FAR_D))
    phases = 1j * np.outer(np.append(FAR_D, LEVEL_AT), RAY)
    waves = np.exp(np.where(phases.real < -300, -300, phases)) * RAY * (_RAY_STEP / np.pi)
    return _Common(np.expm1(across + up), decays, far_decays, waves)
