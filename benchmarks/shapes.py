"""How well `fitted` exit times extrapolate from h = 1/32 to 1/256.

Each shape is solved upright on much finer meshes for the reference, or has a closed form. The series
under test are copies of it, turned and shifted at random, so that their meshes have nothing in common.
"""

import cmath
import math
from collections import defaultdict
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.special import hyp2f1

from tflap_hpc import solve
from tflap_hpc.numerics.boundary.character import character
from tflap_hpc.numerics.convergence.second_order import extrapolate_fitted
from tflap_hpc.numerics.margins import Regularity

from .measure import header, row
from .size import few, sized

BETAS, LAMBDAS = (0.2, 0.5, 1, 1.5, 1.9), (0, 0.5, 3)
MESHES = sized((32, 64, 128, 256), (8, 16, 32, 64))
L_SHAPE = [-1 - 1j, 1 - 1j, 1, 0, 1j, -1 + 1j]


class Shape(NamedTuple):
    outline: Callable[[np.ndarray], np.ndarray] | list[complex]  # a condition on x + iy, or vertices
    points: list[complex]
    copies: int  # turned and shifted; with none, it is tested upright
    reference: tuple[int, ...]  # 1/h
    axes: tuple[float, float] | None = None  # of an ellipse


def ellipse(a: float, b: float) -> Callable[[np.ndarray], np.ndarray]:
    return lambda z: (z.real / a) ** 2 + (z.imag / b) ** 2 < 1


def square(half: float) -> list[complex]:
    return [half * (1 + 1j) * 1j**k for k in range(4)]


def within_square(z: np.ndarray) -> np.ndarray:
    return np.maximum(abs(z.real), abs(z.imag)) < 0.625


SHAPES = {
    "Disk": Shape(ellipse(0.9, 0.9), [0, 0.31 + 0.17j, 0.6j], 2, (384, 768), (0.9, 0.9)),
    "Tilted ellipse": Shape(ellipse(0.9, 0.6), [0, 0.31 + 0.17j, -0.55], 2, (384, 768), (0.9, 0.6)),
    "Annulus": Shape(lambda z: abs(abs(z) - 0.6) < 0.3, [0.6, 0.4 + 0.35j], 1, (384, 768)),
    "Upright square": Shape(square(1), [0, 0.31 + 0.17j, 0.5 + 0.5j], 0, (512, 1024)),
    "Tilted square, as a polygon": Shape(square(0.625), [0, 0.2 + 0.1j, 0.3 + 0.3j], 1, (512, 1024)),
    "Tilted square, as a condition": Shape(within_square, [0, 0.2 + 0.1j, 0.3 + 0.3j], 1, (512, 1024)),
    "L-shape": Shape(L_SHAPE, [-0.5 - 0.5j, 0.5 - 0.4j, -0.25 - 0.25j], 0, (80, 160, 320, 640)),
}


class Series(NamedTuple):
    shape: str
    beta: float
    lam: float
    boundary: str
    gap: float  # infinite for the integral
    values: list[float]
    truth: float


def solved(shape: Shape, beta: float, lam: float, cells: int, turn: complex = 1, shift: complex = 0) -> tuple:
    """The quantities, their distances from the boundary, and its character."""
    options: dict = {"h": 1 / cells, "scheme": "fitted", "rtol": 1e-11, "domain": ((-1, 1), (-1, 1))}
    if callable(outline := shape.outline):
        options["inside"] = lambda x, y: outline((x + 1j * y - shift) / turn)
    else:
        options["polygon"] = [(z.real, z.imag) for z in np.array(outline) * turn + shift]
    s = solve(1, beta, lam, **options)
    points = np.array(shape.points) * turn + shift
    values, gaps = s.sampler.read(s.u, points.real, points.imag)
    return np.append(values, s.integral), [*gaps, math.inf], character(s.sampler.edge.outline).boundary


def reference(shape: Shape, beta: float, lam: float) -> np.ndarray:
    if shape.axes and not lam:
        (a, b), s, z = shape.axes, beta / 2, np.array(shape.points)
        peak = b**beta / (4**s * math.gamma(1 + s) ** 2 * hyp2f1(-s, 0.5, 1, 1 - (b / a) ** 2))
        return peak * np.append((1 - (z.real / a) ** 2 - (z.imag / b) ** 2) ** s, math.pi * a * b / (1 + s))
    values = np.array(
        [
            solved(shape, beta, lam, cells)[0]
            for cells in sized(shape.reference, (8, 16, 32, 64)[: len(shape.reference)])
        ]
    )
    steps = (4 * values[1:] - values[:-1]) / 3
    if len(steps) == 1:
        return steps[0]
    # A re-entrant corner's order lies between 1 and 2, and is fitted.
    ratio = np.clip((steps[1] - steps[0]) / (steps[2] - steps[1]), 2, 4)
    return steps[2] + (steps[2] - steps[1]) / (ratio - 1)


def study(beta: float, lam: float) -> list[Series]:
    random = np.random.default_rng([round(100 * beta), round(100 * lam)])
    found = []
    for name, shape in SHAPES.items():
        truths = reference(shape, beta, lam)
        poses = [
            (cmath.rect(1, random.uniform(0, 7)), complex(*random.uniform(-0.07, 0.07, 2))) for _ in range(shape.copies)
        ]
        for pose in poses or [()]:
            values, gaps, boundaries = zip(*(solved(shape, beta, lam, cells, *pose) for cells in MESHES), strict=True)
            for gap, series, truth in zip(gaps[-1], np.transpose(values).tolist(), truths, strict=True):
                found.append(Series(name, beta, lam, boundaries[-1], gap, series, truth))
    return found


def all_series() -> list[Series]:
    with ProcessPoolExecutor(2) as pool:
        return [
            series for some in pool.map(study, *zip(*product(few(BETAS), few(LAMBDAS)), strict=True)) for series in some
        ]


def error_of(series: Series) -> float:
    regularity = Regularity.REENTRANT if series.boundary == "re-entrant" else Regularity.SMOOTH
    facts = {"lam": series.lam, "size": 1, "gap": series.gap, "solver_error": 1e-11 * series.values[-1]}
    limit = extrapolate_fitted([1 / cells for cells in MESHES], series.values, **facts, regularity=regularity)
    return abs(limit.value / series.truth - 1)


def report(everything: list[Series]) -> None:
    errors = defaultdict(list)
    for series in everything:
        errors[series.shape, math.isinf(series.gap)].append(error_of(series))
    header("Shape", "Probes: median, worst", "Integral: median, worst")
    for name in SHAPES:
        row(name, *(f"{np.nanmedian(errors[name, k]):.1e}, {np.nanmax(errors[name, k]):.1e}" for k in (False, True)))


def main(_: Path, __: int) -> None:
    report(all_series())
