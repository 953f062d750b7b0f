"""What a task costs: its equation's prediction, and the coarser case that it may solve again."""

from collections.abc import Iterable

from ..equations.interface import Cost, predict
from .task import Task

RANK_BYTES = 105e6  # an idle rank: Python, NumPy, SciPy, HDF5 and MPI


def cost_of(task: Task) -> Cost:
    own = predict(task.case.setting())
    if task.coarser is None:
        return own
    coarser = predict(task.coarser.setting())
    return own._replace(seconds=own.seconds + coarser.seconds, peak_bytes=own.peak_bytes + coarser.stored_bytes)


def seconds(task: Task) -> float:
    return cost_of(task).seconds


def peak_bytes(task: Task) -> float:
    return cost_of(task).peak_bytes


def costliest_first(tasks: Iterable[Task]) -> list[tuple[Cost, Task]]:
    """In an order that is the same on every machine."""
    costed = ((cost_of(task), task) for task in tasks)
    return sorted(costed, key=lambda pair: (-round(pair[0].seconds, 9), pair[1].case.id))
