"""One case, from its parameters to its record."""

import time
from collections.abc import Sequence

from ..equations.interface import REVISION, answer
from ..errors import TflapError
from ..job.case import Case
from ..job.row import Row, SeriesCells, as_row
from ..numerics.convergence.norms import difference_norms
from ..numerics.grid import Array, Point
from ..planning.task import Task
from ..store.schema import Record


def solve_case(task: Task, probes: Sequence[Point], store_solution: bool, threads: int) -> Record:
    """Never raises an Exception: a case that goes wrong gives a record that says why."""
    case, started = task.case, time.time()
    try:
        solution, measures, fields, quantities = answer(case.setting(threads)._replace(probes=probes))
        row = as_row({**case.parameters(), **measures, "quantities": quantities})
        if task.coarser and solution.converged:
            row = as_row({**row, **_difference(solution.u, case, task.coarser, threads)})
        row["has_solution"] = int(store_solution)
    except Exception as error:
        reason = str(error) if isinstance(error, TflapError) else f"{type(error).__name__}: {error}"
        row, fields = failure(case, reason), {}
    row["started"], row["finished"] = started, time.time()
    return Record(row, {name: field for name, field in fields.items() if store_solution or not field.is_solution})


def failure(case: Case, reason: str) -> Row:
    row = as_row(case.parameters())
    row.update({"status": "failed", "message": reason, "has_solution": 0, "quantities": {}, "unknowns": case.grid.size})
    row["method_revision"] = REVISION
    row["started"] = row["finished"] = time.time()
    return row


def _difference(u: Array, case: Case, coarser: Case, threads: int) -> SeriesCells:
    try:
        coarse = answer(coarser.setting(threads)._replace(compare=False)).solution
    except TflapError:  # recorded on that case's own row
        return {}
    if not coarse.converged:
        return {}
    linf, l2 = difference_norms(u, coarse.u, case.grid.h)
    return {"difference_linf": linf, "difference_l2": l2, "difference_h": coarser.grid.h}
