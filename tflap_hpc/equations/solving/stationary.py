"""One linear solve, and its errors where the solution is known."""

import time

import numpy as np

from ...errors import TflapError
from ...numerics.convergence.norms import norms
from ...numerics.grid import Array, Mask, spell_h
from ..answer import Answer, Field
from ..interface import Asked, Case, SteadySystem
from ..quantities import Key, SolverError, integrated, probed
from .data_error import data_error_of, keep_unseen
from .discretisation import discretise
from .forcing import forced
from .reporting import reported
from .spectrum import check_positive
from .unknowns import Unknowns


def solve_steady(case: Case, asked: Asked) -> Answer:
    grid, start = case.grid, time.perf_counter()
    unknowns = discretise(case, asked)
    system, inside = unknowns.system, unknowns.inside
    weighted = time.perf_counter()
    unknowns, f, unseen, remark, source = forced(case, unknowns)
    sourced = time.perf_counter()
    check_positive(unknowns)
    found, convergence = system.solve(f)
    is_final = convergence.converged and not case.series.accuracy  # refinement goes on by itself
    if is_final and not system.matrix.is_symmetric:
        _check_sign(f, found, grid.h)
    unseen = unseen.joined(unknowns.unseen_in_the_terms([found]))
    feature = unknowns.numerical_diffusion(found, source) or unseen.feature
    solution = unknowns.solution(found, convergence).remarking(remark)
    further = {name: solve(_solved(unknowns, f, found, solution.u)) for name, solve in asked.further.items()}
    del found, source
    answer = reported(case, solution, unknowns, (start, weighted, sourced), feature)
    answer.fields.update({name: Field(values, ("x", "y")) for name, values in further.items()})
    at_nodes, in_all = None, 0.0
    if data_error := data_error_of(unknowns, unseen, f):
        at_nodes, spread = data_error.of_a_source()
        in_all = grid.cell * float(spread.sum())
        keep_unseen(answer, at_nodes, ("x", "y"))
    answer.quantities.update(probed(unknowns.sampler, solution.u, asked.probes, unseen=at_nodes))
    left = SolverError(convergence.error, convergence.error * unknowns.area)
    answer.quantities[Key("integral")] = integrated(solution.integral, solution.u, inside, in_all, left)
    exact = case.problem.exact_on(grid, inside, case.series.operator) if asked.errors else None
    if exact is not None:
        error, measures = None, answer.measures
        if unknowns.sampler.edge is None:  # otherwise the matrix does not act on the values of u
            error = system.matrix.apply(exact)
            error -= f
            measures["truncation_linf"], measures["truncation_l2"] = norms(_within(error, inside), grid.h, grid.aspect)
        error = np.subtract(solution.u, exact, out=error)
        measures["error_linf"], measures["error_l2"] = norms(_within(error, inside), grid.h, grid.aspect)
    return answer


def _solved(unknowns: Unknowns, f: Array, found: Array, u: Array) -> SteadySystem:
    def solution_for(other: Array) -> Array:
        solved, convergence = unknowns.system.solve(other)
        return unknowns.values(solved) if convergence.converged else np.full(u.shape, np.nan)

    return SteadySystem(u, unknowns.unshared(f), found, unknowns.system.matrix.least >= 0, solution_for)


def _check_sign(f: Array, u: Array, h: float) -> None:
    """A drift can hold a walker for so long that the scheme's own error outweighs the rate at which it leaves."""
    if (f.min() >= 0 and u.sum() < 0) or (f.max() <= 0 and u.sum() > 0):
        raise TflapError(
            f"the drift lets walkers leave too rarely for h = {spell_h(h)} to resolve, so u has the wrong sign; "
            "use a smaller h, or stronger noise"
        )


def _within(error: Array, inside: Mask | None) -> Array:
    return error if inside is None else np.multiply(error, inside, out=error)
