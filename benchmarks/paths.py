"""Exit times from simulated paths, for β < 1. They know nothing of meshes or profiles.

Jumps shorter than _SHORTEST are left out, which for such β changes a mean far less than its standard error.
"""

import math
from collections.abc import Callable

import numpy as np

_SHORTEST, _LONGEST_STEP = 5e-4, 4e-3

Function = Callable[[np.ndarray], np.ndarray]


def exit_time(
    start: complex,
    is_inside: Function,
    drift: Function,
    beta: float,
    lam: float,
    intensity: float,
    count: int,
    seed: int,
) -> tuple[float, float]:
    """The mean and its standard error. Points and the drift are complex numbers."""
    random = np.random.default_rng(seed)
    constant = beta * math.gamma(1 + beta / 2) / (2 ** (1 - beta) * math.pi * math.gamma(1 - beta / 2))
    rate = intensity * constant * 2 * math.pi * _SHORTEST**-beta / beta
    z, times, ended = np.full(count, start, complex), np.zeros(count), []
    while len(z):
        wait = random.exponential(1 / rate, len(z))
        step = np.minimum(wait, _LONGEST_STEP)
        z += step * drift(z + step / 2 * drift(z))
        has_drifted_out = ~is_inside(z)
        times += np.where(has_drifted_out, step / 2, step)
        jumps = np.flatnonzero((wait < _LONGEST_STEP) & ~has_drifted_out)
        lengths = _SHORTEST * np.maximum(random.random(len(jumps)), 1e-20) ** (-1 / beta)
        is_taken = random.random(len(jumps)) < np.exp(-lam * lengths)
        z[jumps] += is_taken * lengths * np.exp(2j * np.pi * random.random(len(jumps)))
        stays = ~has_drifted_out & is_inside(z)
        ended.append(times[~stays])
        z, times = z[stays], times[stays]
    times = np.concatenate(ended)
    return float(times.mean()), float(times.std() / math.sqrt(count))
