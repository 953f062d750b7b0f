"""The initial value problem ∂u/∂t + A u = f + R(u) in the domain, with u = g outside it and u = u₀ at t = 0.

A is the operator of the steady problem, f the source, g the exterior data and R any reaction. u₀ is the key `initial`,
and u is wanted at the `times`. If there is no reaction and nothing varies in time, the solution is an exponential.
Otherwise it is found by steps.
"""

from dataclasses import dataclass
from functools import partial
from typing import ClassVar

import numpy as np

from ..errors import TflapError
from ..numerics.operators.operator import Operator
from ..numerics.operators.schemes import Scheme
from .answer import Answer
from .costs.memory import DOUBLE, peak_bytes, stored_bytes
from .costs.seconds import LOOSE_SOLVE, seconds
from .costs.structure import has_unseen, structure
from .costs.vectors import time_vectors
from .interface import Case, Cost, Equation, Expansion, Layers, Listed, SolveOptions
from .quantities import Key

MAX_TIMES = 1000
_MOST_HELD = 110  # the most Krylov vectors that are in memory at once
_STEPS, _STEP = 20, 5.0  # the usual number of steps besides one for each time, and the linear solves that each costs
_HELD_BY_STEPS = 140  # arrays: the stages of both solutions, the directions of GCR, and the tables of the data


def check_time_count(count: int) -> None:
    if not 1 <= count <= MAX_TIMES:
        raise TflapError(f"{count:,} times are out of range; give 1 to {MAX_TIMES:,}, like [0.1, 0.5, 2]")


def checked_time(time: float) -> float:
    if not (time == 0 or 1e-100 < time < 1e100):
        raise TflapError(f"the time {time:g} is out of range; use a finite time >= 0")
    return time


@dataclass(frozen=True)
class TimeDependent(Equation):
    times: tuple[float, ...]

    name = "evolution"
    keys: ClassVar = {"times": Listed(check_time_count, checked_time)}
    posed_by: ClassVar = {"initial": "1", "times": "[0.1, 0.5, 2]"}
    takes = ("source", "exact", "exterior", "forward", "reaction")
    layers = Layers("history", "times")

    @property
    def moments(self) -> tuple[float, ...]:
        return self.times

    def solve(self, case: Case, asked: SolveOptions) -> Answer:
        from .solving.bracket import bracketed
        from .solving.decay import solve_in_time
        from .solving.stepped import solve_by_steps

        solve = solve_by_steps if case.problem.needs_steps else solve_in_time
        return bracketed(partial(solve, times=np.array(self.times)), case, asked)

    def is_too_coarse(self, case: Case) -> bool:
        from .solving.stepped import starts_too_steeply

        return case.problem.reaction is not None and starts_too_steeply(case)

    @classmethod
    def expansion(cls, key: Key, scheme: Scheme, operator: Operator) -> Expansion:
        """The term ∂u/∂t acts as a source like u, which adds dist^{3β/2} to the profile."""
        return Expansion([1 + operator.beta])

    def cost(self, case: Case) -> Cost:
        needs_steps, case = case.problem.needs_steps, case.typical
        problem, found = case.problem, structure(case.problem)
        if needs_steps:
            history = DOUBLE * case.grid.size * len(self.times) * 1.5
            held = DOUBLE * case.system_grid.size * (1.5 * len(self.times) + _HELD_BY_STEPS)
            solves = _STEP * (_STEPS + len(self.times))
            return Cost(seconds(case, solves), peak_bytes(case, held), stored_bytes(case) + history)
        vectors = min(time_vectors(case, [t for t in self.times if t] or [1]), case.series.solver.max_iterations)
        classes = max(found.classes, structure(problem.of_initial()).classes)
        is_split = not found.coupled and case.series.is_symmetric  # and then a vector is a quadrant's
        held = len(self.times) + 4 + min(vectors, _MOST_HELD) / (4 if is_split else 1)
        history = DOUBLE * case.grid.size * len(self.times) * (1.5 if has_unseen(problem) else 1)
        return Cost(
            seconds(case, 1 + LOOSE_SOLVE * vectors, classes),
            peak_bytes(case, DOUBLE * case.system_grid.size * held),
            stored_bytes(case) + history,
        )
