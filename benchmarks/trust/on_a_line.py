"""Random problems on intervals, most of them with skewed jumps, whose answers need no mesh.

They come from closed forms, from collocation with Jacobi polynomials, from the symbol, and from the scale function of a
walker that jumps only to the left: A. E. Kyprianou, Fluctuations of Lévy Processes with Applications, Springer (2014).
"""

import cmath
import math
from collections.abc import Callable
from itertools import product

import numpy as np
from scipy.integrate import quad
from scipy.linalg import block_diag, expm
from scipy.optimize import brentq
from scipy.special import beta as beta_function
from scipy.special import betainc, hyp2f1

from ..interval import Interval, exponents
from .calls import drawn_from

Drawn = tuple[str, list, dict, Callable[[int], dict]]  # the call, its arguments, and the truths at some resolution
Random = np.random.Generator

_RESOLUTIONS = 130, 200  # the truths' own error is taken as several times their change between these


def to_the_right(beta: float, lam: float, k: complex) -> complex:
    """The symbol of the jumps to the right."""
    p = lam - 1j * k
    if beta == 1:
        return -(p * cmath.log(p) - (lam * math.log(lam) if lam else 0)) / math.pi
    return (p**beta - lam**beta + (1j * beta * lam ** (beta - 1) * k if beta > 1 else 0)) / (
        2 * math.cos(math.pi * beta / 2)
    )


def symbol(k: float, beta: float, lam: float = 0, skew: float = 0, lam_minus: float | None = None) -> complex:
    left = to_the_right(beta, lam if lam_minus is None else lam_minus, -k)
    return (1 + skew) * to_the_right(beta, lam, k) + (1 - skew) * left


def _stable(random: Random, least: float = 0.2, most_skew: float = 1) -> dict:
    skew = random.choice([0, most_skew * random.choice([-1, 1]), *random.uniform(-most_skew, most_skew, 3)])
    return {"beta": random.uniform(least, 1.98), "skew": float(skew)}


def _exit(random: Random) -> Drawn:
    """The exit time at any scale and place, with a probe near an end, and every measure that has a closed form."""
    noise, half = _stable(random, most_skew=0.95), 10 ** random.uniform(-3, 3)
    (a, b, size), middle = exponents(**noise), half * random.choice([0, random.uniform(-30, 30)])
    height = half ** noise["beta"] / math.gamma(1 + noise["beta"]) / size

    def u(t: float) -> float:
        return height * (1 - t) ** a * (1 + t) ** b

    places, top, cut = (
        [random.uniform(-0.9, 0.9), 1 - 10 ** random.uniform(-2.5, -1)],
        (b - a) / (a + b),
        random.uniform(-0.9, 0.9),
    )
    level = random.uniform(max(u(-0.99), u(0.99), 0.1 * u(top)), u(top))
    crossings = [brentq(lambda t: u(t) - level, end, top, xtol=1e-15) for end in (-1, 1)]
    integral = half * height * 2 ** (a + b + 1) * beta_function(a + 1, b + 1)
    truths = {f"probe_{k}": u(t) for k, t in enumerate(places)} | {"integral": integral, "peak": u(top)}
    truths |= {"peak_x": middle + half * top, "area_0": half * np.ptp(crossings)}
    truths["region_0"] = integral * betainc(b + 1, a + 1, (1 + cut) / 2)
    measures = {"peak": True, "levels": [level], "regions": [f"x < {float(middle + half * cut)!r}"]}
    where = {"interval": [middle - half, middle + half], "probes": [middle + half * t for t in places]}
    return "solve", [1], noise | where | measures, lambda _: truths


def _landing(random: Random) -> Drawn:
    """The probability of leaving upwards."""
    noise, x = _stable(random, most_skew=0.97), random.uniform(-0.95, 0.95)
    a, b, _ = exponents(**noise)
    truths = {"probe_0": betainc(b, a, (1 + x) / 2), "integral": 2 * a / (a + b)}
    return "solve", [0], noise | {"exterior": "x >= 1", "probes": [x]}, lambda _: truths


