"""Random problems with known peaks, areas, regions, variances and spectra. Points and vectors are complex numbers.

Each answer is worked out at two resolutions, and twice their difference counts as its own error.
"""

import cmath
import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import solve_sylvester
from scipy.special import betainc

from ..functionals import Function, Known
from ..galerkin import Galerkin, Model
from ..interval import Interval, exit_time
from ..paths import along_the_axes

Random = np.random.Generator
Truths = dict[str, Any]
DISK = "x^2 + y^2 < 1"


class Drawn(NamedTuple):
    call: str
    args: list
    options: dict
    solution: Callable[[bool], tuple[Known | None, Truths]]  # finely or not: u, and the truths that u does not give


def _number(random: Random, low: float, high: float) -> float:
    return round(float(random.uniform(low, high)), 3)


def _point(random: Random, radius: float) -> complex:
    z = radius * math.sqrt(random.random()) * cmath.exp(2j * math.pi * random.random())
    return complex(round(z.real, 3), round(z.imag, 3))


def _pairs(points: list[complex]) -> list[list[float]]:
    return [[z.real, z.imag] for z in points]


def _in_the_disk(z: np.ndarray) -> np.ndarray:
    return np.abs(z) < 1


def _in_the_square(z: np.ndarray) -> np.ndarray:
    return np.maximum(np.abs(z.real), np.abs(z.imag)) < 1


def _known(u: Function, is_inside: Function, is_fine: bool) -> Known:
    return Known(u, is_inside, 112 if is_fine else 80)


def _galerkin(model: Model, is_fine: bool) -> Galerkin:
    return Galerkin(model, *((36, 10) if is_fine else (28, 8)))


def _flow(random: Random, is_forward: bool = False) -> tuple[Model, dict]:
    """A spiral, with a wind and a diffusion if Galerkin's method can take them."""
    beta, intensity = _number(random, 1.15, 1.9), _number(random, 0.15, 1)
    spiral, wind = complex(_number(random, -1.5, 0.5), _number(random, -2, 2)), _point(random, 0.7)
    diffusion = _number(random, 0.05, 0.2) if random.random() < 0.3 else 0.0
    a, b = spiral.real, spiral.imag
    drift = [f"{a}*x - {b}*y + {wind.real}", f"{b}*x + {a}*y + {wind.imag}"]
    options = {"beta": beta, "intensity": intensity, "drift": drift, "diffusion": diffusion, "inside": DISK}
    sign, potential = (-1, 2 * a) if is_forward else (1, 0.0)  # ∇·(b u) = b·∇u + u ∇·b
    return Model(beta, lambda z: sign * (spiral * z + wind), intensity, diffusion, lambda z: potential + 0 * z), options


def _steady_on_the_disk(random: Random, model: Model, options: dict) -> Drawn:
    slope, probes = _point(random, 0.9), [_point(random, 0.85) for _ in range(2)]

    def source(z: np.ndarray) -> np.ndarray:
        return 1 + (slope.conjugate() * z).real

    def solution(is_fine: bool) -> tuple[Known, Truths]:
        galerkin = _galerkin(model, is_fine)
        u = galerkin.function(galerkin.solved(source))
        second = galerkin.function(galerkin.solved(lambda z: 2 * source(z) * u(z)))
        variances = second(np.array(probes)) - u(np.array(probes)) ** 2
        return _known(u, _in_the_disk, is_fine), {f"variance_{k}": each for k, each in enumerate(variances)}

    options = options | {"variance": True, "probes": _pairs(probes)}
    return Drawn("solve", [f"1 + {slope.real}*x + {slope.imag}*y"], options, solution)


def source(random: Random) -> Drawn:
    beta, rate = _number(random, 0.3, 1.9), _number(random, 0, 3) * (random.random() < 0.4)
    options = {"beta": beta, "inside": DISK, "potential": f"{rate}*(x^2 + y^2)" if rate else None}
    return _steady_on_the_disk(random, Model(beta, potential=lambda z: rate * np.abs(z) ** 2), options)


def drift(random: Random) -> Drawn:
    return _steady_on_the_disk(random, *_flow(random))


def ellipse(random: Random) -> Drawn:
    """Turned and shifted, with jumps along the axes, whose exit time has a closed form."""
    beta, rates = _number(random, 0.3, 2), [_number(random, 0.3, 2) for _ in range(2)]
    xx, yy, xy, centre = _number(random, 1, 2), _number(random, 1, 3), _number(random, -0.9, 0.9), _point(random, 0.2)
    x, y, s = f"(x - {centre.real})", f"(y - {centre.imag})", beta / 2
    height = 1 / (math.gamma(1 + beta) * (rates[0] * xx**s + rates[1] * yy**s))

    def rest(z: np.ndarray) -> np.ndarray:
        z = z - centre
        return 1 - xx * z.real**2 - yy * z.imag**2 - xy * z.real * z.imag

    def solution(is_fine: bool) -> tuple[Known, Truths]:
        return _known(lambda z: height * np.maximum(rest(z), 0) ** s, lambda z: rest(z) > 0, is_fine), {}

    shape = f"{xx}*{x}^2 + {yy}*{y}^2 + {xy}*{x}*{y} < 1"
    options = {"beta": beta, "jumps": "axes", "intensity": rates, "inside": shape, "domain": [[-2, 2], [-2, 2]]}
    return Drawn("solve", [1], options, solution)


