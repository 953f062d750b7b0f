"""One case, from its parameters to its record."""

import math
import time
from collections.abc import Sequence

import numpy as np

from ..errors import TflapError
from ..job.case import Case
from ..numerics.grid import Array, Mask, Point
from ..numerics.interpolation import value_at
from ..numerics.norms import difference_norms, norms
from ..numerics.operator import TemperedLaplacian
from ..numerics.system import Solution, solve_system
from ..store.schema import Record, Row
from .task import Task


def solve_case(task: Task, probes: Sequence[Point], store_solution: bool, threads: int) -> Record:
    """Never raises an Exception: a case that goes wrong gives a record that says why."""
    case = task.case
    row = failure(case, "")
    try:
        solution, inside, measured = _solve(case, threads)
        u = solution.u
        row.update(measured, probes={point: value_at(u, case.grid, *point) for point in probes})
        if task.coarser and solution.converged:
            row.update(_difference(u, case, task.coarser, threads))
    except Exception as error:
        reason = str(error) if isinstance(error, TflapError) else f"{type(error).__name__}: {error}"
        return Record(failure(case, reason) | {"started": row["started"]}, {})
    arrays: dict[str, np.ndarray] = {"residuals": solution.residuals}
    if store_solution:
        arrays["u"] = u
        if inside is not None:
            arrays["inside"] = inside.view(np.uint8)
    row.update(has_solution=int(store_solution), finished=time.time())
    return Record(row, arrays)


def failure(case: Case, reason: str) -> Row:
    now = time.time()
    outcome = {"status": "failed", "message": reason, "has_solution": 0, "probes": {}}
    return case.parameters() | outcome | {"unknowns": case.grid.size, "started": now, "finished": now}


def _solve(case: Case, threads: int) -> tuple[Solution, Mask | None, Row]:
    series, grid, problem = case.series, case.grid, case.series.problem
    start = time.perf_counter()
    A = TemperedLaplacian(
        series.beta,
        series.lam,
        series.gamma or 2,
        h=grid.h,
        scheme=series.scheme,
        normalization=series.normalization,
        domain=grid.box,
        threads=threads,
    )
    weighted = time.perf_counter()
    inside = problem.mask(grid)
    f, remark = problem.source_on(grid, inside, series.beta, series.lam, A.constant)
    sourced = time.perf_counter()
    solution = solve_system(A, f, series.solver, inside).remarking(remark)
    row: Row = {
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
    if not math.isfinite(row["u_max"] + solution.u.min()):
        raise TflapError("the solution overflows; scale the source down")
    exact = problem.exact_on(grid, inside, series.beta, series.lam)
    if exact is not None:
        error = A.apply(exact)
        error -= f
        if inside is not None:
            error *= inside
        row["truncation_linf"], row["truncation_l2"] = norms(error, grid.h)
        row["error_linf"], row["error_l2"] = norms(np.subtract(solution.u, exact, out=error), grid.h)
    return solution, inside, row


def _difference(u: Array, case: Case, coarser: Case, threads: int) -> Row:
    try:
        coarse = _solve(coarser, threads)[0]
    except TflapError:  # recorded on that case's own row
        return {}
    if not coarse.converged:
        return {}
    linf, l2 = difference_norms(u, coarse.u, case.grid.h)
    return {"difference_linf": linf, "difference_l2": l2, "difference_h": coarser.grid.h}
