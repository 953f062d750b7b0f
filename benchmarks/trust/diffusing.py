"""Random diffusions with deep wells, narrow slow strips and noise that vanishes, whose answers need no mesh in the
plane.

Each is radial on the disk, or is a pair of independent walkers on a rectangle. A walker on a line is discretised by its
scale function and its speed measure, on many graded cells.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.linalg import solve_banded
from scipy.special import logsumexp

Function = Callable[[np.ndarray], np.ndarray]

_CELLS = 200_000


def _problem(name: str, options: dict, truths: dict, call: str = "solve") -> dict:
    errors = {key: 2e-6 * abs(value) for key, value in truths.items()}
    kwargs = {"beta": 2, "intensity": 0, "max_unknowns": 3e5, **options}
    family = name.rpartition("-")[0]
    return {"name": name, "family": family, "call": call, "args": [1], "kwargs": kwargs, "truths": truths} | {
        "truth_error": errors
    }


class _Radial:
    """κ(r) Δu + b(r) u' = -f on the unit disk, by two integrals. κ is given as a function of the depth 1 - r."""

    def __init__(self, kappa: Function, drift: Function) -> None:
        faces = np.linspace(1, 0, _CELLS + 1) ** 4  # crowded towards the boundary, where κ may vanish
        depths, self.widths = (faces[1:] + faces[:-1]) / 2, -np.diff(faces)
        self.r, self._kappa = 1 - depths, kappa(depths)
        steps = drift(self.r) / self._kappa * self.widths
        self._factor = np.exp(np.cumsum(steps) - steps / 2) * self.r

    def solve(self, f: np.ndarray) -> np.ndarray:
        masses = f * self._factor / self._kappa * self.widths
        falls = (np.cumsum(masses) - masses / 2) / self._factor * self.widths
        return np.cumsum(falls[::-1])[::-1] - falls / 2

    def truths(self, radius: float) -> dict[str, float]:
        u = self.solve(np.ones(_CELLS))
        return {"probe_0": float(np.interp(radius, self.r, u)), "integral": float(2 * np.pi * u * self.r @ self.widths)}

    def rate(self) -> float:
        u = np.ones(_CELLS)
        for _ in range(40):
            u = self.solve(u / u[0])
        return float(1 / u[0])


