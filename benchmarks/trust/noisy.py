"""Random problems with the noise of applied models, and their answers from methods that share nothing with tflap's."""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy.integrate import quad
from scipy.linalg import eig

from ..interval import Interval, exit_time
from ..paths import along_the_axes
from ..size import sized

Random = np.random.Generator
Truths = dict[str, Any]


class Drawn(NamedTuple):
    call: str
    args: list
    kwargs: dict
    truths: Truths
    errors: Truths | None = None  # of the truths, if they are not exact


def _beta(random: Random, low: float = 0.2) -> float:
    return 2.0 if random.random() < 0.15 else round(random.uniform(low, 1.95), 2)


def _between(random: Random, low: float, high: float) -> float:
    """Evenly in the log."""
    return float(f"{math.exp(random.uniform(math.log(low), math.log(high))):.3g}")


def _point(random: Random, reach: float = 0.8) -> tuple[float, float]:
    return tuple(random.uniform(-reach, reach, 2).round(3).tolist())


class _Side(NamedTuple):
    """A walker along one axis, in the user's units. With t from -1 to 1, it has these, which are relative to those."""

    name: str
    middle: float
    half: float
    beta: float
    rate: float
    bend: float  # the intensity is rate · (1 + bend · t²)
    push: tuple[float, float]  # the drift is rate · (push[0] + push[1] · t)

    @classmethod
    def drawn(cls, random: Random, name: str, beta: float, is_plain: bool) -> "_Side":
        half = _between(random, 0.02, 50)
        bend, push = (0, (0, 0)) if is_plain else (round(random.uniform(-0.7, 3), 2), _point(random, 2))
        return cls(name, round(half * random.uniform(-2, 2), 2), half, beta, _between(random, 0.1, 3), bend, push)

    def interval(self, count: int) -> Interval:
        rate, bend, push = self.rate, self.bend, self.push
        return Interval.of(
            self.beta, lambda t: rate * (1 + bend * t * t), lambda t: rate * np.polyval(push[::-1], t), count
        )

    @property
    def t(self) -> str:
        return f"(({self.name} - {self.middle})/{self.half})"

    @property
    def intensity(self) -> float | str:
        size = self.rate * self.half**self.beta
        return f"{size!r}*(1 + {self.bend}*{self.t}^2)" if self.bend else size

    @property
    def drift(self) -> str:
        return f"{self.rate * self.half!r}*({self.push[0]} + {self.push[1]}*{self.t})"


def _on_a_rectangle(random: Random, is_plain: bool, question: str) -> Drawn:
    """The two coordinates are independent. With a drift, collocation converges fast enough only for β above 1."""
    betas = [_beta(random, 0.2 if is_plain else 1.3) for _ in "xy"]
    betas = betas if random.random() < 0.5 else betas[:1] * 2
    x, y = (_Side.drawn(random, name, beta, is_plain) for name, beta in zip("xy", betas, strict=True))
    points, area = [_point(random), _point(random, 0.95)], x.half * y.half
    times = [round(share / (x.rate + y.rate), 3) for share in (random.uniform(0.05, 0.3), random.uniform(0.5, 2))]
    count = 4 if is_plain else 1

    def truths(nodes: int) -> Truths:
        a, b = x.interval(nodes), y.interval(nodes)
        if question == "eigenmodes":
            sums = np.sort(np.add.outer(a.eigenvalues(count), b.eigenvalues(count)), axis=None)
            return {f"eigenvalue_{k}": sums[k] for k in range(count)}
        u = (
            exit_time(a, b)
            if question == "solve"
            else np.array([np.outer(a.survival(t), b.survival(t)) for t in times])
        )
        found = {f"probe_{k}": u @ b.reading(q) @ a.reading(p) for k, (p, q) in enumerate(points)}
        return found | {"integral": area * u @ b.weights @ a.weights}

    fine, coarse = truths(240), truths(120)
    options = {"beta": x.beta, "beta_y": y.beta, "jumps": "axes", "intensity": [x.intensity, y.intensity]}
    options["domain"] = [[side.middle - side.half, side.middle + side.half] for side in (x, y)]
    options |= {} if is_plain else {"drift": [x.drift, y.drift]}
    if question != "eigenmodes":
        options["probes"] = [[x.middle + x.half * p, y.middle + y.half * q] for p, q in points]
    args = {"solve": [1], "eigenmodes": [count], "evolve": [1, times]}[question]
    return Drawn(question, args, options, fine, {key: abs(fine[key] - coarse[key]) for key in fine})


