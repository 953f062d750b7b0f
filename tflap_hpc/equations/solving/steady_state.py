"""The steady state, which is one linear solve, with its quantities and errors."""

import time
from typing import Any

import numpy as np

from ...errors import TflapError
from ...numerics.arrays import Array
from ...numerics.mesh.grid import spell_h
from ...numerics.solvers.system import Convergence
from ..answer import Answer, Field
from ..discrete.assembly import discretise
from ..discrete.data_error import DataError, data_error_of, keep_unseen
from ..discrete.discretisation import Discretisation
from ..discrete.forcing import forced
from ..interface import Case, SolveOptions, SteadySystem
from ..quantities import SolverError, integrated, probed
from .growth import check_positive
from .reporting import add_errors, norms_within, reported, with_integral


def solve_steady(case: Case, asked: SolveOptions) -> Answer:
    grid, start = case.grid, time.perf_counter()
    discrete = discretise(case, asked)
    inside, weighted = discrete.inside, time.perf_counter()
    discrete, f, unseen, remark, source, _ = forced(case, discrete)
    sourced = time.perf_counter()
    check_positive(discrete)
    found, convergence = _solved_with_walls(case, discrete, f, source) if case.problem.walls else discrete.solve(f)
    is_final = convergence.converged and not case.series.accuracy  # refinement goes on by itself
    if is_final and not (discrete.is_symmetric or grid.is_unbounded):
        _check_sign(f, found, grid.h)
    unseen = unseen.joined(discrete.unseen_in_the_terms([found]))
    feature = discrete.numerical_diffusion(found, source) or unseen.feature
    solution = discrete.solution(found, convergence).remarking(remark)
    further = {name: solve(_solved(discrete, f, found, solution.u)) for name, solve in asked.further.items()}
    del found, source
    answer = reported(case, solution, discrete, (start, weighted, sourced), feature)
    answer.fields.update({name: Field(values, grid.names) for name, values in further.items()})
    answer = with_quantities(answer, discrete, data_error_of(discrete, unseen, f), convergence.error, asked)
    exact = add_errors(case, answer, inside) if asked.errors else None
    if exact is not None and discrete.sampler.edge is None:  # otherwise the matrix does not act on the values of u
        error = discrete.apply(exact)
        error -= f
        answer.measures["truncation_linf"], answer.measures["truncation_l2"] = norms_within(error, case, inside)
    return answer


def with_quantities(
    answer: Answer, discrete: Discretisation, data_error: DataError | None, error: float, asked: SolveOptions
) -> Answer:
    """Add the probes and the integral of a steady solution, in which the solver has left this error at a node."""
    solution, grid, at_nodes, in_all = answer.solution, discrete.sampler.grid, None, 0.0
    if data_error:
        at_nodes, spread = data_error.of_a_source()
        in_all = grid.integral(spread)
        keep_unseen(answer, at_nodes, grid.names)
    answer.quantities.update(probed(discrete.sampler, solution.u, asked.probes, unseen=at_nodes))
    left = SolverError(error, error * discrete.area)
    return with_integral(answer, integrated(solution.integral, solution.u, discrete.inside, in_all, left, grid))


def _solved_with_walls(case: Case, discrete: Any, f: Array, source: Array) -> tuple[Array, Convergence]:
    from .ill_posed import check_finite, check_way_out  # SciPy's graphs load only when they are needed

    check_way_out(discrete)
    found, convergence = discrete.solve(f)
    check_finite(case, discrete, source, found)
    return found, convergence


def _solved(discrete: Any, f: Array, found: Array, u: Array) -> SteadySystem:
    def solution_for(other: Array) -> Array:
        solved, convergence = discrete.solve(other)
        if discrete.sampler.grid.is_unbounded:
            from .ill_posed import grows_with_the_reach

            convergence = convergence._replace(converged=not grows_with_the_reach(discrete, other, solved))
        return discrete.values(solved) if convergence.converged else np.full(u.shape, np.nan)

    return SteadySystem(u, discrete.unshared(f), found, discrete.least >= 0, solution_for)


def _check_sign(f: Array, u: Array, h: float) -> None:
    """Refuse a solution of the wrong sign.

    A drift can hold a walker so long that the scheme's error outweighs its escape.
    """
    if (f.min() >= 0 and u.sum() < 0) or (f.max() <= 0 and u.sum() > 0):
        raise TflapError(
            f"the drift lets walkers leave too rarely for h = {spell_h(h)} to resolve, so u has the wrong sign; "
            "use a smaller h, or stronger noise"
        )
