"""The stationary density, with its quantities and errors."""

import time

import numpy as np

from ...numerics.mesh.tails import remainder_of_a_sum
from ..answer import Answer
from ..discrete.assembly import discretise
from ..discrete.data_error import data_error_of, keep_unseen
from ..discrete.walled import WalledDiscretisation
from ..interface import Case, SolveOptions
from ..quantities import Key, SolverError, integrated, probed
from .ill_posed import check_one_density, check_settles
from .reporting import reported


def solve_stationary(case: Case, asked: SolveOptions) -> Answer:
    grid, start = case.grid, time.perf_counter()
    discrete = discretise(case, asked)
    assert isinstance(discrete, WalledDiscretisation)
    check_one_density(discrete)
    weighted = time.perf_counter()
    found, convergence = discrete.stationary()
    if convergence.converged or grid.dimension == 1:  # a direct solve tells that even if rounding holds it up
        check_settles(case, discrete.values(found))
    # Where the density falls faster than the mesh resolves, differences of second order may take it just below 0.
    lacking = -discrete.integral(np.minimum(found, 0))
    found = np.maximum(found, 0) / (1 + lacking)
    of_the_terms = discrete.unseen_in_the_terms([found])
    feature = discrete.numerical_diffusion(found) or of_the_terms.feature
    answer = reported(case, discrete.solution(found, convergence), discrete, (start, weighted, weighted), feature)
    u = answer.solution.u
    unseen = min(1, lacking + remainder_of_a_sum(grid, u * grid.weights)) * u
    # An error in the terms moves mass, and so lasts until walkers have crossed the window.
    if data_error := data_error_of(discrete.shifted(discrete.margin), of_the_terms, discrete.margin * found):
        at_nodes, spread = data_error.of_a_source()
        unseen += at_nodes + u * grid.integral(spread)
    if unseen.any():
        keep_unseen(answer, unseen, grid.names)
    answer.quantities.update(probed(discrete.sampler, u, asked.probes, unseen=unseen))
    answer.quantities[Key("integral")] = integrated(1.0, u, None, 0.0, SolverError(convergence.error, 0.0))
    return answer