def _inertial(random: Random) -> Drawn:
    """x has no noise, and flows to its right end or to a rest point. y must leave before x does."""
    beta, rate, (p, q) = _beta(random, 0.4), _between(random, 0.2, 3), _point(random)
    start, slope = round(random.uniform(0.3, 2), 2), round(random.uniform(-1.5, 0.25), 2) or 0.1

    def duration(x: float) -> float:
        """With the speed start · (1 + slope · x)."""
        return math.log((1 + slope) / (1 + slope * x)) / (start * slope) if slope > -1 else math.inf

    def truths(nodes: int) -> Truths:
        line = Interval.of(beta, lambda t: rate + 0 * t, count=nodes)
        values, vectors = eig(line.matrix)
        amounts = np.linalg.solve(vectors, np.ones(nodes)) / values

        def mean(x: float, weights: np.ndarray) -> float:
            return float((weights @ vectors @ (amounts * -np.expm1(-values.real * duration(x)))).real)

        return {"probe_0": mean(p, line.reading(q)), "integral": quad(mean, -1, 1, (line.weights,), epsrel=1e-9)[0]}

    fine, coarse = truths(240), truths(120)
    options = {"beta": beta, "jumps": "axes", "intensity": [0, rate], "drift": [f"{start}*(1 + {slope}*x)", 0]}
    return Drawn(
        "solve", [1], options | {"probes": [[p, q]]}, fine, {key: abs(fine[key] - coarse[key]) for key in fine}
    )


def _on_an_ellipse(random: Random, varies: bool) -> Drawn:
    """u = (1 - Q)^{β/2}, which jumps along either axis take to a constant. The drift runs along lines of equal Q."""
    beta, ratio, height = _beta(random), random.uniform(-0.75, 0.75), _between(random, 0.03, 30)
    a, c = _between(random, 0.5, 2), 1 / height**2
    b = 2 * ratio * math.sqrt(a * c)
    Q, rates = f"({a}*x^2 + {b!r}*x*y + {c!r}*y^2)", [_between(random, 0.1, 3) for _ in "xy"]
    shapes, rates[0] = ["1", "1"], rates[0] * (varies or random.random() < 0.8)
    options: dict[str, Any] = {"beta": beta, "jumps": "axes", "inside": f"{Q} < 1"}
    reach = 1.05 / math.sqrt(1 - ratio**2)
    options["domain"] = [[-reach / math.sqrt(each), reach / math.sqrt(each)] for each in (a, c)]
    if varies:
        choices = ["1 + x^2", f"exp(y/{height})", f"1.001 - {Q}", f"(1 - {Q})^0.5", "2 + sin(3*x)", "1 + 2*(x > 0.2)"]
        shapes = [f"abs({each})".replace(f"(1 - {Q})", f"abs(1 - {Q})") for each in random.choice(choices, 2)]
        speed = round(random.uniform(-1, 1), 2) / math.sqrt(a * c)
        options["drift"] = [f"{speed!r}*({b!r}*x + {2 * c!r}*y)", f"{-speed!r}*({2 * a}*x + {b!r}*y)"]
    sizes = [rates[0] / a ** (beta / 2), rates[1] / c ** (beta / 2)]
    options["intensity"] = [f"{size!r}*{shape}" for size, shape in zip(sizes, shapes, strict=True)]
    source = f"{math.gamma(1 + beta)!r}*({rates[0]}*{shapes[0]} + {rates[1]}*{shapes[1]})"
    points = [(p / math.sqrt(a), q * height) for p, q in (_point(random, 0.3), _point(random, 0.52))]
    truths = {f"probe_{k}": (1 - a * x * x - b * x * y - c * y * y) ** (beta / 2) for k, (x, y) in enumerate(points)}
    truths["integral"] = math.pi / math.sqrt(a * c - b * b / 4) / (1 + beta / 2)
    return Drawn("solve", [source], options | {"probes": points}, truths)


