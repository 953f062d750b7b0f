"""The settings of the iterative solvers."""

from dataclasses import dataclass

from ...errors import TflapError, suggest

PRECONDITIONERS = ("tau", "none")
RTOL = 1e-10
AT_THE_FLOOR = "stopped at the rounding floor"  # begins the message of a solve that no lower tolerance would improve
LOST_TO_ROUNDING = "walkers leave so rarely that rounding outweighs their escape; use a stronger noise"


@dataclass(frozen=True, slots=True)
class Solver:
    rtol: float = RTOL
    max_iterations: int = 5000
    preconditioner: str = "tau"
    max_unknowns: float = 2e7  # refinement stops before a mesh has more nodes than this
    is_rtol_given: bool = False  # if it is not, the accuracy decides how closely a case is solved

    def __post_init__(self) -> None:
        if not 0 < self.rtol < 1:
            raise TflapError(f"rtol = {self.rtol:g} is out of range; use 0 < rtol < 1, like 1e-10")
        if self.max_iterations < 1:
            raise TflapError(f"max_iterations = {self.max_iterations} is out of range; use 1 or more")
        if not self.max_unknowns >= 1:
            raise TflapError(f"max_unknowns = {self.max_unknowns:g} is out of range; use 1 or more, like 2e7")
        if self.preconditioner not in PRECONDITIONERS:
            fix = suggest(self.preconditioner, PRECONDITIONERS)
            raise TflapError(f"unknown preconditioner {self.preconditioner!r}; {fix}")


def watched_for(count: int) -> int:
    """The number of Ritz values that Davidson's method watches, to find so many eigenvalues."""
    return count + count // 2 + 6


def most_vectors(count: int) -> int:
    """The size of the space at which Davidson's method restarts."""
    return 4 * watched_for(count) + 60
