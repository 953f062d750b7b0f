"""Batches of cases for the ranks of a run."""

import heapq
from collections import deque
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..ranks.node import Room
from .scaling import SHORTEST_BATCH, longest_batch
from .task import CostOf, Task, costliest_first

_BATCHES_LEFT = 4  # each rank still has at least so many batches ahead, as far as the cases allow


class Batch(NamedTuple):
    tasks: list[Task]
    costs: list[float]  # nominal seconds
    memory: float


class Queue:
    """The batches of a run, with the costliest first.

    They shrink towards the end, so that the ranks finish together.
    """

    def __init__(self, tasks: Iterable[Task], ranks: int, room: Room, cost_of: CostOf = Task.cost) -> None:
        ordered, seconds, peak_bytes, stored_bytes = costliest_first(tasks, cost_of)
        before = np.append(0, np.cumsum(seconds))
        self.total = float(before[-1])
        shortest, longest = min(SHORTEST_BATCH, self.total / (_BATCHES_LEFT * ranks)), longest_batch(ranks)
        self._room = room
        self._batches: deque[Batch] = deque()
        start = 0
        while start < len(ordered):
            limit = min(longest, max(shortest, (self.total - before[start]) / (_BATCHES_LEFT * ranks)))
            stop = max(start + 1, int(before.searchsorted(before[start] + limit, "right")) - 1)
            most = before[start] + 2 * max(limit, seconds[start])  # tasks that share a source stay together, up to that
            while stop < len(ordered) and ordered[stop].shares_its_source and before[stop + 1] <= most:
                stop += 1
            members = ordered[start:stop]
            memory = float(peak_bytes[start:stop].max() + stored_bytes[start + 1 : stop].sum())
            if any(member.case.series.accuracy for member in members):
                memory = max(memory, room.share)
            self._batches.append(Batch(members, seconds[start:stop].tolist(), memory))
            start = stop
        self._is_roomy = all(batch.memory <= room.share for batch in self._batches)

    def put_first(self, task: Task) -> None:
        """Put a series at the front that came back for more memory than a rank's share."""
        self._batches.appendleft(Batch([task], [task.cost().seconds], task.reserved))
        self._is_roomy = False

    def take(self, running: Iterable[Batch]) -> Batch | None:
        """The next batch, or the cheapest if the next might not fit in memory beside those running."""
        if self._is_roomy:  # and a look at each of a thousand running batches is saved
            running = ()
        largest = heapq.nlargest(self._room.ranks_per_node - 1, (batch.memory for batch in running))
        for end, pop in ((0, self._batches.popleft), (-1, self._batches.pop)):
            if self._batches and (not largest or self._batches[end].memory + sum(largest) <= self._room.memory):
                return pop()
        return None
