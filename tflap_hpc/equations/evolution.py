"""The time-dependent problem.

    ∂u/∂t = (Δ+λ)^{β/2} u + f in Ω,    u = g outside,    u = u₀ at t = 0.

u₀: `initial`.  f, g: the source and exterior data, constant in time. u is wanted at the `times`.
"""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ..errors import TflapError
from ..numerics.operator import Operator
from ..numerics.schemes import Scheme
from .answer import Answer
from .costs import drift
from .costs.memory import DOUBLE, exterior_bytes, solve_bytes, stored_bytes
from .costs.seconds import SNAPSHOT, Linear, sign_seconds, solve_seconds, source_seconds, weights_seconds
from .costs.structure import has_unseen, structure
from .interface import Asked, Case, Cost, Equation, Expansion, Layers, Listed
from .quantities import Key

MAX_TIMES = 1000
_VECTORS = Linear(17, 3.2)  # by the log of the longest time over the shortest
_MOST_HELD = 110  # vectors at once, with a drift
_SHIFTED_SOLVE = 0.75  # a vector's time, over that of a steady solve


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
    takes = ("source", "exterior", "forward")
    layers = Layers("history", "times")

    @property
    def moments(self) -> tuple[float, ...]:
        return self.times

    def solve(self, case: Case, asked: Asked) -> Answer:
        from .solving.decay import solve_in_time

        return solve_in_time(case, asked, np.array(self.times))

    @classmethod
    def expansion(cls, key: Key, scheme: Scheme, operator: Operator) -> Expansion:
        """∂u/∂t adds dist^{3β/2} to the profile."""
        return Expansion([1 + operator.beta])

    def cost(self, case: Case) -> Cost:
        problem, size = case.problem, case.system_grid.size
        times = [t for t in self.times if t] or [1]
        if problem.terms.drift:
            vectors = min(drift.time_vectors(case, times), case.series.solver.max_iterations)
            steps = drift.LOOSE_SOLVE * vectors + problem.is_forced * drift.steps(case)
            return drift.cost(case, steps, min(vectors, _MOST_HELD), DOUBLE * len(self.times) * size)
        vectors = min(_VECTORS.at(math.log(min(max(times) / min(times), 1e6))), case.series.solver.max_iterations)
        of_source, of_initial = structure(problem), structure(problem.of_initial())
        classes = max(of_source.classes, of_initial.classes)
        solves = _SHIFTED_SOLVE * vectors + problem.is_forced
        states = DOUBLE * len(self.times) * size
        seconds = solves * solve_seconds(case, classes) + sign_seconds(case) + SNAPSHOT * classes * states
        basis = DOUBLE * size * (4 + vectors * (1 if of_source.coupled else 1 / 4))
        snapshot = DOUBLE * case.grid.size * (1.5 if has_unseen(problem) else 1)
        return Cost(
            weights_seconds(case) + source_seconds(case) + seconds,
            max(solve_bytes(case) + states + basis, exterior_bytes(case)),
            stored_bytes(case) + snapshot * len(self.times),
        )