def _wave(random: Random) -> Drawn:
    """A wave that solves a problem with every term, on one interval or on two whose ends lie anywhere."""
    noise = _stable(random) | {"lam": random.choice([0, random.uniform(0, 5)])}
    noise |= {"lam_minus": random.uniform(0, 5)} if random.random() < 0.5 else {}
    noise["beta"] = random.choice([1, random.uniform(0.95, 1.05), *[noise["beta"]] * 4])
    k, phase = random.uniform(0.5, 5), random.uniform(0, 6)
    low, high = np.sort(random.uniform(-0.6, 0.6, 2)) + np.array([-0.05, 0.05])
    value, cos, sin = symbol(k, **noise), f"cos({k!r}*x + {phase!r})", f"sin({k!r}*x + {phase!r})"
    terms = {
        "intensity": "1 + 0.5*sin(2*x)",
        "drift": f"{random.uniform(-2, 2)!r} - x",
        "diffusion": "0.05",
        "potential": "x^2",
    }
    terms = {key: text if random.random() < 0.4 else str(int(key == "intensity")) for key, text in terms.items()}
    source = "({intensity})*({0!r}*{2} - {1!r}*{3}) + ({drift})*{4!r}*{3} + (({diffusion})*{4!r}^2 + {potential})*{2}"
    shape = {"inside": f"x < {float(low)!r} or x > {float(high)!r}"} if random.random() < 0.4 else {}
    x = random.uniform(high + 0.05, 0.95)
    arguments = [source.format(float(value.real), float(value.imag), cos, sin, k, **terms)]
    options = noise | terms | shape | {"exterior": cos, "probes": [x]}
    return "solve", arguments, options, lambda _: {"probe_0": math.cos(k * x + phase)}


def _walker(random: Random) -> tuple[dict, Callable[[int], Interval]]:
    """A walker whose intensity may vary, and whose drift vanishes at the ends, so that collocation converges fast."""
    noise, (rate, change, push, pull) = (
        _stable(random, 0.6, 0.8),
        random.uniform([0.3, 0, -2, 0], [2, 0.6, 2, 3]).tolist(),
    )
    change, (push, pull) = change * (random.random() < 0.4), (np.array([push, pull]) * (random.random() < 0.6)).tolist()
    options = {"intensity": f"{rate!r}*(1 + {change!r}*x)" if change else rate, "probes": [random.uniform(-0.8, 0.8)]}
    options |= {"drift": f"(1 - x^2)^2*({push!r} - {pull!r}*x)"} if pull else {}
    functions = (lambda x: rate * (1 + change * x)), (lambda x: (1 - x * x) ** 2 * (push - pull * x))
    return noise | options, lambda count: Interval.of(noise["beta"], *functions, count, noise["skew"])


def _moments(random: Random) -> Drawn:
    options, walker = _walker(random)

    def truths(count: int) -> dict:
        line = walker(count)
        u, reading = np.linalg.solve(line.matrix, np.ones(count)), line.reading(*options["probes"])
        second = reading @ np.linalg.solve(line.matrix, 2 * u)
        return {"probe_0": reading @ u, "integral": line.weights @ u, "variance_0": second - (reading @ u) ** 2}

    return "solve", [1], options | {"variance": True}, truths


def _rate(random: Random) -> Drawn:
    (options, walker), depth = _walker(random), random.choice([0, random.uniform(0, 5)])

    def truths(count: int) -> dict:
        line = walker(count)
        return {"eigenvalue_0": line._replace(matrix=line.matrix + np.diag(depth * line.nodes**2)).eigenvalues(1)[0]}

    more = {"potential": f"{float(depth)!r}*x^2" if depth else 0, "forward": bool(random.random() < 0.3), "probes": []}
    return "eigenmodes", [1], options | more | {"refine_for": ["eigenvalue_0"]}, truths


def _in_time(random: Random) -> Drawn:
    """The survival probability, or the mass of a density, which is the mean of that over where it starts."""
    (options, walker), times = _walker(random), np.sort(random.uniform(0.1, 2, 2)).tolist()
    is_forward, centre = bool(random.random() < 0.5), random.uniform(-0.4, 0.4)

    def truths(count: int) -> dict:
        line = walker(count)
        survivals = np.array([expm(-t * line.matrix).sum(axis=1) for t in times])
        if is_forward:
            return {"integral": survivals @ (line.weights * np.exp(-30 * (line.nodes - centre) ** 2))}
        return {"probe_0": survivals @ line.reading(*options["probes"]), "integral": survivals @ line.weights}

    initial = f"exp(-30*(x - {centre!r})^2)" if is_forward else 1
    return "evolve", [initial, times], options | {"forward": is_forward}, truths


