"""The unit disk without tempering, by its Green function and its Poisson kernel. Points are x + iy."""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np
from scipy.integrate import quad
from scipy.special import betainc, hyp2f1


def exit_time(beta: float, z: np.ndarray) -> np.ndarray:
    return (1 - np.abs(z) ** 2) ** (beta / 2) / (2**beta * math.gamma(1 + beta / 2) ** 2)


def green(beta: float, x: complex, z: np.ndarray) -> np.ndarray:
    s, inner = beta / 2, (1 - abs(x) ** 2) * (1 - np.abs(z) ** 2)
    factor = math.gamma(1 - s) / (4**s * math.pi * math.gamma(s))
    return factor * np.abs(z - x) ** (beta - 2) * betainc(s, 1 - s, inner / (inner + np.abs(z - x) ** 2))


def of_source(beta: float, probes: Sequence[complex], points: np.ndarray, masses: np.ndarray) -> list[float]:
    """The probes and then the integral, for a source that is given by a quadrature rule clear of the probes."""
    return [
        float(np.sum(masses * weight))
        for weight in (*(green(beta, x, points) for x in probes), exit_time(beta, points))
    ]


def panels(ends: Sequence[float], order: int = 40) -> tuple[np.ndarray, np.ndarray]:
    nodes, weights = np.polynomial.legendre.leggauss(order)
    half, middle = np.diff(ends)[:, None] / 2, np.add(ends[1:], ends[:-1])[:, None] / 2
    return (middle + half * nodes).ravel(), (half * weights).ravel()


def around(centre: complex, profile: Callable, ends: Sequence[float]) -> tuple[np.ndarray, np.ndarray]:
    """A rule for a function of the distance from a centre."""
    r, weights = panels(ends)
    turns = np.exp(2j * np.pi * np.arange(256) / 256)
    return centre + r[:, None] * turns, (2 * np.pi / 256 * r * weights * profile(r))[:, None]


def of_blob(beta: float, probes: Sequence[complex], points: np.ndarray, masses: np.ndarray) -> list[float]:
    """The same for exterior data that is given by a rule clear of the disk."""
    s, r = beta / 2, np.abs(points)
    masses = masses * math.sin(math.pi * s) / math.pi**2 * (r * r - 1) ** -s
    kernels = [(1 - abs(x) ** 2) ** s / np.abs(points - x) ** 2 for x in probes]
    return [float(np.sum(masses * kernel)) for kernel in (*kernels, _in_all(s, r))]


def _in_all(s: float, r: np.ndarray | float) -> np.ndarray:
    """∫ (1 - |x|²)^s / |y - x|² dx for |y| = r. SciPy's series may diverge within 1e-13 of the circle."""
    return math.pi / (1 + s) / r**2 * hyp2f1(1, 1, 2 + s, np.minimum(r**-2, 1 - 1e-12))


def of_arcs(
    beta: float, probes: Sequence[complex], turn: complex, half: Callable[[float], float], breaks: Sequence[float]
) -> list[float]:
    """The same for a set that holds, of each circle of radius r, the arc within half(r) of the direction `turn`."""
    s = beta / 2

    def from_point(x: complex, r: float) -> float:
        ratio, angle = x / turn / r, half(r)
        share = (angle + np.angle((1 - ratio * np.exp(-1j * angle)) / (1 - ratio * np.exp(1j * angle)))) / math.pi
        return share * (1 - abs(x) ** 2) ** s / (r * r - abs(x) ** 2)

    def integral(kernel: Callable[[float], float]) -> float:
        def density(r: float) -> float:  # less the factor (r - 1)^-s
            return 2 * math.sin(math.pi * s) / math.pi * r * (r + 1) ** -s * kernel(r)

        ends = sorted({1 + 1e-7, 1.001, 4.0, *(r for r in breaks if r > 1)})
        options = {"epsabs": 1e-14, "epsrel": 1e-10, "limit": 200, "full_output": 1}
        total = quad(density, 1, ends[0], weight="alg", wvar=(-s, 0), **options)[0]
        for a, b in pairwise(np.log(np.subtract(ends, 1))):
            total += quad(lambda t: density(1 + math.exp(t)) * math.exp((1 - s) * t), a, b, **options)[0]
        last = math.log(ends[-1] - 1)
        return total + quad(lambda t: density(1 + math.exp(t)) * math.exp((1 - s) * t), last, 300, **options)[0]

    at_probes = [integral(lambda r, x=x: from_point(x, r)) for x in probes]
    return [*at_probes, integral(lambda r: half(r) / math.pi * float(_in_all(s, r)))]
