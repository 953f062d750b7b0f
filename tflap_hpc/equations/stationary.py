"""The stationary density: A* p = 0 with ∫ p = 1, where A* is the adjoint of the operator of the steady problem.

It is the density that the walkers settle to, so none of them may leave or be killed.
"""

from dataclasses import dataclass
from typing import ClassVar

from ..errors import TflapError
from ..numerics.mesh.walls import Wall
from ..problems.problem import Problem
from .answer import Answer
from .costs.memory import peak_bytes, stored_bytes
from .costs.seconds import seconds
from .interface import Case, Cost, Equation, SolveOptions, Switch

_SOLVES = 1.5  # one for the density, and a loose one for its error


@dataclass(frozen=True)
class Stationary(Equation):
    stationary: bool = True

    name = "stationary"
    keys: ClassVar = {"stationary": Switch()}
    posed_by: ClassVar = {"stationary": "true"}
    takes = ("forward",)
    is_of_a_density = True
    uses_symmetry = False

    def check(self, problem: Problem) -> None:
        fix = "for the density of those that stay, ask for one eigenvalue with `forward`"
        if problem.walls is None or problem.walls.has(Wall.ABSORBING):
            raise TflapError(
                "walkers escape through an absorbing side, so there is no stationary density; make each side "
                f"reflecting, periodic or infinite, or {fix}"
            )
        if problem.inside:
            raise TflapError(f"walkers escape from the shape, so there is no stationary density; {fix}")
        if any(term.order == 0 for term, _ in problem.terms.given):
            raise TflapError(f"the potential kills walkers or makes them, so there is no stationary density; {fix}")

    def solve(self, case: Case, asked: SolveOptions) -> Answer:
        from .solving.settled import solve_stationary

        return solve_stationary(case, asked)

    def cost(self, case: Case) -> Cost:
        return Cost(seconds(case, _SOLVES), peak_bytes(case), stored_bytes(case))
