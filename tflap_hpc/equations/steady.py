"""The steady problem.

    -(Δ+λ)^{β/2} u = f in Ω,    u = 0 outside.

f: the problem's source, or the one manufactured from its exact solution.  Ω: its rectangle, or a shape in it.
"""

import math
import time

import numpy as np

from ..errors import TflapError
from ..numerics.convergence.norms import norms
from ..numerics.operator import TemperedLaplacian
from ..numerics.system import solve_system
from . import costs
from .interface import Answer, Cost, Field, Measures, Setting


def solve(setting: Setting) -> Answer:
    problem, grid, beta, lam = setting.problem, setting.grid, setting.beta, setting.lam
    start = time.perf_counter()
    A = TemperedLaplacian(
        beta,
        lam,
        setting.gamma,
        h=grid.h,
        scheme=setting.scheme,
        normalization=setting.normalization,
        domain=grid.box,
        threads=setting.threads,
    )
    weighted = time.perf_counter()
    inside = problem.mask(grid)
    f, remark = problem.source_on(grid, inside, beta, lam, A.constant)
    sourced = time.perf_counter()
    solution = solve_system(A, f, setting.solver, inside, setting.symmetry).remarking(remark)
    measures: Measures = {
        "seconds_weights": weighted - start,
        "seconds_source": sourced - weighted,
        "seconds_solve": time.perf_counter() - sourced,
        "unknowns": grid.size if inside is None else int(inside.sum()),
        "status": "converged" if solution.converged else "not_converged",
        "message": solution.message,
        "iterations": solution.iterations,
        "residual": solution.residual,
        "u_max": float(solution.u.max(initial=-math.inf, where=True if inside is None else inside)),
    }
    if not math.isfinite(measures["u_max"] + solution.u.min()):
        raise TflapError("the solution overflows; scale the source down")
    exact = problem.exact_on(grid, inside, beta, lam) if setting.compare else None
    if exact is not None:
        error = A.apply(exact)
        error -= f
        if inside is not None:
            error *= inside
        measures["truncation_linf"], measures["truncation_l2"] = norms(error, grid.h)
        measures["error_linf"], measures["error_l2"] = norms(np.subtract(solution.u, exact, out=error), grid.h)
    fields = {"residuals": Field(solution.residuals, ("iteration",), False), "u": Field(solution.u, ("x", "y"))}
    if inside is not None:
        fields["inside"] = Field(inside.view(np.uint8), ("x", "y"))
    return Answer(solution, measures, fields)


def cost(setting: Setting) -> Cost:
    seconds = costs.weights_seconds(setting) + costs.source_seconds(setting) + costs.solve_seconds(setting)
    return Cost(seconds, costs.solve_bytes(setting), costs.DOUBLE * setting.grid.size)