def _pieces(random: Random) -> Drawn:
    """The exit time from two intervals, whose ends are round numbers or not."""
    noise, digits = _stable(random, 0.4, 0.8), random.choice([1, 9])
    low, high = np.round([random.uniform(-0.7, -0.1), random.uniform(0.1, 0.7)], digits).tolist()
    beta, share = noise["beta"], random.uniform(-0.7, 0.7)
    halves, middles = [(low + 1) / 2, (1 - high) / 2], [(low - 1) / 2, (1 + high) / 2]
    constant = math.gamma(1 + beta) * math.sin(math.pi * beta / 2) / math.pi

    def truths(count: int) -> dict:
        line = Interval.of(beta, np.ones_like, count=count, skew=noise["skew"])
        x = np.concatenate([middle + half * line.nodes for middle, half in zip(middles, halves, strict=True)])
        weights, matrix = np.outer(halves, line.weights).ravel(), block_diag(*(line.matrix / h**beta for h in halves))
        for own, other in product((slice(count), slice(count, None)), repeat=2):
            if own != other:
                z = x[other] - x[own, None]
                matrix[own, other] = (
                    -constant * (1 + noise["skew"] * np.sign(z)) * np.abs(z) ** (-1 - beta) * weights[other]
                )
        u = np.linalg.solve(matrix, np.ones(len(x)))
        return {"probe_0": line.reading(share) @ u[:count], "integral": weights @ u}

    return (
        "solve",
        [1],
        noise | {"inside": f"x < {low!r} or x > {high!r}", "probes": [middles[0] + halves[0] * share]},
        truths,
    )


def _one_sided(random: Random) -> Drawn:
    """The exit time from (0, 1) with jumps to the left alone, any tempering, a drift and perhaps a diffusion.

    Near β = 1 the drift is that of the S0 form. The scale function W has the Laplace transform -1/ψ(-is).
    """
    beta = random.choice([1, 1 + random.choice([-1, 1]) * 10 ** random.uniform(-4, -1), *random.uniform(0.3, 1.95, 3)])
    lam, kappa, x = random.choice([0, random.uniform(0, 8)]), random.choice([0, 0, 0.1]), random.uniform(0.1, 0.9)
    drift = random.uniform(0.2, 2) + (
        math.tan(math.pi * beta / 2) if beta < 1 or (beta > 1 and not lam and beta < 1.1) else 0
    )

    def exponent(s: complex) -> complex:
        return drift * s + kappa * s * s - 2 * to_the_right(beta, lam, 1j * s)

    def truths(count: int) -> dict:
        growth = brentq(lambda s: exponent(s).real, 1e-6, 1e6) if exponent(1e-6).real < 0 else 0.0
        W, of_W = (
            [_inverse(lambda s, n=n: 1 / (s**n * exponent(s)), t, growth, count // 8) for t in (x, 1)] for n in (0, 1)
        )
        return {"probe_0": W[0] * of_W[1] / W[1] - of_W[0]}

    noise = {"beta": beta, "lam": lam, "skew": -1, "drift": drift, "diffusion": kappa}
    return "solve", [1], noise | {"interval": [0, 1], "probes": [x]}, truths


def _inverse(transform: Callable[[complex], complex], t: float, growth: float, count: int) -> float:
    """Invert a Laplace transform on Talbot's contour, to the right of the rate at which the function grows."""
    theta, r = np.arange(1, count) * np.pi / count, 0.4 * count / t
    s, turning = r * theta * (1 / np.tan(theta) + 1j), theta + (theta / np.tan(theta) - 1) / np.tan(theta)
    terms = np.exp(t * s) * [transform(each + growth) for each in s] * (1 + 1j * turning)
    return math.exp(growth * t) * r / count * (math.exp(r * t) * transform(r + growth).real / 2 + terms.real.sum())


def _step(random: Random) -> Drawn:
    """A source on a short stretch, by the Green's function of Blumenthal, Getoor and Ray."""
    beta, start, width = random.uniform(0.3, 1.9), random.uniform(-0.8, 0.3), 10 ** random.uniform(-4, -0.7)
    x, s = random.uniform(start + width + 0.1, 0.9), beta / 2

    def green(y: float) -> float:
        r = (1 - x * x) * (1 - y * y) / (x - y) ** 2
        return abs(x - y) ** (beta - 1) * r**s / s * hyp2f1(0.5, s, s + 1, -r) / (2**beta * math.gamma(s) ** 2)

    functions = {"probe_0": green, "integral": lambda y: (1 - y * y) ** s / math.gamma(1 + beta)}
    truths = {name: quad(f, start, start + width, epsabs=0, epsrel=1e-11)[0] for name, f in functions.items()}
    return "solve", [f"{start!r} < x < {start + width!r}"], {"beta": beta, "probes": [x]}, lambda _: truths


FAMILIES = {
    "exit": _exit,
    "landing": _landing,
    "wave": _wave,
    "moments": _moments,
    "rate": _rate,
    "time": _in_time,
    "pieces": _pieces,
    "one-sided": _one_sided,
    "step": _step,
}


def drawn(seed: int, family: str, number: int) -> dict:
    return drawn_from(
        FAMILIES, _RESOLUTIONS, 1e-10, 5, {"interval": [-1, 1], "max_unknowns": 4e4}, seed, family, number
    )
