"""Problems in the form of cases.json, drawn at random. A new seed gives cases that nothing was tuned on."""

import cmath
import math
from collections.abc import Sequence

import numpy as np
from scipy.special import hyp2f1, j1

from .. import disk
from . import kernels

DISK = {"inside": "x^2 + y^2 < 1"}
SERIES = [8, 16, 32, 64], [16, 32, 64, 128], [20, 30, 45, 68], [10, 20, 40, 80], [24, 32, 48, 64], [32, 48, 64, 96]
FINER = [48, 96, 192, 384]


class Draw:
    """Each family returns a problem's own keys. Numbers are rounded, so that text and truth agree."""

    def __init__(self, random: np.random.Generator) -> None:
        self.random, self.beta = random, round(random.uniform(0.1, 1.95), 2)

    def size(self, low: float, high: float) -> float:
        return float(f"{math.exp(self.random.uniform(math.log(low), math.log(high))):.3g}")

    def point(self, low: float, high: float) -> complex:
        z = cmath.rect(self.random.uniform(low, high), self.random.uniform(0, math.tau))
        return complex(round(z.real, 4), round(z.imag, 4))

    def turn(self) -> complex:
        return cmath.rect(1, self.random.choice([0, self.random.uniform(0, 7), self.random.uniform(0, 7)]))

    def pick(self, *choices):
        return choices[self.random.integers(len(choices))]

    def ellipses(self) -> dict:
        a, centre, turn, s = self.size(0.4, 0.9), self.point(0, 0.09), self.turn(), self.beta / 2
        b = self.pick(a, round(a * self.size(0.3, 1), 3))
        u, v = _axes(centre, turn)
        own = [self.point(0, 0.7) for _ in range(5)]
        peak = b**self.beta / (4**s * math.gamma(1 + s) ** 2 * hyp2f1(-s, 0.5, 1, 1 - (b / a) ** 2))
        truths = [*(peak * (1 - abs(z) ** 2) ** s for z in own), peak * math.pi * a * b / (1 + s)]
        probes = [centre + turn * complex(a * z.real, b * z.imag) for z in own]
        return known({"source": 1}, probes, truths, {"inside": f"({u}/{a})^2 + ({v}/{b})^2 < 1"})

    def _clear_of(self, centre: complex, radius: float) -> list[complex]:
        return [z for z in (self.point(0, 0.75) for _ in range(30)) if abs(z - centre) > radius + 0.1][:3]

    def narrow_sources(self) -> dict:
        width = self.size(0.0005, 0.04)
        centre = self.point(0, 0.97 - 8 * width)
        rule = kernels.around(centre, lambda r: np.exp(-(r**2) / (2 * width**2)) / width**2, [0, 8 * width])
        probes, floor = self._clear_of(centre, 8 * width), self.pick(0, 1)
        truths = kernels.of_source(self.beta, probes, *rule)
        level = [
            *kernels.exit_time(self.beta, np.array(probes)),
            math.pi * kernels.exit_time(self.beta, 0) / (1 + self.beta / 2),
        ]
        source = f"{floor} + exp(-{_distance(centre)}^2 / (2*{width}^2)) / {width}^2"
        return known({"source": source}, probes, np.add(truths, floor * np.array(level)))

    def rough_sources(self) -> dict:
        size, turn = self.size(0.003, 0.3), self.turn()
        centre = self.point(0, 0.95 - 1.5 * size)
        r, (u, v) = _distance(centre), _axes(centre, turn)
        (along, first), (across, second) = kernels.panels([-size, size]), kernels.panels([-size / 2, size / 2])
        source, rule = self.pick(
            (f"{r} < {size}", kernels.around(centre, np.ones_like, [0, size])),
            (f"max(0, {size} - {r})", kernels.around(centre, lambda r: size - r, [0, size])),
            (f"0.9*{size} < {r} < {size}", kernels.around(centre, np.ones_like, [0.9 * size, size])),
            (f"({r} < {size}) / {r}", kernels.around(centre, np.reciprocal, [0, size])),
            (
                f"abs{u} < {size} and abs{v} < {size}/2",
                (centre + turn * (along[:, None] + 1j * across), np.outer(first, second)),
            ),
        )
        probes = self._clear_of(centre, 1.2 * size)
        return known({"source": source}, probes, kernels.of_source(self.beta, probes, *rule))

    def _arcs(self, exterior: str, turn: complex, half, breaks: Sequence[float]) -> dict:
        probes = [self.point(0, 0.75) for _ in range(3)]
        return known({"exterior": exterior}, probes, kernels.of_arcs(self.beta, probes, turn, half, breaks), slack=1e-8)

    def half_planes(self) -> dict:
        edge, turn = self.pick(1, round(self.random.uniform(-0.5, 1.3), 2), self.size(0.8, 3)), self.turn()
        return self._arcs(f"{_axes(0j, turn)[0]} > {edge}", turn, lambda r: _arc(edge / r), [abs(edge)])

    def targets(self) -> dict:
        far, turn = self.pick(1, self.size(1, 1.6), self.size(1.5, 100)), self.turn()
        radius = round(far * self.size(0.01 if far > 1.5 else 0.05, 0.3), 4)

        def half(r: float) -> float:
            return _arc((r * r + far * far - radius**2) / (2 * r * far))

        return self._arcs(f"{_distance(far * turn)} < {radius}", turn, half, [far - radius, far + radius])

    def bands(self) -> dict:
        inner = 1 + self.size(0.01, 50)
        outer = inner * (1 + self.size(1e-4, 1))
        return self._arcs(
            f"{inner} < hypot(x, y) < {outer}", 1, lambda r: math.pi * (inner < r < outer), [inner, outer]
        )

    def smooth_exteriors(self) -> dict:
        probes = [self.point(0, 0.75) for _ in range(3)]
        if self.pick(True, False):
            k, phase = self.point(0.5, 6), self.size(0.1, 6)
            wave = f"cos({k.real}*x + {k.imag}*y + {phase})"
            truths = [math.cos((k.conjugate() * z).real + phase) for z in probes]
            truths.append(math.cos(phase) * math.tau * j1(abs(k)) / abs(k))
            return known({"exterior": wave, "source": f"{abs(k)}^beta * {wave}"}, probes, truths)
        far = self.size(1.3, 40)
        centre, width = far * self.turn(), round((far - 1) * self.size(0.01, 0.17), 5)
        rule = kernels.around(centre, lambda r: np.exp(-((r / width) ** 2)), [0, 5.5 * width])
        exterior = f"exp(-({_distance(centre)} / {width})^2)"
        return known({"exterior": exterior}, probes, kernels.of_blob(self.beta, probes, *rule))

    def _small_disk(self) -> tuple[complex, float, dict]:
        centre, radius = self.point(0, 0.09), self.size(0.6, 0.9)
        return centre, radius, {"inside": f"{_distance(centre)} < {radius}"}

    def eigenvalues(self) -> dict:
        _, radius, domain = self._small_disk()
        values = disk.eigenvalues(self.beta, 6) / radius**self.beta
        truth = {f"e{k}": [value, 1e-8 * value] for k, value in enumerate(values)}
        return {"problem": {"eigenvalues": 6, "domain": domain}, "truth": truth}

    def survival(self) -> dict:
        centre, radius, domain = self._small_disk()
        times = sorted({self.size(0.1, 3) for _ in range(4)})
        values = disk.survival(self.beta, np.array(times) / radius**self.beta)
        truth = {f"p0@{t:g}": [value, 1e-8] for t, value in zip(times, values, strict=True)}
        return {"problem": {"initial": 1, "times": times, "domain": domain}, "probes": pairs([centre]), "truth": truth}

    def shapes(self) -> dict:
        """Stars with blunt and sharp corners, flowers, disks with a hole, and two disks that overlap."""
        count, turn = self.pick(3, 4, 5, 7, 10), self.turn()
        angles = (np.arange(count) + self.random.uniform(-0.2, 0.2, count)) * math.tau / count
        star = turn * self.random.uniform(0.45, 0.97, count) * np.exp(1j * angles)
        (u, v), hole = _axes(self.point(0, 0.04), turn), self.point(0.4, 0.6)
        domain = self.pick(
            {"polygon": pairs(star), "x": [-1, 1], "y": [-1, 1]},
            {"polygon": pairs(star), "x": [-1, 1], "y": [-1, 1]},
            {"inside": f"hypot({u}, {v}) < 0.7 + {self.size(0.05, 0.25)}*cos({count}*atan2({v}, {u}))"},
            {"inside": f"hypot(x, y) < 0.95 and {_distance(hole)} > {self.size(0.015, 0.2)}"},
            {"inside": f"hypot(abs{u} - {self.size(0.2, 0.4)}, {v}) < 0.52"},
        )
        return by_finer_meshes({"source": 1, "domain": domain}, [self.point(0, 0.08) for _ in range(2)])

    def tempered(self) -> dict:
        problem = by_finer_meshes(
            {"source": 1, "domain": self._small_disk()[2]}, [self.point(0, 0.4) for _ in range(2)]
        )
        return problem | {"sweep": {"beta": self.beta, "lambda": self.size(0.3, 30)}}

    def other_schemes(self) -> dict:
        """On the square, against `fitted` on finer meshes."""
        centre, width = self.point(0, 0.5), self.size(0.005, 0.4)
        keys = self.pick(
            {"source": 1},
            {"source": f"exp({centre.real}*x + 3*{centre.imag}*y)"},
            {"source": f"1 + exp(-({_distance(centre)} / {width})^2) / {width}"},
            {"source": f"abs(x - {centre.real})"},
            {"exterior": f"exp(-{_distance(4 * centre)}^2)"},
            {"eigenvalues": 3},
            {"initial": 1, "times": [self.size(0.05, 2)]},
        )
        scheme = self.pick("bilinear", "central", "central" if "exterior" in keys else "spectral")
        sweep = {"beta": self.beta, "lambda": self.pick(0, self.size(0.1, 3)), "scheme": scheme}
        series = [[16, 32, 64, 128], self.pick([8, 16, 32, 64], [20, 30, 45, 68], [32, 48, 64, 96]), FINER]
        return by_finer_meshes(keys, [self.point(0, 0.5) for _ in range(3)]) | {"sweep": sweep, "series": series}


