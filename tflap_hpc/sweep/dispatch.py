"""Rank 0's loop: hand out batches until all are done or the run is stopped."""

from collections.abc import Callable

from ..planning.batches import Batch, Queue
from ..ranks.pool import RankPool
from .batch import run_batch
from .progress import Progress
from .saving import RunSettings

_TICK = 0.1


def work_through(
    queue: Queue, settings: RunSettings, pool: RankPool, progress: Progress, reason_to_stop: Callable[[], str]
) -> str:
    """Hand out the batches, and return the reason if the work stopped early.

    An error that is not a case's own stops the work, and is raised.
    """
    running: dict[int, Batch] = {}
    reason, failure, stopping = "", None, False
    while True:
        reason = reason or reason_to_stop()
        if (reason or failure) and not stopping:
            stopping = True
            pool.stop()
        while not stopping and pool.idle and (batch := queue.take(running.values())):
            running[pool.start(run_batch, settings, batch.tasks)] = batch
        if not running:
            break
        if reply := pool.reply(_TICK):
            batch = running.pop(reply.rank)
            failure = failure or reply.error
            if not reply.error:
                reason = reason or reply.value.signal
                progress.solved += reply.value.solved
                for task in reply.value.again:
                    queue.put_first(task)
                for task, cost, outcome in zip(batch.tasks, batch.costs, reply.value.outcomes, strict=False):
                    progress.finished(task.case, cost, *outcome)
        progress.refresh()
    if failure:
        raise failure
    return reason
