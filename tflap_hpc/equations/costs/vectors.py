"""The predicted size of a Krylov space, which takes most of the memory for times and for an escape rate."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from ...numerics.mesh.grid import Grid
from ...problems.problem import Problem, values_on
from ..interface import Case
from .structure import structure

_DIED_AWAY = 16  # a wave is gone once the log of its height has fallen by this much


def arnoldi_vectors(case: Case) -> float:
    """The vectors for the lowest eigenvalue with a drift. They grow with the log of the drift over the noise."""
    radius = _radius(case)
    return 7 + 3 * math.log1p((_speed(case.problem, case.grid.aspect) / (radius * _damping(case, 2 / radius))) ** 2)


def time_vectors(case: Case, times: Sequence[float]) -> float:
    """The vectors for an exponential.

    They grow with the range of the times, and with the waves that a drift carries past a point before they fade.
    """
    spread = math.log(min(max(times) / min(times), 1e6))
    if case.series.is_symmetric:
        return 17 + 3.2 * spread
    speed, waves = _speed(case.problem, case.grid.aspect), 0.0
    numbers = np.geomspace(1 / _radius(case), 1 / case.grid.h, 40)
    for t in (min(times), max(times)):
        lifetimes = np.minimum(_DIED_AWAY / _damping(case, numbers), min(t, 2 * _radius(case) / speed))
        waves = max(waves, float((numbers * speed * lifetimes**2 / max(lifetimes.max(), 1e-300)).max()))
    return 13 + 1.9 * waves**0.8 + 2 * spread


def _radius(case: Case) -> float:
    if case.grid.dimension == 1:
        return case.grid.axes[0].length / 2
    return math.sqrt(structure(case.problem).share * math.prod(case.grid.cells) / math.pi) * case.grid.h


def _damping(case: Case, k: Any) -> Any:
    """The rate at which the noise damps a wave of this number, roughly."""
    total: Any = 1e-100
    for kernel, axes, strength, _ in case.series.operator.processes:
        own = k / case.grid.aspect if axes == (1,) else k
        symbol = own * own * (own * own + kernel.lam**2) ** (kernel.beta / 2 - 1)
        total = total + (1 if math.isnan(strength) else strength) * symbol * len(axes) / case.grid.dimension
    return total


@lru_cache(maxsize=256)
def _speed(problem: Problem, aspect: float) -> float:
    """The root of the drift's mean square, in the plane in which cells are square."""
    grid, total = Grid.on(problem.box, (32, 32)), 1e-100
    for term, components in problem.terms.varying.items():
        if term.has_velocity:
            values = np.nan_to_num([values_on(each, grid) for each in components], posinf=0, neginf=0)
            total += float(np.mean(np.square(term.velocity(list(values), grid)).T @ [1, aspect**-2][: grid.dimension]))
    return math.sqrt(total)