def square(random: Random) -> Drawn:
    """Two walkers on intervals, with an index and a drift each."""
    has_drift = random.random() < 0.5
    betas = [_number(random, 1.3 if has_drift else 0.5, 1.9) for _ in range(2)]
    pulls, probes = [_number(random, 0, 1.5) * has_drift for _ in range(2)], [_point(random, 0.8) for _ in range(2)]
    wind = _number(random, -0.7, 0.7) * has_drift
    drifts = lambda x: wind - pulls[0] * x, lambda y: -pulls[1] * y

    def solution(is_fine: bool) -> tuple[Known, Truths]:
        x, y = map(partial(Interval.of, count=70 if is_fine else 45), betas, [np.ones_like] * 2, drifts)

        def function(values: np.ndarray) -> Function:
            def at(z: np.ndarray) -> np.ndarray:
                across, up = (np.clip(c, -1, 1).reshape(-1, 1) for c in (z.real, z.imag))
                return np.sum(x.reading(across) @ values * y.reading(up), axis=1).reshape(z.shape)

            return at

        mean = exit_time(x, y)
        u, second = function(mean), function(solve_sylvester(x.matrix, y.matrix.T, 2 * mean))
        variances = second(np.array(probes)) - u(np.array(probes)) ** 2
        return _known(u, _in_the_square, is_fine), {f"variance_{k}": each for k, each in enumerate(variances)}

    options = {"beta": betas[0], "beta_y": betas[1], "jumps": "axes", "variance": True, "probes": _pairs(probes)}
    options["drift"] = [f"{wind} - {pulls[0]}*x", f"-{pulls[1]}*y"] if has_drift else None
    return Drawn("solve", [1], options, solution)


def landing(random: Random) -> Drawn:
    """Beyond a larger circle. The Poisson kernel's integral is an incomplete beta function."""
    beta, radius = _number(random, 0.4, 1.8), _number(random, 1.2, 2.5)

    def u(z: np.ndarray) -> np.ndarray:
        squares = np.minimum(np.abs(z) ** 2, 1)
        return betainc(beta / 2, 1 - beta / 2, (1 - squares) / (radius**2 - squares))

    options = {"beta": beta, "inside": DISK, "exterior": f"x^2 + y^2 > {radius}^2"}
    return Drawn("solve", [], options, lambda is_fine: (_known(u, _in_the_disk, is_fine), {}))


def density(random: Random) -> Drawn:
    (model, options), time = _flow(random, is_forward=True), _number(random, 0.1, 1.5)
    centre, sharpness = _point(random, 0.4), _number(random, 3, 10)

    def solution(is_fine: bool) -> tuple[Known, Truths]:
        galerkin = _galerkin(model, is_fine)
        u = galerkin.function(galerkin.evolved(lambda z: np.exp(-sharpness * np.abs(z - centre) ** 2), time))
        return _known(u, _in_the_disk, is_fine), {}

    initial = f"exp(-{sharpness}*((x - {centre.real})^2 + (y - {centre.imag})^2))"
    return Drawn("evolve", [initial, [time]], options | {"forward": True}, solution)


def quasi_stationary(random: Random) -> Drawn:
    (model, options), probes = _flow(random, is_forward=True), [_point(random, 0.7) for _ in range(2)]

    def solution(is_fine: bool) -> tuple[Known, Truths]:
        galerkin = _galerkin(model, is_fine)
        values, mode = galerkin.spectrum()
        u = galerkin.function(mode)
        truths = {f"probe_{k}": each for k, each in enumerate(u(np.array(probes)))} | {"eigenvalue_0": values[0].real}
        return _known(u, _in_the_disk, is_fine), truths

    return Drawn("eigenmodes", [1], options | {"forward": True, "probes": _pairs(probes)}, solution)


def _of_eigenvalues(values: np.ndarray, count: int) -> Truths:
    truths = {f"eigenvalue_{k}": value.real for k, value in enumerate(values[:count])}
    return truths | {f"frequency_{k}": round(abs(value.imag), 9) for k, value in enumerate(values[:count])}


def spectrum(random: Random) -> Drawn:
    (model, options), count = _flow(random), int(random.integers(2, 6))

    def solution(is_fine: bool) -> tuple[None, Truths]:
        return None, _of_eigenvalues(_galerkin(model, is_fine).spectrum()[0], count)

    return Drawn("eigenmodes", [count], options | {"forward": bool(random.random() < 0.3)}, solution)


