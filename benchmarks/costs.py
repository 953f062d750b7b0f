"""The constants of equations/costs/seconds.py, beside what they are on this machine.

Only their ratios matter, since `tflap plan` calibrates the whole. Run `plan` after changing one.
"""

import math
import random
from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np

from tflap_hpc.equations.answer import Measures
from tflap_hpc.equations.costs import seconds as costs
from tflap_hpc.equations.interface import Asked, Case, Series
from tflap_hpc.equations.steady import Steady
from tflap_hpc.numerics.grid import SQUARE, Grid
from tflap_hpc.numerics.linalg.settings import Solver
from tflap_hpc.numerics.operator import Operator
from tflap_hpc.numerics.schemes import scheme_named
from tflap_hpc.problems.expression import parse
from tflap_hpc.problems.problem import BUILT_IN, VARIABLES, Problem
from tflap_hpc.ranks import tuning

from .measure import NO_SYMMETRY, header, row
from .size import sized

SIZES = sized((16, 64, 256, 1024), (8, 16, 32))
LARGE = SIZES[-1]


def problem(source: str = "1", inside: str = "") -> Problem:
    return Problem("", parse(source, VARIABLES), inside=parse(inside, ("x", "y")) if inside else None)


def solved(what: Problem, cells: int, operator: Operator, scheme: str, kind: str = "tau") -> Measures:
    series = Series(what, Steady(), operator, scheme_named(scheme), Solver(preconditioner=kind))
    return Case(series, Grid(SQUARE, cells, cells)).solve(Asked()).measures


def measured(what: Problem, cells: int, beta: float = 1.2, scheme: str = "bilinear", kind: str = "tau") -> Measures:
    tries = (solved(what, cells, Operator(beta), scheme, kind) for _ in range(2))
    return min(tries, key=lambda measures: measures["seconds_solve"])


def line(name: str, stated: costs.Linear, points: Iterable[tuple[float, float]]) -> None:
    """The fit with the least relative error."""
    counts, values = np.array(list(points)).T
    each, fixed = np.polyfit(counts, values, 1, w=1 / np.abs(values))
    row(name, f"{stated.fixed:.2g} + {stated.each:.2g} n", f"{fixed:.2g} + {each:.2g} n")


def by_unknowns(value: Callable[[int], float], sizes: Iterable[int] = SIZES) -> list[tuple[float, float]]:
    return [((cells - 1) ** 2, value(cells)) for cells in sizes]


def step(what: Problem, cells: int, kind: str = "tau", scheme: str = "bilinear") -> float:
    measures = measured(what, cells, scheme=scheme, kind=kind)
    return measures["seconds_solve"] / (measures["iterations"] + 1)


def fitting(what: Problem, cells: int, lam: float) -> float:
    """With a β that no table has yet."""
    operator = Operator(1 + random.random() / 2, lam)
    fitted, central = (solved(what, cells, operator, name) for name in ("fitted", "central"))
    return fitted["seconds_weights"] - central["seconds_weights"]


def main(_: Path, __: int) -> None:
    tuning.tune()
    one, disk = problem(), problem(inside="x^2 + y^2 < 1")
    header("Constant", "Stated", "Measured")
    line("SET_UP", costs.SET_UP, by_unknowns(lambda n: measured(one, n)["seconds_weights"]))
    symbol = ((n, measured(one, n, scheme="central")["seconds_weights"]) for n in SIZES)
    line("SYMBOL_WEIGHTS", costs.SYMBOL_WEIGHTS, symbol)
    for name, lam in (("FITTING", 0), ("TEMPERED_FITTING", 1)):
        spent = by_unknowns(lambda n, lam=lam: fitting(disk, n, lam) - (fitting(disk, n, 0) if lam else 0))
        line(name, getattr(costs, name), spent)
    line("BUMP_SOURCE", costs.BUMP_SOURCE, by_unknowns(lambda n: measured(BUILT_IN["bump3"], n)["seconds_source"]))
    exact = Problem("", exact=BUILT_IN["bump3"].exact)
    polar = (
        (costs.polar_points(Grid(SQUARE, n, n)), measured(exact, n)["seconds_source"])
        for n in sized((8, 32, 128), (4, 8))
    )
    line("POLAR_SOURCE", costs.POLAR_SOURCE, polar)
    for kind, stated in costs.STEP.items():
        line(f"STEP, {kind}", stated, by_unknowns(lambda n, kind=kind: step(one, n, kind)))
    row("AWKWARD_SIZE", costs.AWKWARD_SIZE, f"{step(one, LARGE - 3) / step(one, LARGE):.2g}")
    row("FITTED_STEP", costs.FITTED_STEP, f"{step(disk, LARGE - 4, scheme='fitted') / step(disk, LARGE):.2g}")
    coupled = step(problem(NO_SYMMETRY, "x + y < 0.1"), LARGE) / (4 * step(disk, LARGE))
    row("COUPLED", costs.COUPLED, f"{coupled:.2g}")

    cases = [(n, beta) for n in SIZES[:3] for beta in (0.5, 1, 1.5)]
    for name, what, kind, count in (
        ("ON_A_RECTANGLE", one, "tau", lambda n, _: math.log(n)),
        ("ON_A_SHAPE", disk, "tau", lambda n, beta: n ** (costs.SHAPE_GROWTH * beta)),
        ("PLAIN", one, "none", lambda n, beta: (n / 3) ** (beta / 2)),
    ):
        points = ((count(n, beta), measured(what, n, beta, kind=kind)["iterations"]) for n, beta in cases)
        line(name, getattr(costs, name), points)
