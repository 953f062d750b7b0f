"""Rank 0's loop: hand batches to the other ranks and to a thread of its own until done or stopped."""

import threading
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from contextlib import suppress

from .batch import Orders, Report, run_batch
from .progress import Progress
from .schedule import Batch, Queue

_TICK = 0.1


def work_through(
    queue: Queue,
    orders: Orders,
    pool: Executor | None,
    ranks: int,
    progress: Progress,
    reason_to_stop: Callable[[], str],
) -> tuple[str, Exception | None]:
    """Returns why the work stopped early, if it did, and the first error that was not a case's own."""
    running: dict[Future[Report], Batch] = {}
    mine: Future[Report] | None = None
    stopping = threading.Event()
    reason, failure = "", None
    with ThreadPoolExecutor(1) as own:
        try:
            while True:
                reason = reason or reason_to_stop()
                if (reason or failure) and not stopping.is_set():
                    stopping.set()
                    with suppress(OSError):  # then the other ranks stop after their batch
                        orders.stop_file.parent.mkdir(exist_ok=True)
                        orders.stop_file.touch()
                while not stopping.is_set() and len(running) < ranks:
                    batch = queue.take(list(running.values()))
                    if batch is None:
                        break
                    if pool and mine in running:
                        running[pool.submit(run_batch, orders, batch.tasks)] = batch
                    else:
                        mine = own.submit(run_batch, orders, batch.tasks, stopping.is_set)
                        running[mine] = batch
                if not running:
                    return reason, failure
                for future in wait(running, _TICK, FIRST_COMPLETED).done:
                    batch = running.pop(future)
                    try:
                        report = future.result()
                    except Exception as error:
                        failure = failure or error
                        continue
                    reason = reason or report.signal
                    for task, cost, outcome in zip(batch.tasks, batch.costs, report.outcomes, strict=False):
                        progress.finished(task.case, cost, *outcome)
                progress.refresh()
        finally:
            stopping.set()
            with suppress(OSError):
                orders.stop_file.unlink()