def rotation(random: Random) -> Drawn:
    """It adds i m ω to the eigenvalues whose modes go like e^{imφ}, which Ritz's method gives without it."""
    beta, speed, count = (
        _number(random, 0.6, 1.9),
        round(10 ** random.uniform(-0.5, 1.2), 2),
        int(random.integers(2, 7)),
    )

    def solution(is_fine: bool) -> tuple[None, Truths]:
        size, orders = 60 if is_fine else 40, range(-5, 6)
        galerkin = Galerkin(Model(beta), size, orders[-1])
        blocks = (slice(k * size, (k + 1) * size) for k in range(len(orders)))
        inverses = [np.linalg.eigvals(np.linalg.solve(galerkin.matrix[k, k], galerkin.mass[k, k])) for k in blocks]
        values = [1 / np.sort(own.real)[-4:] + 1j * m * speed for own, m in zip(inverses, orders, strict=True)]
        return None, _of_eigenvalues(np.sort(np.ravel(values)), count)

    return Drawn(
        "eigenmodes", [count], {"beta": beta, "inside": DISK, "drift": [f"{speed}*y", f"-{speed}*x"]}, solution
    )


def paths(random: Random) -> Drawn:
    """An oscillator with noise in its velocity alone. The two runs differ in their seed and in their step."""
    beta, rate, damping = _number(random, 0.5, 1), _number(random, 0.4, 1), _number(random, 0.2, 1)
    start, seed = _point(random, 0.4), int(random.integers(10**6))

    def solution(is_fine: bool) -> tuple[None, Truths]:
        def flow(z: np.ndarray) -> np.ndarray:
            return z.imag - 1j * (z.real + damping * z.imag)

        walk = start, _in_the_square, flow, lambda _: np.array(1j * rate), (beta, beta)
        times = along_the_axes(*walk, 4e-3, 60_000, seed)[0]
        error = np.std((times - times.mean()) ** 2) / math.sqrt(len(times))
        return None, {"variance_0": times.var() + (0 if is_fine else 2 * error + 2e-3 * times.var())}

    options = {"beta": beta, "jumps": "axes", "intensity": [0, rate], "drift": ["y", f"-x - {damping}*y"]}
    return Drawn("solve", [1], options | {"variance": True, "probes": _pairs([start]), "accuracy": 1e-2}, solution)


FAMILIES = (source, drift, ellipse, square, landing, density, quasi_stationary, spectrum, rotation, paths)


def _measured(random: Random, coarse: Known, fine: Known) -> tuple[dict, list[Truths]]:
    """The options that ask for a peak, two levels, a half plane and a disk, and their truths at both resolutions."""
    peaks = [known.peak() for known in (coarse, fine)]
    levels = [float(f"{peaks[1][0] * share:.3g}") for share in (random.uniform(0.1, 0.6), random.uniform(0.6, 0.98))]
    tip, angle, radius = _point(random, 0.35), _number(random, 0, 2 * math.pi), round(10 ** random.uniform(-2, -0.7), 3)
    x, y = f"(x - {tip.real})", f"(y - {tip.imag})"
    regions = [f"{y}*cos({angle}) > {x}*sin({angle})", f"{x}^2 + {y}^2 < {radius}^2"]
    truths = [
        {"peak": height, "peak_x": place.real, "peak_y": place.imag}
        | {f"area_{k}": known.area_above(level, place) for k, level in enumerate(levels)}
        | {
            "region_0": known.in_a_sector(tip, angle, math.pi),
            "region_1": known.in_a_sector(tip, 0, 2 * math.pi, radius),
        }
        for known, (height, place) in zip((coarse, fine), peaks, strict=True)
    ]
    return {"peak": True, "levels": levels, "regions": regions}, truths


def drawn(seed: int, family: Callable[[Random], Drawn], number: int) -> dict:
    random = np.random.default_rng([seed, FAMILIES.index(family), number])
    call, args, options, solution = family(random)
    options = {"accuracy": float(random.choice([1e-2, 1e-3, 1e-4])), "max_unknowns": 7e4} | options
    (coarse, rough), (fine, truths) = solution(False), solution(True)
    if coarse and fine:
        asked, more = _measured(random, coarse, fine)
        options, rough, truths = options | asked, rough | more[0], truths | more[1]
    errors = {name: 2 * abs(truths[name] - rough[name]) + 1e-8 * (name in ("peak_x", "peak_y")) for name in truths}
    known = [name for name in truths if math.isfinite(errors[name])]
    problem = {"name": f"{family.__name__}-{number}", "family": family.__name__, "call": call, "args": args}
    return problem | {"kwargs": options, "truths": {name: truths[name] for name in known}, "truth_error": errors}