def _vanishing(random: Random) -> Drawn:
    """Isotropic jumps on the disk, whose intensity falls to 0 at its rim. The answers follow from Green's function."""
    beta = _beta(random, 0.4)
    s, power = beta / 2, round(random.uniform(0.1, 0.5) * (1 + beta / 2), 2)
    centre = 1 / (2**beta * math.gamma(1 + s) ** 2)

    def green(r: float) -> float:
        """From the centre, times 2πr."""
        inner = quad(lambda log: math.exp(s * log) / (1 + math.exp(log)), -math.inf, math.log(1 / r**2 - 1))[0]
        return 2 * s * s * centre * r ** (beta - 1) * inner

    probe = quad(lambda r: green(r) / (1 - r * r) ** power, 0, 1, epsrel=1e-9, limit=200)
    options = {"beta": beta, "intensity": f"(1 - x^2 - y^2)^{power}", "inside": "x^2 + y^2 < 1", "probes": [[0, 0]]}
    truths = {"probe_0": probe[0], "integral": centre * math.pi / (1 + s - power)}
    return Drawn("solve", [1], options, truths, {"probe_0": probe[1], "integral": 0})


def _stepped(random: Random) -> Drawn:
    """Noise along x alone, whose intensity has a step. The exit time is the integral of Green's function over it."""
    beta, (p, q), ratio = _beta(random, 0.5), _point(random), _between(random, 0.2, 5)
    s, step = beta / 2, round(random.uniform(-0.7, 0.7), 3)

    def green(y: float) -> float:
        end = math.log((1 - p * p) * (1 - y * y) / (p - y) ** 2)
        inner = quad(lambda log: math.exp(s * log) / math.sqrt(1 + math.exp(log)), -math.inf, end)[0]
        return abs(p - y) ** (beta - 1) * inner / (2**beta * math.gamma(s) ** 2)

    def mean(function: Callable[[float], float]) -> tuple[float, float]:
        ends = sorted([-1, p, step, 1])
        parts = [np.divide(quad(function, a, b, limit=200), ratio if a >= step else 1) for a, b in pairwise(ends)]
        return tuple(np.sum(parts, axis=0))

    probe, integral = mean(green), mean(lambda y: 2 * (1 - y * y) ** s / math.gamma(1 + beta))
    options = {"beta": beta, "jumps": "axes", "intensity": [f"where(x > {step}, {ratio}, 1)", 0], "probes": [[p, q]]}
    truths, errors = (
        dict(zip(("probe_0", "integral"), each, strict=True)) for each in zip(probe, integral, strict=True)
    )
    return Drawn("solve", [1], options, truths, errors)


def _degenerate(random: Random) -> Drawn:
    """A diffusion κ (1 - x²) along x, which vanishes on two sides, and jumps along y. The modes in x are Jacobi's."""
    beta, rate, kappa = _beta(random, 0.5), _between(random, 0.3, 3), _between(random, 0.1, 2)
    pull = round(float(random.choice([random.uniform(0, 0.8), random.uniform(3, 6)])), 2)
    # With the drift -pull · κ x, the sides are reached if pull < 2, and the first mode is then (1 - x²)^{1 - pull/2}.
    along_x = kappa * max(0, 2 - pull)
    fine, coarse = (Interval.of(beta, lambda t: rate + 0 * t, count=n).eigenvalues(1)[0] for n in (240, 120))
    options = {"beta": beta, "jumps": "axes", "intensity": [0, rate], "diffusion": [f"{kappa}*(1 - x^2)", 0]}
    options["drift"] = [f"{-pull * kappa!r}*x", 0]
    return Drawn("eigenmodes", [1], options, {"eigenvalue_0": along_x + fine}, {"eigenvalue_0": abs(fine - coarse)})


_SHAPES: list[dict[str, Any]] = [
    {},
    {"inside": "x^2 + y^2 < 1 and (x - 0.55)^2 + y^2 > 0.06"},
    {"inside": "x^4 + y^4 < 0.9"},
    {"polygon": [[-1, -1], [1, -0.7], [0.1, 1]]},
    {"polygon": [[-1, -1], [1, -1], [1, 0.35], [0.35, 0.35], [0.35, 1], [-1, 1]]},
]


