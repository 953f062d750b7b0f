"""The steady problem.

    -(Δ+λ)^{β/2} u = f in Ω,    u = g outside.

f: the problem's source, or the one manufactured from its exact solution.  g: its exterior data, or 0.
Ω: its rectangle, or a shape in it.
"""

from dataclasses import dataclass

from .answer import Answer
from .costs.memory import peak_bytes, stored_bytes
from .costs.seconds import seconds
from .interface import Asked, Case, Cost, Equation


@dataclass(frozen=True)
class Steady(Equation):
    name = "steady"
    uses_symmetry = False

    def solve(self, case: Case, asked: Asked) -> Answer:
        from .solving.bracket import bracketed
        from .solving.stationary import solve_steady

        return bracketed(solve_steady, case, asked)

    def is_too_coarse(self, case: Case) -> bool:
        """A coarse mesh cannot tell a nearly singular problem from a singular one."""
        from .solving.discretisation import discretise
        from .solving.spectrum import lowest_eigenvalue

        if not any(term.order == 0 for term in case.series.facts().terms):
            return False
        found = lowest_eigenvalue(discretise(case, Asked()))
        return found is not None and found.has_no_sign

    def cost(self, case: Case) -> Cost:
        return Cost(seconds(case), peak_bytes(case), stored_bytes(case))
