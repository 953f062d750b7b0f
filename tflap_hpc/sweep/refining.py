"""A series on one rank, from mesh to mesh, until it reaches its accuracy or gives up."""

import math

from ..job.identity import case_on
from ..job.keeping import Kept
from ..job.row import Row, grid_of, is_converged, kept_of, probed_points, result_of, verdict_cells, with_verdict
from ..numerics.grid import Grid
from ..planning.scaling import save_interval
from ..planning.task import LEAST_ROOM, Task
from ..refinement.verdict import Standing, Verdict, after_a_failure, judge, without_memory
from ..store.schema import Record
from .record import failure, reason_for, solve_case
from .saving import Orders, Unsaved


def refine(task: Task, orders: Orders, unsaved: Unsaved) -> Verdict | Task:
    """Its verdict, or the task that is left if its next mesh must wait for more memory."""
    series, base = task.case.series, task.case.grid
    rows = {row["h"]: row for row in task.known}
    # An earlier job's probes are recorded too, so that their limits improve with the others.
    probes = list(
        dict.fromkeys([*orders.probes, *sorted({point for row in task.known for point in probed_points(row)})])
    )

    def judged() -> Verdict:
        results = [result_of(rows[h]) for h in sorted(rows, reverse=True) if is_converged(rows[h])]
        return judge(series, base, orders.probes, results)

    try:
        verdict = judged()
    except Exception as error:  # choosing the first mesh is the first look at the problem
        verdict = Verdict(Standing.FAILED, note=reason_for(error), next=base)
    while grid := _next_mesh(verdict, rows, orders):
        case, coarser = case_on(series, grid), rows.get(min((h for h in rows if h > grid.h), default=0))
        cost, is_finest = case.cost(), grid.h <= min(rows, default=math.inf)
        kept = orders.kept if is_finest else min(orders.kept, Kept.ARRAYS)
        if cost.peak_bytes > max(orders.room.largest, LEAST_ROOM):
            verdict = without_memory(verdict._replace(next=grid), cost.peak_bytes, orders.room.largest)
            break
        if cost.peak_bytes > max(orders.room.share, task.reserved, LEAST_ROOM):
            return task._replace(known=tuple(rows[h] for h in sorted(rows, reverse=True)), reserved=cost.peak_bytes)
        unsaved.save(after=save_interval(orders.ranks) - cost.seconds)
        again = None  # the merge takes the difference between two meshes only if it has both solutions
        if coarser and is_finest and min(kept, kept_of(coarser)) < Kept.SOLUTION:
            again = case_on(series, grid_of(coarser))
        row, fields = solve_case(Task(case, again), probes, kept, orders.threads)
        rows[grid.h] = row
        verdict = judged() if is_converged(row) else after_a_failure(verdict._replace(next=grid), row["message"])
        unsaved.add(Record(with_verdict(row, series.accuracy, verdict), fields))
    if not rows:
        rows[base.h] = failure(case_on(series, base), verdict.note, orders.kept)
        unsaved.add(Record(with_verdict(rows[base.h], series.accuracy, verdict), {}))
    finest = with_verdict(rows[min(rows)], series.accuracy, verdict)
    unsaved.amendments[finest["case_id"]] = verdict_cells(finest)
    return verdict


def _next_mesh(verdict: Verdict, rows: dict[float, Row], orders: Orders) -> Grid | None:
    """When the series has ended, that is its finest again if more of it is wanted than was stored."""
    if verdict.standing is Standing.GOING:
        return verdict.next
    finest = rows.get(min(rows, default=0))
    is_lacking = finest and is_converged(finest) and kept_of(finest) < orders.kept
    return grid_of(finest) if finest and is_lacking else None
