"""Random problems with walls or infinite ends, at scales and offsets from 1e-3 to 1e3, whose answers need no mesh.

They come from characteristic functions, from Fourier series on a ring, and from closed forms.
"""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.integrate import quad
from scipy.linalg import expm, toeplitz
from scipy.special import ai_zeros, betainc, j0

from .calls import drawn_from
from .on_a_line import Drawn, Random, symbol

LINE, PLANE = [-math.inf, math.inf], [[-math.inf, math.inf]] * 2
_RESOLUTIONS = 200, 300  # the truths' own error is taken as several times their change between these


class Units(NamedTuple):
    """A problem in z = (x - offset) / scale."""

    scale: float
    offset: float

    @classmethod
    def drawn(cls, random: Random) -> "Units":
        scale, offset = 10 ** random.uniform(-3, 3, 2)
        return cls(float(scale), float(offset * random.choice([-1, 0, 1])))

    def z(self, name: str = "x") -> str:
        return f"(({name} - {self.offset!r})/{self.scale!r})"

    def x(self, z: float) -> float:
        return float(self.offset + self.scale * z)

    def of(self, noise: dict) -> dict:
        """The options for a noise that is given in z with the intensity 1."""
        rates = {key: noise[key] / self.scale for key in ("lam", "lam_minus") if key in noise}
        return noise | rates | {"intensity": self.scale ** noise["beta"]}


def random_noise(random: Random, least: float = 0.5, may_be_tempered: bool = True) -> dict:
    beta = float(random.choice([2, *random.uniform(least, 1.98, 5)]))
    noise = {"beta": beta, "skew": float(random.uniform(-1, 1) * (random.random() < 0.5) * (beta > 1.1 or beta < 0.9))}
    return noise | {"lam": float(random.uniform(0.1, 3))} if may_be_tempered and random.random() < 0.3 else noise


def psi(k: float, noise: dict) -> complex:
    return k * k if noise["beta"] == 2 else symbol(k, **noise) if k else 0


