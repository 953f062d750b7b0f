"""One case, from its parameters to its record."""

import time

from ..equations.answer import Status
from ..equations.functionals.wanted import Wanted
from ..equations.interface import Case, SolveOptions
from ..equations.revisions import REVISION
from ..errors import TflapError
from ..job.keeping import Kept
from ..job.row import Row, SeriesCells, row_of
from ..numerics.arrays import Array
from ..numerics.convergence.norms import difference_between
from ..planning.task import Task
from ..store.schema import Record


def solve_case(task: Task, wanted: Wanted, kept: Kept, threads: int) -> Record:
    """Solve a case and make its record. It never raises an Exception: a failure gives a record that says why."""
    case, started = task.case, time.time()
    try:
        own = wanted.for_series(case.series)
        solution, measures, fields, quantities = own.solve(
            case, SolveOptions(threads=threads, tolerance=task.tolerance)
        )
        row: Row = {**row_of(case), **measures, "quantities": quantities}
        if task.coarser and solution.converged:
            row = {**row, **_difference(solution.u, case, task.coarser, threads, task.tolerance)}
        row["has_arrays"], row["has_solution"] = int(kept >= Kept.ARRAYS), int(kept is Kept.SOLUTION)
    except Exception as error:
        row, fields = failure(case, reason_for(error), kept), {}
    row["started"], row["finished"] = started, time.time()
    needed = {name: Kept.SOLUTION if field.is_solution else Kept.ARRAYS for name, field in fields.items()}
    return Record(row, {name: field for name, field in fields.items() if kept >= needed[name]})


def reason_for(error: Exception) -> str:
    return str(error) if isinstance(error, TflapError) else f"{type(error).__name__}: {error}"


def failure(case: Case, reason: str, kept: Kept) -> Row:
    row = row_of(case)
    row.update(
        {"status": Status.FAILED, "message": reason, "has_solution": 0, "quantities": {}, "unknowns": case.grid.size}
    )
    row["method_revision"], row["has_arrays"] = REVISION, int(kept >= Kept.ARRAYS)
    row["started"] = row["finished"] = time.time()
    return row


def _difference(u: Array, case: Case, coarser: Case, threads: int, tolerance: float) -> SeriesCells:
    try:
        coarse = coarser.solve(SolveOptions(errors=False, threads=threads, tolerance=tolerance)).solution
    except TflapError:  # recorded on that case's own row
        return {}
    if not coarse.converged:
        return {}
    linf, l2 = difference_between(u, coarse.u, case.grid, coarse.sampler.grid)
    return {"difference_linf": linf, "difference_l2": l2, "difference_h": coarser.grid.h}
