"""The steady problem A u = f in the domain, with u = g outside it.

A is the sum of the terms in problems/terms/, and by default -(Δ+λ)^{β/2}. f is the source, or is manufactured from an
exact solution. g is the exterior data, or 0.
"""

from dataclasses import dataclass

from .answer import Answer
from .costs.memory import peak_bytes, stored_bytes
from .costs.seconds import seconds
from .interface import Case, Cost, Equation, SolveOptions


@dataclass(frozen=True)
class Steady(Equation):
    name = "steady"
    uses_symmetry, loses_walkers_to_infinity = False, True

    def solve(self, case: Case, asked: SolveOptions) -> Answer:
        from .solving.bracket import bracketed
        from .solving.steady_state import solve_steady

        return bracketed(solve_steady, case, asked)

    def is_too_coarse(self, case: Case) -> bool:
        """Whether a negative potential makes the problem singular, as far as this mesh can tell.

        Between walls, a mesh must also see the target.
        """
        from .discrete.assembly import discretise
        from .solving.growth import lowest_eigenvalue

        if case.problem.walls and case.problem.inside and case.problem.mask(case.grid) is None:
            return True
        if not any(term.order == 0 for term in case.series.facts().terms):
            return False
        found = lowest_eigenvalue(discretise(case, SolveOptions()))
        return found is not None and found.has_no_sign

    def cost(self, case: Case) -> Cost:
        return Cost(seconds(case), peak_bytes(case), stored_bytes(case))
