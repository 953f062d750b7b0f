"""The preparation of a run, on all the ranks: the cost of each task, and its row of the request."""

from collections.abc import Sequence
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from ..equations.interface import Cost
from ..job.row import row_of
from ..planning.task import Task
from ..resources import without_cycle_search
from ..store.parts.request import Page, pages_of
from ..store.records.workers import Workers, bundles

_MOST_TASKS = 2000  # for one call


class Prepared(NamedTuple):
    costs: dict[str, Cost]  # by case id
    pages: list[Page]

    def cost_of(self, task: Task) -> Cost:
        """The cost of a task. It is worked out anew for a series that has begun, or for a mesh that is renewed."""
        return (not task.known and self.costs.get(task.case.id)) or task.cost()


@without_cycle_search()
def prepare(tasks: Sequence[Task], workers: Workers) -> Prepared:
    ordered = sorted(tasks, key=attrgetter("case.series.id"))  # so that a call fills few pages
    work = list(bundles(ordered, [1] * len(ordered), workers.size, _MOST_TASKS))
    prepared = Prepared({}, [])
    for number, costs, pages in workers.map(_prepared, enumerate(work)):
        prepared.costs.update(
            zip((task.case.id for task in work[number]), map(Cost._make, costs.tolist()), strict=True)
        )
        prepared.pages.extend(pages)
    return prepared


def _prepared(work: tuple[int, list[Task]]) -> tuple[int, np.ndarray, list[Page]]:
    number, tasks = work
    return number, np.array([task.cost() for task in tasks]), pages_of(row_of(task.case) for task in tasks)
