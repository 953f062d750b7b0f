"""Problems with a drift, a diffusion or a potential, drawn at random in the form of cases.json."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import hyp2f1

from ..galerkin import Galerkin, Model
from ..paths import exit_time
from . import kernels
from .drawn import DISK, SERIES, Draw, by_finer_meshes, pairs

FINER = [40, 80, 160, 320]
_PATHS = 400_000
_SHAPES = {  # each as a job gives it, and as a condition on x + iy
    "square": ({}, lambda z: np.maximum(abs(z.real), abs(z.imag)) < 1),
    "ring": ({"inside": "x^2 + y^2 < 1 and (x - 0.6)^2 + y^2 > 0.04"}, lambda z: (abs(z) < 1) & (abs(z - 0.6) > 0.2)),
    "triangle": (
        {"polygon": [[-1, -0.7], [1, -0.7], [0, 1]]},
        lambda z: (z.imag > -0.7) & (z.imag + 1.7 * abs(z.real) < 1),
    ),
    "notch": (
        {"polygon": [[-1, -1], [1, -1], [1, 0.4], [0.4, 0.4], [0.4, 1], [-1, 1]]},
        lambda z: (np.maximum(abs(z.real), abs(z.imag)) < 1) & (np.minimum(z.real, z.imag) < 0.4),
    ),
}


class Flow(NamedTuple):
    """b = (linear + cubic |z|²) z + strain z̄ + wind."""

    linear: complex = 0j
    cubic: float = 0.0
    strain: float = 0.0
    wind: complex = 0j

    def __call__(self, z: np.ndarray) -> np.ndarray:
        return (self.linear + self.cubic * abs(z) ** 2) * z + self.strain * z.conj() + self.wind

    def divergence(self, z: np.ndarray) -> np.ndarray:
        return 2 * self.linear.real + 4 * self.cubic * abs(z) ** 2

    def text(self) -> list[str]:
        radial, turn = f"({self.linear.real} + {self.cubic}*(x^2 + y^2))", self.linear.imag
        return [
            f"{radial}*x - {turn}*y + {self.strain}*x + {self.wind.real}",
            f"{radial}*y + {turn}*x - {self.strain}*y + {self.wind.imag}",
        ]


class DriftDraw(Draw):
    def __init__(self, random: np.random.Generator) -> None:
        super().__init__(random)
        self.beta = self.pick(*[round(random.uniform(0.2, 1.9), 2)] * 5, 1)
        self.intensity = self.pick(1, self.size(0.1, 1), self.size(0.03, 1))
        self.diffusion = self.pick(0, 0, self.size(0.003, 0.3))
        self.curvature = self.pick(0, 0, self.size(0.3, 10))  # of the potential
        self.probes = [self.point(0, 0.65) for _ in range(2)]

    def _signed(self) -> float:
        return self.pick(1, -1) * self.size(0.3, 2)

    def _flow(self, is_round: bool) -> Flow:
        linear = complex(self._signed(), self.pick(0, self._signed()))
        flow = Flow(linear, self.pick(0, 0, self._signed()))
        return (
            flow
            if is_round
            else self.pick(Flow(wind=self.point(0.3, 2)), flow._replace(strain=self._signed(), wind=self.point(0, 1)))
        )

    def _terms(self, flow: Flow) -> dict:
        terms = {"drift": flow.text() if any(flow) else None, "diffusion": self.diffusion}
        terms["potential"] = self.curvature and f"{self.curvature}*(x^2 + y^2)"
        return {"intensity": self.intensity} | {key: value for key, value in terms.items() if value}

    def _model(self, flow: Flow) -> Model:
        return Model(self.beta, flow, self.intensity, self.diffusion, lambda z: self.curvature * abs(z) ** 2)

    def _on_the_disk(
        self,
        keys: dict,
        answer: Callable[[Galerkin], list[float]],
        names: list[str],
        flow: Flow | None = None,
        change: Callable[[Model, Flow], Model] = lambda model, _: model,
        is_round: bool = True,
    ) -> dict:
        """The truth's own error is taken from its change with the size of the basis."""
        if flow is None:
            flow = self._flow(is_round=(self.beta < 1.3 and not self.diffusion) or self.pick(True, False))
        model = change(self._model(flow), flow)
        sizes = (
            [(100, 0), (140, 0), (200, 0)]
            if is_round and not (flow.strain or flow.wind)
            else [(24, 12), (32, 15), (48, 20)]
        )
        found = np.array([answer(Galerkin(model, *size)) for size in sizes])
        slacks = 2 * np.ptp(found, axis=0) + 1e-9 * np.abs(found[-1])
        truth = {
            name: [value, slack] for name, value, slack in zip(names, found[-1].tolist(), slacks.tolist(), strict=True)
        }
        return {"problem": self._terms(flow) | keys | {"domain": DISK}, "probes": pairs(self.probes), "truth": truth}

    def _steady(self, keys: dict, source: Callable = np.ones_like, **options) -> dict:
        return self._on_the_disk(keys, lambda disk: disk.steady(source, self.probes), ["p0", "p1", "int"], **options)

    def exit_times(self) -> dict:
        return self._steady({"source": 1})

    def without_drift(self) -> dict:
        self.diffusion, self.curvature = self.pick(
            (self.size(0.001, 1), 0), (0, self.size(0.3, 30)), (0, -self.intensity)
        )
        return self.pick(self._steady, self._rate)({"source": 1}, flow=Flow())

    def _rate(self, _: dict, **options) -> dict:
        return self._on_the_disk({"eigenvalues": 1}, lambda disk: [disk.first_eigenvalue()], ["e0"], **options)

    def escape_rates(self) -> dict:
        return self._rate({})

    def _in_time(self, keys: dict, initial: Callable, **options) -> dict:
        t = self.size(0.1, 2)
        names = [f"{name}@{t:g}" for name in ("p0", "p1", "int")]
        return self._on_the_disk(
            keys | {"times": [t]}, lambda disk: disk.at_time(initial, t, self.probes), names, **options
        )

    def survival(self) -> dict:
        return self._in_time({"initial": 1}, np.ones_like)

    def densities(self) -> dict:
        def forward(model: Model, flow: Flow) -> Model:
            return model._replace(drift=lambda z: -flow(z), potential=lambda z: model.potential(z) + flow.divergence(z))

        sharpness = self.size(3, 50)
        keys = {"initial": f"exp(-{sharpness}*(x^2 + y^2))", "forward": True}
        return self._in_time(keys, lambda z: np.exp(-sharpness * abs(z) ** 2), change=forward)

    def killing_regions(self) -> dict:
        radius, height = self.size(0.02, 0.25), self.size(1, 100)
        self.curvature, self.probes = 0, [self.point(0.4, 0.65) for _ in range(2)]
        keys = {"source": 1, "potential": f"{height}*(x^2 + y^2 < {radius}^2)"}
        flow = self.pick(Flow(), self._flow(is_round=True))
        return self._steady(keys, flow=flow, change=lambda model, _: model._replace(step=(radius, height)))

    def targets(self) -> dict:
        """A ring beyond the disk acts as the source that its flights add up to."""
        inner = 1 + self.size(0.03, 1)
        outer, s = round(inner + self.size(0.02, 1), 3), self.beta / 2
        constant = self.intensity * 4**s * s * math.gamma(1 + s) / (math.pi * math.gamma(1 - s))

        def source(z: np.ndarray) -> np.ndarray:
            rho, weights = kernels.panels(1 + np.geomspace(inner - 1, outer - 1, 6))
            means = rho ** (-1 - 2 * s) * hyp2f1(1 + s, 1 + s, 1, (abs(z[:, :1]) / rho) ** 2)
            return np.broadcast_to(2 * math.pi * constant * (means @ weights)[:, None], z.shape)

        return self._steady({"exterior": f"{inner} < hypot(x, y) < {outer}"}, source)

    def waves(self) -> dict:
        """u less g vanishes outside, and the operator takes g to a closed form."""
        k, flow = self.size(0.5, 3), self._flow(is_round=self.beta < 1.3 and not self.diffusion)

        def source(z: np.ndarray) -> np.ndarray:
            factor = self.intensity * k**self.beta + self.diffusion * k * k + self.curvature * abs(z) ** 2
            return -factor * np.cos(k * z.real) - k * flow(z).real * np.sin(k * z.real)

        def answer(disk: Galerkin) -> list[float]:
            return list(np.array(disk.steady(source, self.probes)[:2]) + np.cos(k * np.real(self.probes)))

        return self._on_the_disk({"exterior": f"cos({k}*x)"}, answer, ["p0", "p1"], flow, is_round=False)

    def simulated(self) -> dict:
        self.beta, self.diffusion, self.curvature = round(self.random.uniform(0.3, 0.85), 2), 0, 0
        (domain, is_inside), flow = self.pick(*_SHAPES.values()), self._flow(is_round=False)
        lam, start = self.pick(0, self.size(0.1, 1)), self.point(0, 0.1)
        self.intensity = max(self.intensity, 0.3)
        mean, error = exit_time(start, is_inside, flow, self.beta, lam, self.intensity, _PATHS, 0)
        problem = {"problem": {"source": 1, "domain": domain} | self._terms(flow), "probes": pairs([start])}
        return problem | {"truth": {"p0": [mean, 4 * error]}, "sweep": {"beta": self.beta, "lambda": lam}}

    def other_shapes(self) -> dict:
        """Against finer meshes, and so not independent."""
        flow, centre = self._flow(is_round=False), self.point(0, 0.6)
        keys = self.pick(
            {"source": 1},
            {"source": 1},
            {"exterior": f"x > {centre.real}"},
            {"source": f"hypot(x - {centre.real}, y - {centre.imag}) < {self.size(0.01, 0.3)}"},
            {"source": 1, "drift": [f"{self._signed()}*sign(x - {centre.real})", f"{self._signed()}*y"]},
        )
        keys = self._terms(flow) | keys | {"domain": self.pick(*_SHAPES.values())[0]}
        sweep = {"beta": self.beta, "lambda": self.pick(0, self.size(0.1, 3))}
        return by_finer_meshes(keys, [self.point(0, 0.1) for _ in range(2)]) | {"sweep": sweep}


FAMILIES = {
    **{"exit_times": 5, "other_shapes": 3, "without_drift": 2},
    **dict.fromkeys(("escape_rates", "survival", "densities", "killing_regions", "targets", "waves", "simulated"), 1),
}


def draw_problem(seed: int, family: str, number: int) -> dict:
    """Its truth may take seconds."""
    draw = DriftDraw(np.random.default_rng([seed, 100 + list(FAMILIES).index(family), number]))
    is_in_time = family in ("survival", "densities")
    series = [SERIES[index] for index in draw.random.permutation(len(SERIES))[: 1 if is_in_time else 2]]
    problem = getattr(draw, family)()
    named = {"name": f"{family}-{seed}-{number}", "family": family.replace("_", " "), "sweep": {"beta": draw.beta}}
    return named | {"series": [*series, FINER] if "truth_from" in problem else series} | problem


def drawings(seed: int, rounds: int) -> list[tuple[int, str, int]]:
    return [(seed, family, number) for family, share in FAMILIES.items() for number in range(share * rounds)]
