"""A series on one rank, from mesh to mesh, until it reaches its accuracy or gives up."""

import math

from ..equations.costs.measuring import cost_with
from ..equations.functionals.wanted import Wanted
from ..equations.interface import Case
from ..equations.limits.trend import MeshResult
from ..job.identity import case_on
from ..job.keeping import Kept
from ..job.row import (
    Row,
    fields_of,
    grid_of,
    holds_all_arrays,
    is_converged,
    kept_of,
    result_of,
    verdict_cells,
    with_verdict,
)
from ..planning.scaling import save_interval
from ..planning.task import LEAST_ROOM, Task
from ..refinement.loop import LacksMemory, Refinement
from ..refinement.verdict import Standing, Verdict
from ..store.schema import Record
from .record import failure, reason_for, solve_case
from .remeasuring import remeasured
from .saving import RunSettings, Unsaved


def refine(task: Task, settings: RunSettings, unsaved: Unsaved) -> Verdict | Task:
    """Refine a series. Return its verdict, or the task that is left if its next mesh must wait for more memory."""
    series, base = task.case.series, task.case.grid
    rows, wanted = {row["h"]: row for row in task.known}, settings.wanted.of(series.facts())
    try:
        if rows and (gained := remeasured(rows[min(rows)], wanted, settings.output)):
            rows[min(rows)] = {**rows[min(rows)], "quantities": gained.row["quantities"]}
            unsaved.add_quantities(gained)
        refinement = Refinement(series, base, wanted, list(map(result_of, rows.values())))
    except Exception as error:  # choosing the first mesh is the first look at the problem
        return _ended(task, Verdict(Standing.FAILED, note=reason_for(error)), rows, settings, unsaved)
    # An earlier job's quantities are recorded too, so that their limits improve with the others.
    keys = (key for row in task.known for key in row["quantities"])
    recorded = wanted.joined(Wanted.behind(keys, [name for row in task.known for name in fields_of(row)]))
    records: list[Record] = []
    needed = 0.0  # the bytes of a mesh that has to wait for them

    def solve(case: Case, tolerance: float) -> MeshResult | None:
        nonlocal needed
        cost = cost_with(recorded.functionals, case)
        if cost.peak_bytes > max(settings.room.largest, LEAST_ROOM):
            raise LacksMemory(case.grid, cost.peak_bytes, settings.room.largest)
        if cost.peak_bytes > max(settings.room.share, task.reserved, LEAST_ROOM):
            needed = cost.peak_bytes
            return None
        unsaved.save(after=save_interval(settings.ranks) - cost.seconds)
        records[:] = [_solved(Task(case_on(series, case.grid), tolerance=tolerance), rows, recorded, settings)]
        return result_of(records[0].row)

    def lacks_arrays() -> bool:
        """Whether the job wants more of the finest case than was stored."""
        return all(map(is_converged, rows.values())) and not holds_all_arrays(rows[min(rows)], wanted, settings.kept)

    for _ in refinement.run(solve, lacks_arrays):
        row, fields = records.pop()
        if is_converged(row) or row["h"] not in rows:
            rows[row["h"]] = row
        unsaved.add(Record(with_verdict(row, series.accuracy, refinement.verdict), fields))
    if needed:
        return task._replace(known=tuple(rows[h] for h in sorted(rows, reverse=True)), reserved=needed)
    return _ended(task, refinement.verdict, rows, settings, unsaved)


def _solved(task: Task, rows: dict[float, Row], wanted: Wanted, settings: RunSettings) -> Record:
    case = task.case
    is_finest = case.grid.h <= min(rows, default=math.inf)
    kept = settings.kept if is_finest else min(settings.kept, Kept.ARRAYS)
    if old := rows.get(case.grid.h):  # the new record may replace that one, and must keep as much
        kept = max(kept, kept_of(old))
    coarser = rows.get(min((h for h in rows if h > case.grid.h), default=0))
    again = None  # the merge takes the difference between two meshes only if it has both solutions
    if coarser and is_finest and min(kept, kept_of(coarser)) < Kept.SOLUTION:
        again = case_on(case.series, grid_of(coarser))
    return solve_case(task._replace(coarser=again), wanted, kept, settings.threads)


def _ended(task: Task, verdict: Verdict, rows: dict[float, Row], settings: RunSettings, unsaved: Unsaved) -> Verdict:
    """Put the verdict on the finest case. A series without any case gets one that failed.

    The verdict that is returned for a series that met its accuracy has any warning of that case as its note.
    """
    series, base = task.case.series, task.case.grid
    if not rows:
        rows[base.h] = failure(case_on(series, base), verdict.note, settings.kept)
        unsaved.add(Record(with_verdict(rows[base.h], series.accuracy, verdict), {}))
    finest = with_verdict(rows[min(rows)], series.accuracy, verdict)
    unsaved.amendments[finest["case_id"]] = verdict_cells(finest)
    return verdict._replace(note=finest["message"]) if verdict.standing is Standing.MET else verdict
