"""The steady problem.

    -(Δ+λ)^{β/2} u = f in Ω,    u = g outside.

f: the problem's source, or the one manufactured from its exact solution.  g: its exterior data, or 0.
Ω: its rectangle, or a shape in it.
"""

import time
from collections.abc import Sequence

import numpy as np

from ..numerics.convergence.norms import norms
from ..numerics.grid import Array, Mask, Point
from . import costs
from .discretisation import discretise
from .doubts import doubt_of, keep_unseen
from .forcing import forced
from .interface import Answer, Cost, Setting
from .limits import limit_of
from .quantities import Kept, Key, Quantities, Reading, probed
from .reporting import reported

limit = limit_of


def solve(setting: Setting) -> Answer:
    problem, grid, beta, lam = setting.problem, setting.grid, setting.beta, setting.lam
    start = time.perf_counter()
    unknowns = discretise(setting)
    A, inside = unknowns.system.A, unknowns.inside
    weighted = time.perf_counter()
    unknowns, f, unseen, remark = forced(setting, unknowns)
    sourced = time.perf_counter()
    solution = unknowns.solution(*unknowns.system.solve(f)).remarking(remark)
    answer = reported(setting, solution, unknowns, (start, weighted, sourced), unseen.feature)
    at_nodes, in_all = None, 0.0
    if doubt := doubt_of(unknowns, unseen, f):
        at_nodes, spread = doubt.of_a_source()
        in_all = grid.h**2 * float(spread.sum())
        keep_unseen(answer, at_nodes, ("x", "y"))
    answer.quantities.update(probed(unknowns.sampler, solution.u, setting.probes, unseen=at_nodes))
    answer.quantities[Key("integral")] = Reading(solution.integral, unseen=in_all)
    exact = problem.exact_on(grid, inside, beta, lam) if setting.compare else None
    if exact is not None:
        error, measures = None, answer.measures
        if unknowns.sampler.edge is None:  # otherwise the matrix does not act on the values of u
            error = A.apply(exact)
            error -= f
            measures["truncation_linf"], measures["truncation_l2"] = norms(_within(error, inside), grid.h)
        error = np.subtract(solution.u, exact, out=error)
        measures["error_linf"], measures["error_l2"] = norms(_within(error, inside), grid.h)
    return answer


def _within(error: Array, inside: Mask | None) -> Array:
    return error if inside is None else np.multiply(error, inside, out=error)


def read_off(case: Kept, points: Sequence[Point]) -> Quantities:
    u = case.array("u")
    found = probed(case.sampler(), u, points, unseen=case.unseen())
    if case.scheme != "fitted" and not case.has_exterior:  # format version 1 kept no integral
        found[Key("integral")] = Reading(case.grid.h**2 * float(u.sum()))
    return found


def cost(setting: Setting) -> Cost:
    seconds = costs.weights_seconds(setting) + costs.source_seconds(setting) + costs.solve_seconds(setting)
    return Cost(seconds, max(costs.solve_bytes(setting), costs.exterior_bytes(setting)), costs.stored_bytes(setting))
