"""The steady problem.

    -(Δ+λ)^{β/2} u = f in Ω,    u = g outside.

f: the problem's source, or the one manufactured from its exact solution.  g: its exterior data, or 0.
Ω: its rectangle, or a shape in it.
"""

from dataclasses import dataclass

from .answer import Answer
from .costs import drift
from .costs.memory import exterior_bytes, solve_bytes, stored_bytes
from .costs.seconds import sign_seconds, solve_seconds, source_seconds, weights_seconds
from .interface import Asked, Case, Cost, Equation


@dataclass(frozen=True)
class Steady(Equation):
    name = "steady"

    def solve(self, case: Case, asked: Asked) -> Answer:
        from .solving.stationary import solve_steady

        return solve_steady(case, asked)

    def cost(self, case: Case) -> Cost:
        if case.problem.terms.drift:
            return drift.cost(case, drift.steps(case) + 1)
        seconds = weights_seconds(case) + source_seconds(case) + solve_seconds(case) + sign_seconds(case)
        return Cost(seconds, max(solve_bytes(case), exterior_bytes(case)), stored_bytes(case))
