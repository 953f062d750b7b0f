"""What a drift costs, in nominal seconds and in bytes. `make benchmark ARGS=plan` checks their sum."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from ...numerics.grid import Grid
from ...problems.problem import Problem, values_on
from ..interface import Case, Cost
from .memory import exterior_bytes, solve_bytes, stored_bytes
from .seconds import Linear, source_seconds, weights_seconds
from .structure import has_negative_potential, structure

SET_UP = Linear(0.1, 1.9e-6)  # by unknowns: the tables, and the operator on every mesh of the cycle
OWN_TABLES = 0.05  # for each of those meshes, if tempering or diffusion keeps them from sharing theirs
STEP, STEP_ROW = Linear(1e-3, 0.3e-6), 40e-6  # of GMRES, by unknowns and for each row of the mesh
STEPS = 10  # to a residual of 1e-10
PLAIN_STEPS = 3  # without the cycle: for each cell of a side, at a third of the time each
LOOSE_SOLVE = 2.6  # steps' worth, for a vector of a space for the times or for the escape rate

_VECTORS = Linear(13, 1.9)  # for the times, by a power of the waves that pass a point
_POWER = 0.8
_ARNOLDI = Linear(7, 3.0)  # vectors for the escape rate, by the log of the drift over the noise
_DIED_AWAY = 16  # in the log of a wave's height
_LEVELS, _VECTOR = 370, 8  # bytes an unknown: the cycle with what it is made from, and one vector
_TABLES, _THUMBNAIL = 30e6, 30e3  # bytes in all


def set_up_seconds(case: Case) -> float:
    grid, operator = case.system_grid, case.series.operator
    if not case.series.scheme.is_fitted:
        return SET_UP.each * grid.size / 3
    levels = max(1, math.log(grid.size / 100, 4))
    return SET_UP.at(grid.size) + (OWN_TABLES * levels if operator.lam or operator.diffusion else 0)


def step_seconds(case: Case) -> float:
    grid = case.system_grid
    seconds = STEP.at(grid.size) + STEP_ROW * grid.nx
    if case.series.solver.preconditioner == "none":
        return seconds * max(1, PLAIN_STEPS * max(grid.nx, grid.ny) / (3 * STEPS))
    return seconds


def steps(case: Case) -> float:
    solver = case.series.solver
    return min(STEPS * min(16, -math.log10(solver.rtol)) / 10, solver.max_iterations)


def cost(case: Case, steps_in_all: float, vectors: float = 0, kept_bytes: float = 0) -> Cost:
    """For so many steps of GMRES, with so many vectors besides its own, and further arrays that are stored."""
    if has_negative_potential(case.problem):
        steps_in_all += LOOSE_SOLVE * arnoldi_vectors(case) / 2
    seconds = weights_seconds(case) + set_up_seconds(case) + source_seconds(case) + steps_in_all * step_seconds(case)
    held = (_LEVELS + _VECTOR * (2 * steps(case) + vectors)) * case.system_grid.size + _TABLES + kept_bytes
    peak = max(held + solve_bytes(case) / 2, exterior_bytes(case) + _LEVELS / 2 * case.system_grid.size)
    return Cost(seconds, peak, stored_bytes(case) + kept_bytes + _THUMBNAIL)


def arnoldi_vectors(case: Case) -> float:
    radius = _radius(case)
    return _ARNOLDI.at(math.log1p((_speed(case.problem) / (radius * _damping(case, 2 / radius))) ** 2))


def time_vectors(case: Case, times: Sequence[float]) -> float:
    """They grow with the number of waves that the drift carries past a point before the noise damps them."""
    speed, waves = _speed(case.problem), 0.0
    numbers = np.geomspace(1 / _radius(case), 1 / case.grid.h, 40)
    for t in (min(times), max(times)):
        lifetimes = np.minimum(_DIED_AWAY / _damping(case, numbers), min(t, 2 * _radius(case) / speed))
        waves = max(waves, float((numbers * speed * lifetimes**2 / max(lifetimes.max(), 1e-300)).max()))
    return _VECTORS.at(waves**_POWER) + 2 * math.log(min(max(times) / min(times), 1e6))


def _radius(case: Case) -> float:
    return math.sqrt(structure(case.problem).share * case.grid.nx * case.grid.ny / math.pi) * case.grid.h


def _damping(case: Case, k: Any) -> Any:
    """The rate at which the noise damps a wave of this number, roughly."""
    operator = case.series.operator
    jumps = k * k * (k * k + operator.lam**2) ** (operator.beta / 2 - 1)
    return operator.intensity * jumps + operator.diffusion * k * k


@lru_cache(maxsize=256)
def _speed(problem: Problem) -> float:
    """The root of the drift's mean square."""
    assert problem.terms.drift
    grid, total = Grid(problem.box, 32, 32), 1e-100
    for part in problem.terms.drift:
        total += float(np.mean(np.nan_to_num(values_on(part, grid), posinf=0, neginf=0) ** 2))
    return math.sqrt(total)