FAMILIES = {
    **dict.fromkeys(("ellipses", "shapes", "other_schemes"), 3),
    **dict.fromkeys(("narrow_sources", "rough_sources", "half_planes", "targets", "smooth_exteriors"), 2),
    **dict.fromkeys(("bands", "eigenvalues", "survival", "tempered"), 1),
}


def draw_problems(seed: int, rounds: int) -> list[dict]:
    problems = []
    for number, (family, share) in enumerate(FAMILIES.items()):
        for k in range(share * rounds):
            draw = Draw(np.random.default_rng([seed, number, k]))
            series = [SERIES[index] for index in draw.random.permutation(len(SERIES))[:2]]
            problem = {"name": f"{family}-{seed}-{k}", "family": family.replace("_", " "), "sweep": {"beta": draw.beta}}
            problem |= getattr(draw, family)()
            problems.append({"series": [*series, FINER] if "truth_from" in problem else series} | problem)
    return problems


def _distance(centre: complex) -> str:
    return f"hypot(x - {centre.real}, y - {centre.imag})"


def _axes(centre: complex, turn: complex) -> tuple[str, str]:
    x, y = f"(x - {centre.real})", f"(y - {centre.imag})"
    return f"({turn.real}*{x} + {turn.imag}*{y})", f"({turn.real}*{y} - {turn.imag}*{x})"


def _arc(cosine: float) -> float:
    return math.acos(min(1, max(-1, cosine)))


def pairs(points: Sequence[complex]) -> list[list[float]]:
    return [[float(z.real), float(z.imag)] for z in points]


def known(
    keys: dict, probes: list[complex], truths: Sequence[float], domain: dict = DISK, slack: float = 1e-10
) -> dict:
    names = [*(f"p{k}" for k in range(len(probes))), "int"]
    truth = {name: [float(value), slack * abs(value)] for name, value in zip(names, truths, strict=True)}
    return {"problem": keys | {"domain": domain}, "probes": pairs(probes), "truth": truth}


def by_finer_meshes(keys: dict, probes: list[complex]) -> dict:
    return {"problem": keys, "probes": pairs(probes), "truth_from": "itself"}