def _wave(random: Random) -> Drawn:
    """A plane wave as the exterior data, with the source that makes it the solution, for any noise."""
    betas, lam = [_beta(random) for _ in "xy"], float(random.choice([0, 0.3, 2]))
    k, phase, point = _point(random, 3), round(random.uniform(0, 3), 2), _point(random, 0.2)
    intensity = [str(random.choice(["1", "0.2", "1 + x*y/2", "exp(x)"])) for _ in "xy"]
    diffusion, drift = [str(random.choice(["0", "0", "0.1", "0.1*(1 + y^2)"])) for _ in "xy"], ["y", "0.5 - x"]

    def symbol(beta: float, number: float) -> float:
        if beta == 1:
            return (
                2 / math.pi * (number * math.atan2(number, lam) - lam / 2 * math.log1p((number / lam) ** 2))
                if lam
                else abs(number)
            )
        return ((complex(lam, number) ** beta).real - lam**beta) / math.cos(math.pi * beta / 2)

    angle = f"({k[0]}*x + {k[1]}*y + {phase})"
    damping = " + ".join(
        f"({intensity[a]})*{symbol(betas[a], k[a])!r} + ({diffusion[a]})*{k[a] ** 2!r}" for a in (0, 1)
    )
    source = f"({damping})*cos{angle} + (({drift[0]})*{k[0]} + ({drift[1]})*{k[1]})*sin{angle}"
    options = {"beta": betas[0], "beta_y": betas[1], "lam": lam, "jumps": "axes", "intensity": intensity}
    options |= {"diffusion": diffusion, "drift": drift, "exterior": f"cos{angle}", "probes": [point]}
    truth = math.cos(k[0] * point[0] + k[1] * point[1] + phase)
    return Drawn("solve", [source], options | _SHAPES[random.integers(len(_SHAPES))], {"probe_0": truth})


def _against_paths(random: Random) -> Drawn:
    """Exit times and landing in a spiral flow. Paths show only errors of a few parts in a thousand."""
    betas = tuple(round(random.uniform(0.4, 1.1), 2) for _ in "xy")
    rates, turn, start = [_between(random, 0.7, 2) for _ in "xy"], round(random.uniform(-2, 2), 2), _point(random, 0.4)
    rates[0] *= random.random() < 0.7
    (is_round, is_landing), step = random.random(2) < 0.5, 2e-3
    times, places = along_the_axes(
        complex(*start),
        (lambda z: np.abs(z) < 1) if is_round else lambda z: np.maximum(np.abs(z.real), np.abs(z.imag)) < 1,
        lambda z: (1j * turn - 0.5) * z,
        lambda z: rates[0] * (1 + z.imag / 2) + 1j * rates[1] * (1 + z.real**2),
        betas,
        step,
        sized(60_000, 100),
        int(random.integers(2**31)),
    )
    samples = (places.imag > 0.5) * 1.0 if is_landing else times
    options = {"beta": betas[0], "beta_y": betas[1], "jumps": "axes", "probes": [start]}
    options |= {"intensity": [f"{rates[0]}*(1 + y/2)" if rates[0] else 0, f"{rates[1]}*(1 + x^2)"]}
    options |= {"drift": [f"-0.5*x - {turn}*y", f"{turn}*x - 0.5*y"]}
    options |= ({"inside": "x^2 + y^2 < 1"} if is_round else {}) | ({"exterior": "y > 0.5"} if is_landing else {})
    error = 3.5 * samples.std() / math.sqrt(len(samples)) + step / 2
    return Drawn("solve", [0 if is_landing else 1], options, {"probe_0": samples.mean()}, {"probe_0": error})


FAMILIES: dict[str, Callable[[Random], Drawn]] = {
    "rectangle": lambda random: _on_a_rectangle(random, True, "solve"),
    "modes": lambda random: _on_a_rectangle(random, True, "eigenmodes"),
    "survival": lambda random: _on_a_rectangle(random, True, "evolve"),
    "flow": lambda random: _on_a_rectangle(random, False, str(random.choice(["solve", "eigenmodes", "evolve"]))),
    "inertial": _inertial,
    "ellipse": lambda random: _on_an_ellipse(random, False),
    "varying": lambda random: _on_an_ellipse(random, True),
    "vanishing": _vanishing,
    "degenerate": _degenerate,
    "wave": _wave,
    "paths": _against_paths,
    "stepped": _stepped,
}


def drawn(seed: int, family: str, number: int) -> dict:
    """In the form of the listed problems."""
    random = np.random.default_rng([seed, list(FAMILIES).index(family), number])
    call, args, options, truths, errors = FAMILIES[family](random)
    options |= {"accuracy": float(random.choice([1e-2, 1e-3, 1e-4])), "max_unknowns": 3e5}
    slack = {key: (errors[key] if errors else 0) + 1e-10 * np.abs(truth) for key, truth in truths.items()}
    named = {"name": f"{family}-{seed}-{number}", "family": family, "call": call}
    return named | {"args": args, "kwargs": options, "truths": truths, "truth_error": slack}
