"""The steady problem with a reaction, A u = f + R(u) in the domain, with u = g outside it.

A, f and g are those of the steady problem. R is the key `reaction`. The solution is the one that Newton's method finds
from the key `guess`.
"""

from dataclasses import dataclass
from typing import ClassVar

from ..numerics.operators.operator import Operator
from ..numerics.operators.schemes import Scheme
from .answer import Answer
from .costs.memory import DOUBLE, peak_bytes, stored_bytes
from .costs.seconds import seconds
from .interface import Case, Cost, Equation, Expansion, SolveOptions
from .quantities import Key

_SOLVES = 8  # the steps of Newton's method and the stability cost about so many linear solves
_VECTORS = 60


@dataclass(frozen=True)
class Reacting(Equation):
    name = "reaction"
    posed_by: ClassVar = {"reaction": "u*(1 - u)"}
    takes = ("source", "exact", "exterior", "guess", "forward")
    uses_symmetry, loses_walkers_to_infinity = False, True

    def solve(self, case: Case, asked: SolveOptions) -> Answer:
        from .solving.bracket import bracketed
        from .solving.branch import solve_on_a_branch

        return bracketed(solve_on_a_branch, case, asked)

    @classmethod
    def expansion(cls, key: Key, scheme: Scheme, operator: Operator) -> Expansion:
        """The reaction acts as a source like u, which adds dist^{3β/2} to the profile."""
        return Expansion([1 + operator.beta])

    def cost(self, case: Case) -> Cost:
        return Cost(
            seconds(case, _SOLVES), peak_bytes(case, DOUBLE * case.system_grid.size * _VECTORS), stored_bytes(case)
        )
