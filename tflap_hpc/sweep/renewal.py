"""Stored cases of an earlier revision of the method: each is confirmed as it is, or solved again."""

from collections.abc import Sequence
from typing import NamedTuple

from ..equations.interface import Case
from ..equations.revisions import REVISION, lacks_its_errors
from ..equations.solving.review import reviewed
from ..job.reader import Job
from ..job.row import Row, grid_of, is_outdated, is_refined
from ..planning.task import Task
from ..store.records.workers import ALONE, Workers, bundles
from ..store.schema import Amendments

_BUNDLE = 500


class Renewal(NamedTuple):
    confirmed: Amendments  # by case id, the cells that it gains
    again: list[Task]

    def besides(self, unfinished: Sequence[Task]) -> list[Task]:
        """All the tasks to solve: these unfinished ones, and the renewals."""
        if not self.again:
            return list(unfinished)
        return list({task.case.id: task for task in (*self.again, *unfinished)}.values())


def renewal(job: Job, tasks: Sequence[Task], rows: dict[str, Row], workers: Workers = ALONE) -> Renewal:
    """Sort out the outdated cases of these tasks.

    A mesh that the job no longer lists goes with its series' first case.
    """
    if not any(map(is_outdated, rows.values())):
        return Renewal({}, [])
    own = {task.case.id: task for task in tasks}
    listed = {case.id for case in job.cases}
    first = {case.series.id: case for case in reversed(job.cases)}
    old = []
    for case_id, row in rows.items():
        if is_outdated(row) and not is_refined(row):  # a series that is refined renews its own
            leader = first.get(row["series_id"])
            if case_id in own:
                old.append(own[case_id])
            elif case_id not in listed and leader and leader.id in own:
                old.append(Task(Case(leader.series, grid_of(row), case_id)))
    may_hold = (task.case for task in old if not lacks_its_errors(rows[task.case.id]))
    cases = sorted(may_hold, key=lambda case: (case.series.problem_id, case.grid.nx))
    work = bundles(cases, [1] * len(cases), workers.size, _BUNDLE)
    confirmed = {case_id: cells for some in workers.map(_confirmed, work) for case_id, cells in some.items()}
    return Renewal(confirmed, [task for task in old if task.case.id not in confirmed])


def _confirmed(cases: list[Case]) -> Amendments:
    return {
        case.id: {**cells, "method_revision": REVISION, "series_id": case.series.id}
        for case in cases
        if (cells := reviewed(case)) is not None
    }