def inverted(transform: Callable[[float], complex], z: float, fineness: int) -> float:
    """The density at z of this characteristic function."""
    edges = np.append(0, np.geomspace(1e-6, 3e4, fineness // 5))
    edges = edges[: np.argmax([abs(transform(k)) < 1e-15 for k in edges]) + 1 or None]

    def integrand(k: float) -> float:
        return (transform(k) * np.exp(-1j * k * z)).real

    pieces = (quad(integrand, *ends, limit=400, epsabs=1e-13)[0] for ends in pairwise(edges))
    return sum(pieces) / math.pi


def _harmonic(random: Random) -> Drawn:
    units, noise, places = Units.drawn(random), random_noise(random, 0.6, False), random.uniform(-3, 3, 2)

    def transform(k: float) -> complex:
        return np.exp(-psi(k, noise) / noise["beta"])

    def truths(fineness: int) -> dict:
        found = {f"probe_{k}": inverted(transform, z, fineness) / units.scale for k, z in enumerate(places)}
        return found | {"moment_0": _of_a_bump(transform)}

    options = {"interval": LINE, "drift": f"{units.offset!r} - x", "moments": [f"exp(-{units.z()}^2)"]}
    return "stationary", [], options | units.of(noise) | {"probes": list(map(units.x, places))}, truths


def _of_a_bump(transform: Callable[[float], complex]) -> float:
    """The mean of exp(-z²)."""
    return quad(lambda k: transform(k).real * math.exp(-k * k / 4), 0, 15, epsabs=1e-13)[0] / math.sqrt(math.pi)


def _quartic(random: Random) -> Drawn:
    units, z, edge = (
        Units.drawn(random),
        float(random.choice([1, 1, 10]) * random.uniform(-2, 2)),
        random.uniform(-2, 2),
    )
    options = {"interval": LINE, "drift": f"-{units.scale!r}*{units.z()}^3", "probes": [units.x(z)]}
    options |= {"moments": [f"{units.z()}^2"], "regions": [f"{units.z()} > {edge!r}"]}

    def density(z: float) -> float:
        return 1 / (math.pi * (1 - z * z + z**4))

    truths = {"probe_0": density(z) / units.scale, "moment_0": 1.0, "region_0": quad(density, edge, np.inf)[0]}
    return "stationary", [], options | units.of({"beta": 1}), lambda _: truths


def _wells(random: Random) -> Drawn:
    """Brownian motion in two tilted wells, which may lie far apart against their widths."""
    units, tilt, noise = Units.drawn(random), random.uniform(-0.1, 0.1), 10 ** random.uniform(-1.6, 0)
    places = random.choice([-1, 1]) + random.uniform(-0.1, 0.1), random.uniform(-1.2, 1.2)

    def weight(z: float) -> float:
        return math.exp((z * z / 2 - z**4 / 4 + tilt * z) / noise)

    def mass(function: Callable[[float], float], low: float = -6) -> float:
        return quad(function, low, 6, points=[1], epsrel=1e-12, limit=200)[0]

    truths = {f"probe_{k}": weight(z) / mass(weight) / units.scale for k, z in enumerate(places)}
    truths["region_0"] = mass(weight, 0) / mass(weight)
    options = {"beta": 2, "intensity": noise * units.scale**2, "interval": LINE, "probes": list(map(units.x, places))}
    options |= {"drift": f"{units.scale!r}*({units.z()} - {units.z()}^3 + {tilt!r})", "regions": [f"{units.z()} > 0"]}
    return "stationary", [], options, lambda _: truths


def _free(random: Random) -> Drawn:
    units, noise, speed = Units.drawn(random), random_noise(random), float(random.choice([0, random.uniform(-2, 2)]))
    times, z = np.sort(10 ** random.uniform(-1, 0.7, 2)).tolist(), random.uniform(-2, 2)
    sign = random.choice([-1, 1])  # of time; a backward solution is carried the other way

    def value(t: float, fineness: int) -> float:
        return inverted(lambda k: np.exp(-k * k / 4 + t * (1j * k * speed - psi(k, noise))), sign * z, fineness)

    options = {"interval": LINE, "drift": speed * units.scale, "forward": bool(sign > 0), "probes": [units.x(z)]}
    arguments = [f"exp(-{units.z()}^2)/sqrt(pi)", times]
    return "evolve", arguments, options | units.of(noise), lambda n: {"probe_0": np.array([value(t, n) for t in times])}


def _ring(random: Random) -> Drawn:
    """A ratchet, settled or on its way."""
    units, noise, z, t = Units.drawn(random), random_noise(random, 1.1), random.uniform(-3, 3), random.uniform(0.1, 2)
    force, first, second = random.uniform(-1, 1, 3).tolist()
    drift = f"{force!r} + {first!r}*cos({units.z()}) + {second!r}*sin(2*{units.z()})"
    is_settled = random.random() < 0.6

    def truths(modes: int) -> dict:
        k, b = np.arange(-modes, modes + 1), np.zeros(2 * modes + 1, complex)
        b[:3] = force, first / 2, second / 2j
        matrix = np.diag([psi(-each, noise) for each in k]) + 1j * k[:, None] * toeplitz(b, b.conj())
        if is_settled:
            p = np.linalg.solve(matrix + np.diag(k == 0), (k == 0) / (2 * math.pi * units.scale))
        else:
            p = expm(-t * matrix[140:-140, 140:-140]) @ ((k == 0) + (np.abs(k) == 1) / 2)[140:-140]
            p = np.pad(p, 140)
        current = 2 * math.pi * units.scale * (force * p[modes] + 2 * b[1:3].conj() @ p[modes + 1 : modes + 3]).real
        return {"probe_0": (p @ np.exp(1j * k * z)).real, "moment_0": current}

    options = {"interval": [units.x(-math.pi), units.x(math.pi)], "walls": "periodic", "probes": [units.x(z)]}
    options |= {"drift": f"{units.scale!r}*({drift})", "moments": [drift]} | units.of(noise)
    if is_settled:
        return "stationary", [], options, truths
    return "evolve", [f"1 + cos({units.z()})", [t]], options | {"forward": True}, truths


def _mirror(random: Random) -> Drawn:
    """The exit time beside a mirror is that from the doubled interval, and a channel adds nothing to it."""
    units, beta, z = Units.drawn(random), random.uniform(0.3, 2), random.uniform(0, 0.9)
    sides, walls = [units.x(0), units.x(1)], {"x": ["reflecting", "absorbing"]}
    options = {"interval": sides, "walls": walls, "probes": [units.x(z)]}
    if random.random() < 0.4:
        across, wall = [0, units.scale * random.uniform(0.5, 3)], str(random.choice(["periodic", "reflecting"]))
        options = {"domain": [sides, across], "walls": walls | {"y": wall}, "probes": [[units.x(z), across[1] / 3]]}
    truths = {"probe_0": (1 - z * z) ** (beta / 2) / math.gamma(1 + beta)}
    return "solve", [1], options | units.of({"beta": beta}), lambda _: truths


def _half_line(random: Random) -> Drawn:
    """The probability of jumping over the end by more than 1, which is Rogozin's law of the overshoot."""
    units, beta, z = Units.drawn(random), random.uniform(0.4, 1.95), 10 ** random.uniform(-1, 1.5)
    side = int(random.choice([-1, 1]))
    options = {"interval": sorted([units.offset, side * math.inf]), "exterior": f"{side}*{units.z()} < -1"}
    truths = {"probe_0": betainc(beta / 2, 1 - beta / 2, z / (1 + z))}
    return "solve", [0], options | units.of({"beta": beta}) | {"probes": [units.x(side * z)]}, lambda _: truths


def _exit_from_a_well(random: Random) -> Drawn:
    """Brownian motion in a harmonic well on a half line."""
    units, end, z = Units.drawn(random), random.uniform(-3, 1), random.uniform(0.2, 3)
    time = quad(lambda y: quad(lambda w: math.exp((y * y - w * w) / 2), y, np.inf)[0], end, end + z, epsrel=1e-12)[0]
    options = {"interval": [units.x(end), math.inf], "drift": f"{units.offset!r} - x", "probes": [units.x(end + z)]}
    return "solve", [1], options | units.of({"beta": 2}), lambda _: {"probe_0": time}


def _levels(random: Random) -> Drawn:
    """The Cauchy oscillator, whose levels are zeros of Airy's function and of its derivative, or the Brownian one."""
    units, count, beta = Units.drawn(random), int(random.integers(1, 6)), int(random.choice([1, 2]))
    levels = np.sort(-np.ravel(ai_zeros(3)[:2])) if beta == 1 else np.arange(1, 12, 2)
    options = {"interval": LINE, "potential": f"{units.z()}^2"} | units.of({"beta": beta})
    return "eigenmodes", [count], options, lambda _: {f"eigenvalue_{k}": levels[k] for k in range(count)}


def _plane(random: Random) -> Drawn:
    """Isotropic jumps in a harmonic well, which a rotation does not change."""
    units, beta, turn = Units.drawn(random), random.uniform(1, 2), float(random.choice([0, random.uniform(-2, 2)]))
    (x, y), point = (f"({name} - {units.offset!r})" for name in "xy"), random.uniform(-1.5, 1.5, 2)
    density = quad(lambda k: math.exp(-(k**beta) / beta) * j0(k * math.hypot(*point)) * k, 0, 60, limit=400)[0]
    options = {"domain": PLANE, "drift": [f"{turn!r}*{y} - {x}", f"-{turn!r}*{x} - {y}"], "accuracy": 1e-2}
    options |= {"probes": [list(map(units.x, point))]} | units.of({"beta": beta})
    return "stationary", [], options, lambda _: {"probe_0": density / (2 * math.pi * units.scale**2)}


FAMILIES = {
    "harmonic": _harmonic,
    "quartic": _quartic,
    "wells": _wells,
    "free": _free,
    "ring": _ring,
    "mirror": _mirror,
    "half line": _half_line,
    "exit": _exit_from_a_well,
    "levels": _levels,
    "plane": _plane,
}


def drawn(seed: int, family: str, number: int) -> dict:
    return drawn_from(FAMILIES, _RESOLUTIONS, 1e-9, 4, {"max_unknowns": 7e4}, seed, family, number)