def _on_a_strip(kappa: Function, drift: Function, kappa_y: float, x: float, power: float = 1) -> dict[str, float]:
    """The exit time from (0, 1) × (-1, 1), as a cosine series in y. The cells shrink towards x = 0 with this power."""
    nodes = np.linspace(0, 1, _CELLS // 5 + 1) ** power
    middles, widths = (nodes[1:] + nodes[:-1]) / 2, np.diff(nodes)
    steps = drift(middles) / kappa(middles) * widths
    exponent = np.cumsum(steps) - steps / 2
    exponent -= logsumexp(exponent) - math.log(len(steps))
    conductances, halves = np.exp(exponent) / widths, np.exp(exponent) / kappa(middles) * widths / 2
    masses, at_the_probe, integral = halves[1:] + halves[:-1], 0.0, 0.0
    for n in range(150):
        k, u = (n + 0.5) * np.pi, np.zeros(len(nodes))
        diagonal = conductances[1:] + conductances[:-1] + kappa_y * k * k * masses
        bands = np.array([-conductances[:-1], diagonal, -conductances[1:]])
        u[1:-1] = solve_banded((1, 1), bands, masses) * 2 * (-1) ** n / k
        at_the_probe += np.interp(x, nodes, u)
        integral += (u[1:] + u[:-1]) / 2 @ widths * 2 * (-1) ** n / k
    return {"probe_0": float(at_the_probe), "integral": float(integral)}


def _well(name: str, random: np.random.Generator, is_a_rate: bool = False) -> dict:
    """A radial well of the depth 4 to 19 in units of the noise, with a rotation that may vary with the radius."""
    a, c, turn, shear = np.round(random.uniform([0.3, 0, -3, -1], [1.5, 1, 3, 1]), 2).tolist()
    kappa, radius = round((a / 2 + c / 4) / random.uniform(4, 19), 4), round(random.uniform(0, 0.6), 2)
    inwards, round_about = f"({a} + {c}*(x^2 + y^2))", f"({turn} + {shear}*(x^2 + y^2))"
    drift = [f"-{inwards}*x + {round_about}*y", f"-{inwards}*y - {round_about}*x"]
    options = {"diffusion": kappa, "drift": drift, "inside": "x^2 + y^2 < 1", "accuracy": random.choice([1e-2, 1e-3])}
    well = _Radial(lambda d: np.full(d.shape, kappa), lambda r: -a * r - c * r**3)
    if is_a_rate:
        return _problem(name, options, {"eigenvalue_0": well.rate()}, "eigenmodes")
    return _problem(name, options | {"probes": [[0, radius]]}, well.truths(radius))


def _ring(name: str, random: np.random.Generator) -> dict:
    """A thin ring of weak diffusion, perhaps close to the boundary, with a weak drift."""
    place, pull = np.round(random.uniform([0.3, -1], [0.97, 1]), 2).tolist()
    width, least = np.round(10 ** random.uniform([-2.7, -2.3], [-1.7, -0.7]), 4).tolist()
    options = {
        "diffusion": f"1 - {1 - least}*exp(-((hypot(x, y) - {place})/{width})^2)",
        "drift": [f"{pull}*x", f"{pull}*y"],
        "inside": "x^2 + y^2 < 1",
    }
    ring = _Radial(lambda d: 1 - (1 - least) * np.exp(-(((1 - d - place) / width) ** 2)), lambda r: pull * r)
    return _problem(name, options | {"probes": [[0.1, 0]], "accuracy": 1e-2}, ring.truths(0.1))


def _strip(name: str, random: np.random.Generator) -> dict:
    """A strip in which the diffusion across it is weak."""
    place, kappa_y, x = np.round(random.uniform([0.1, 0.1, 0.15], [0.97, 1, 0.85]), 2).tolist()
    width, least = np.round(10 ** random.uniform([-2.7, -2.3], [-1.7, -0.7]), 3).tolist()
    options = {"diffusion": [f"where(abs(x - {place}) < {width}, {least}, 1)", kappa_y], "domain": [[0, 1], [-1, 1]]}
    truths = _on_a_strip(lambda x: np.where(np.abs(x - place) < width, least, 1), np.zeros_like, kappa_y, x)
    return _problem(name, options | {"probes": [[x, 0]], "accuracy": 1e-2}, truths)


def _straight(name: str, random: np.random.Generator) -> dict:
    """The diffusion a·x with a drift inwards at x = 0, which may be too weak to keep walkers off that side."""
    a, pull, x = np.round(random.uniform([0.04, 0.3, 0.2], [0.6, 1.2, 0.7]), 2).tolist()
    inflow = round(a * random.choice([random.uniform(-0.5, 0.7), random.uniform(1.4, 2)]), 4)
    options = {"diffusion": [f"{a}*x", 0.2], "drift": [f"{inflow} - {pull}*x", 0], "domain": [[0, 1], [-1, 1]]}
    truths = _on_a_strip(lambda x: a * x, lambda x: inflow - pull * x, 0.2, x, power=14)
    return _problem(name, options | {"probes": [[x, 0]], "accuracy": random.choice([1e-2, 1e-3])}, truths)


def _curved(name: str, random: np.random.Generator) -> dict:
    """A diffusion that falls to 0, or nearly so, along the whole circle."""
    a, power, pull = np.round(random.uniform([0.1, 0.3, -0.5], [1, 1, 1]), 2).tolist()
    power, least = random.choice([power, 1.0]), random.choice([0, 0, 1e-3])
    pull = max(pull, round(-a / 2, 2))
    options = {
        "diffusion": f"{a}*max(0, 1 - x^2 - y^2)^{power} + {least}",
        "drift": [f"{pull}*x", f"{pull}*y"],
        "inside": "x^2 + y^2 < 1",
    }
    disk = _Radial(lambda d: a * (d * (2 - d)) ** power + least, lambda r: pull * r)
    return _problem(name, options | {"probes": [[0.3, 0]], "accuracy": 1e-2}, disk.truths(0.3))


FAMILIES = {
    "well": _well,
    "rate": lambda name, random: _well(name, random, is_a_rate=True),
    "ring": _ring,
    "strip": _strip,
    "straight": _straight,
    "curved": _curved,
}


def drawn(seed: int, family: str, number: int) -> dict:
    return FAMILIES[family](f"{family}-{number}", np.random.default_rng([seed, list(FAMILIES).index(family), number]))
