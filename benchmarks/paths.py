"""Simulated paths. They know nothing of meshes or profiles."""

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
    """The mean and its standard error, for isotropic jumps with β < 1. Points and the drift are complex numbers.

    Jumps shorter than _SHORTEST are left out, which for such β changes a mean far less than its standard error.
    """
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


def stable(random: np.random.Generator, beta: float, count: int) -> np.ndarray:
    """With the characteristic function e^{-|k|^β}, by the method of Chambers, Mallows and Stuck."""
    if beta == 2:
        return math.sqrt(2) * random.standard_normal(count)
    angle, wait = np.pi * (random.random(count) - 0.5), random.standard_exponential(count)
    return np.sin(beta * angle) / np.cos(angle) ** (1 / beta) * (np.cos((1 - beta) * angle) / wait) ** (1 / beta - 1)


def along_the_axes(
    start: complex,
    is_inside: Function,
    drift: Function,
    intensity: Function,
    betas: tuple[float, float],
    step: float,
    count: int,
    seed: int,
) -> tuple[np.ndarray, np.ndarray]:
    """Each path's exit time and landing place, by Euler's method, with an untempered noise on each axis.

    Points, the drift and the pair of intensities are complex numbers. A path is looked at only after each step, so for
    β above 1 it stays too long, by about step^{1/β}.
    """
    random = np.random.default_rng(seed)
    z, time, times, places = np.full(count, start, complex), 0.0, [], []
    while len(z):
        rates = step * intensity(z)
        across, up = (
            each ** (1 / beta) * stable(random, beta, len(z))
            for each, beta in zip((rates.real, rates.imag), betas, strict=True)
        )
        z = z + step * drift(z) + across + 1j * up
        stays = is_inside(z)
        times.append(np.full(len(z) - stays.sum(), time + step / 2))
        places.append(z[~stays])
        z, time = z[stays], time + step
    return np.concatenate(times), np.concatenate(places)
