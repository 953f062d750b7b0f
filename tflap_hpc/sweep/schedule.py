"""Who solves what: shares for the tasks of an array, and batches for the ranks of a run."""

import heapq
from collections import deque
from collections.abc import Iterable
from typing import NamedTuple

from ..job.reader import Job
from .cost import MERGE_BYTES, RANK_BYTES, peak_bytes, seconds
from .resources import Room
from .scaling import SHORTEST_BATCH, longest_batch
from .task import Task

_MERGE_RANKS = 4


class Batch(NamedTuple):
    tasks: list[Task]
    costs: list[float]
    memory: float


def _costliest_first(tasks: Iterable[Task]) -> list[tuple[float, Task]]:
    return sorted(((seconds(task), task) for task in tasks), key=lambda pair: (-round(pair[0], 9), pair[1].case.id))


def shares(tasks: Iterable[Task], count: int) -> list[list[Task]]:
    """`count` shares of nearly equal cost. Each task goes, costliest first, to the lightest share."""
    dealt: list[list[Task]] = [[] for _ in range(count)]
    loads = [(0, index) for index in range(count)]
    for cost, task in _costliest_first(tasks):
        load, index = loads[0]
        dealt[index].append(task)
        heapq.heapreplace(loads, (load + round(cost * 1e6), index))
    return dealt


class Queue:
    """Batches, costliest first. They shrink towards the end, so that the ranks finish together."""

    def __init__(self, tasks: Iterable[Task], ranks: int, room: Room) -> None:
        ordered = _costliest_first(tasks)
        self.total = left = sum(cost for cost, _ in ordered)
        shortest = min(SHORTEST_BATCH, self.total / (4 * ranks))
        longest = longest_batch(ranks)
        self._room = room
        self._batches: deque[Batch] = deque()
        members: list[Task] = []
        costs: list[float] = []
        load = 0.0
        for index, (cost, task) in enumerate(ordered, 1):
            members.append(task)
            costs.append(cost)
            load += cost
            if index == len(ordered) or load + ordered[index][0] > min(longest, max(shortest, left / (4 * ranks))):
                held = 8 * sum(member.case.grid.size for member in members[1:])
                self._batches.append(Batch(members, costs, held + max(map(peak_bytes, members))))
                members, costs, left, load = [], [], left - load, 0.0
        self._is_roomy = all(room.ranks_per_node * batch.memory <= room.memory for batch in self._batches)

    def take(self, running: Iterable[Batch]) -> Batch | None:
        """The next batch, or the cheapest if the next might not fit in memory beside those running."""
        if self._is_roomy:  # and a look at each of a thousand running batches is saved
            running = ()
        largest = heapq.nlargest(self._room.ranks_per_node - 1, (batch.memory for batch in running))
        for end, pop in ((0, self._batches.popleft), (-1, self._batches.pop)):
            if self._batches and (not largest or self._batches[end].memory + sum(largest) <= self._room.memory):
                return pop()
        return None


def merge_ranks(job: Job) -> int:
    """For the merge after an array: as many as a task has, or a few more, as far as a task's memory holds them."""
    slurm = job.slurm
    if slurm.merge_tasks or slurm.launcher:  # a launcher of the user's own may have its count written in
        return slurm.merge_tasks or slurm.ntasks or 1
    held = RANK_BYTES + MERGE_BYTES * max(case.grid.size for case in job.cases)
    return max(1, int(min(max(slurm.ntasks, min(slurm.array, _MERGE_RANKS)), slurm.memory_bytes / held)))
