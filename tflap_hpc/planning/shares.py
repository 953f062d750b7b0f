"""The division of a job array's work: a share of the cases for each task, and ranks for the merge."""

import heapq
from collections.abc import Iterable
from operator import attrgetter

from ..job.reader import Job
from .task import RANK_BYTES, CostOf, Task, costliest_first

_MERGE_RANKS = 4
_MERGE_COPIES = 2.5  # a merging rank holds so many times the largest case: its fields, a coarser one and the difference


def shares(tasks: Iterable[Task], count: int, cost_of: CostOf = Task.cost) -> list[list[Task]]:
    """Divide the tasks into shares of nearly equal cost. Each goes, costliest first, to the lightest share."""
    dealt: list[list[Task]] = [[] for _ in range(count)]
    loads = [(0, index) for index in range(count)]
    ranked = costliest_first(sorted(tasks, key=attrgetter("case.id")), cost_of)  # however the job lists them
    for task, seconds in zip(ranked.tasks, ranked.seconds.tolist(), strict=True):
        load, index = loads[0]
        dealt[index].append(task)
        heapq.heapreplace(loads, (load + round(seconds * 1e6), index))
    return dealt


def merge_ranks(job: Job) -> int:
    """The ranks for the merge: as many as a task has, or a few more, as far as a task's memory holds them."""
    slurm = job.slurm
    if slurm.merge_tasks or slurm.launcher or not slurm.array:  # a user's launcher may have its count written in
        return slurm.merge_tasks or slurm.ntasks or 1
    held = RANK_BYTES + _MERGE_COPIES * max(Task(case).cost().stored_bytes for case in job.cases)
    return max(1, int(min(max(slurm.ntasks, min(slurm.array, _MERGE_RANKS)), slurm.memory_bytes / held)))
