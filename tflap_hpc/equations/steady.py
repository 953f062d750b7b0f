"""The steady problem.

    -(Δ+λ)^{β/2} u = f in Ω,    u = 0 outside.

f: the problem's source, or the one manufactured from its exact solution.  Ω: its rectangle, or a shape in it.
"""

import time
from collections.abc import Sequence

import numpy as np

from ..numerics.convergence.norms import norms
from ..numerics.grid import Point
from . import costs
from .discretisation import discretise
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
    f, remark = problem.source_on(grid, inside, beta, lam, A.constant)
    f = unknowns.lift(f)
    sourced = time.perf_counter()
    solution = unknowns.solution(*unknowns.system.solve(f)).remarking(remark)
    answer = reported(solution, unknowns, (start, weighted, sourced))
    answer.quantities.update(probed(unknowns.sampler, solution.u, setting.probes))
    answer.quantities[Key("integral")] = Reading(solution.integral)
    exact = problem.exact_on(grid, inside, beta, lam) if setting.compare else None
    if exact is not None:
        error, measures = None, answer.measures
        if setting.scheme != "fitted":  # whose matrix acts on averages, not on values
            error = A.apply(exact)
            error -= f
            if inside is not None:
                error *= inside
            measures["truncation_linf"], measures["truncation_l2"] = norms(error, grid.h)
        measures["error_linf"], measures["error_l2"] = norms(np.subtract(solution.u, exact, out=error), grid.h)
    return answer


def read_off(case: Kept, points: Sequence[Point]) -> Quantities:
    u = case.array("u")
    found = probed(case.sampler(), u, points)
    if case.scheme != "fitted":  # format version 1 kept no integral
        found[Key("integral")] = Reading(case.grid.h**2 * float(u.sum()))
    return found


def cost(setting: Setting) -> Cost:
    seconds = costs.weights_seconds(setting) + costs.source_seconds(setting) + costs.solve_seconds(setting)
    return Cost(seconds, costs.solve_bytes(setting), costs.stored_bytes(setting))
