"""The linear stability of a steady state.

A small disturbance obeys the equation in which the reaction is replaced by the potential -∂R/∂u. It dies away if the
lowest eigenvalue of that operator is positive.
"""

from dataclasses import replace

import numpy as np

from ...numerics.arrays import Array
from ...problems.given import Given
from ...problems.terms.potential import Potential
from ...text import Word
from ..answer import Answer
from ..discrete.assembly import discretise
from ..discrete.discretisation import Discretisation
from ..interface import Case, SolveOptions
from .growth import estimated_lowest
from .reporting import remarked

_MOST_ITERATIONS = 300


class Stability(Word):
    """Result files store these values."""

    STABLE = "stable"
    UNSTABLE = "unstable"
    MARGINAL = "marginal"  # the mesh cannot tell the sign, as for a state that may be shifted


def with_stability(case: Case, asked: SolveOptions, answer: Answer, discrete: Discretisation, slope: Array) -> Answer:
    """Add the stability to the answer, and a warning unless the state is stable."""
    potential = np.broadcast_to(discrete.terms.potential() - slope, slope.shape)[case.grid.window_in(discrete.grid)]
    terms = case.problem.terms
    given = (*(each for each in terms.given if each[0] != Potential()), (Potential(), (Given(potential, "potential"),)))
    problem, solver = replace(case.problem, terms=replace(terms, given=given)), case.series.solver
    series = replace(case.series, problem=problem, solver=replace(solver, max_iterations=_MOST_ITERATIONS))
    lowest = estimated_lowest(discretise(Case(series, case.grid), asked, may_trap=True))
    stability, remark = Stability.STABLE, ""
    if lowest.has_no_sign:
        stability, remark = Stability.MARGINAL, "the steady state is neither stable nor unstable, as far as h can tell"
    elif lowest.value < 0:
        stability = Stability.UNSTABLE
        remark = f"the steady state is unstable: a disturbance grows at the rate {-lowest.value:.3g}"
    answer.measures["stability"], answer.measures["growth_rate"] = stability.value, -lowest.value
    return remarked(answer, remark)
