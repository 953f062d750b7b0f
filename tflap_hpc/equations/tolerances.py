"""The tolerance of each step of a case. All of them follow from one number, which is the tolerance of the case.

That is `rtol` if the user gives it or gives h. Otherwise it follows from the accuracy, and refinement lowers it where
the error budget shows that to be needed.
"""

from dataclasses import replace
from typing import NamedTuple

from ..numerics.averaging.data import FULL_PRECISION
from ..numerics.linalg.settings import RTOL, Solver

LEAST_TOLERANCE = 1e-13

_OF_THE_ACCURACY = 1e-5  # the first tolerance is this share of the accuracy


class Tolerances(NamedTuple):
    linear: float  # the relative residual of a linear solve
    modes: float  # the relative residual of an eigenpair
    time: float  # the error of an exponential, over the norm of what is left of the solution
    shifted: float  # the part of that error which its shifted solves may cause
    data: float  # the error of adaptive integration, over the integral of |f|
    stepping: float  # the relative error that steps in time aim at

    @classmethod
    def of(cls, tolerance: float, follows_accuracy: bool, is_symmetric: bool) -> "Tolerances":
        """Derive them from the tolerance of the case.

        That in time is looser with a drift, where each digit costs more.
        """
        with_a_drift = max((300 if follows_accuracy else 1000) * tolerance, 1e-10)
        time = max(10 * tolerance, 1e-12) if is_symmetric else min(with_a_drift, 0.01)
        modes = min(max(100 * tolerance, 1e-12), 0.01)
        stepping = min(max((10_000 if follows_accuracy else 1000) * tolerance, 1e-10), 3e-3)
        if not follows_accuracy:
            return cls(tolerance, modes, time, time / 10, FULL_PRECISION, stepping)
        data = min(3000 * tolerance, 1e-3) if tolerance > RTOL else FULL_PRECISION
        return cls(tolerance, modes, time, max(time / 100, LEAST_TOLERANCE), data, stepping)


def solver_and_tolerances(solver: Solver, tolerance: float, is_symmetric: bool) -> tuple[Solver, Tolerances]:
    """The settings of one case. A tolerance that is not 0 takes the place of the solver's rtol."""
    follows_accuracy = bool(tolerance) and not solver.is_rtol_given
    solver = replace(solver, rtol=tolerance) if tolerance else solver
    return solver, Tolerances.of(solver.rtol, follows_accuracy, is_symmetric)


def first_tolerance(solver: Solver, accuracy: float) -> float:
    return solver.rtol if solver.is_rtol_given else max(float(f"{_OF_THE_ACCURACY * accuracy:.3g}"), RTOL)
