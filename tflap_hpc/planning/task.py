"""A case, with what is to be done besides solving it."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from ..job.case import Case
from ..job.reader import Job
from ..job.row import Row, probed_points


class Task(NamedTuple):
    case: Case
    # The merge takes differences between meshes from stored solutions. Where none are kept, the rank
    # solves the next coarser case again and takes the difference itself.
    coarser: Case | None = None


def tasks_of(job: Job) -> list[Task]:
    coarser = {}
    if not job.store_solution:
        ordered = sorted(job.cases, key=lambda case: (case.series_id, case.grid.nx))
        coarser = {fine.id: coarse for coarse, fine in pairwise(ordered) if coarse.series_id == fine.series_id}
    return [Task(case, coarser.get(case.id)) for case in job.cases]


def unfinished(job: Job, tasks: Sequence[Task], rows: dict[str, Row]) -> list[Task]:
    """Those that are absent, failed, or stored without something that the job now asks for.

    A case that did not converge is finished: the same settings would give the same result again.
    """

    def is_finished(row: Row | None) -> bool:
        if row is None or row["status"] == "failed":
            return False
        return bool(row["has_solution"]) or not (job.store_solution or set(job.probes) - probed_points(row))

    return [task for task in tasks if not is_finished(rows.get(task.case.id))]
