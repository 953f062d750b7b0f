"""The Slurm job that this run is inside, if any: its time limit, and requeueing it."""

import math
import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ..job.slurm_block import Slurm
from . import commands

TIME_LIMIT = "the time limit"

_LAST_CHANCE = 5  # seconds before the limit


class Allocation:
    """Watches the clock as well as waiting for Slurm's warning signal, which some launchers never pass on."""

    def __init__(self, settings: Slurm, say: Callable[[str], None]) -> None:
        self._settings, self._say = settings, say
        self._id = os.environ.get("SLURM_JOB_ID", "")
        if "SLURM_ARRAY_JOB_ID" in os.environ:  # one task's own id also names the whole array
            self._id = f"{os.environ['SLURM_ARRAY_JOB_ID']}_{os.environ.get('SLURM_ARRAY_TASK_ID')}"
        self._end = self._stop = math.inf
        self._once = threading.Lock()
        self._look()

    def _look(self) -> None:
        if times := self._id and commands.seconds_left(self._id):
            self._end = time.monotonic() + times[0]
            self._stop = self._end - self._settings.margin(times[1])

    def reason_to_stop(self) -> str:
        if time.monotonic() < self._stop:
            return ""
        self._look()  # the limit may have been raised
        return TIME_LIMIT if time.monotonic() >= self._stop - 2 else ""

    @contextmanager
    def requeue_after(self, is_out_of_time: Callable[[], bool], progressed: bool) -> Iterator[None]:
        """Requeue, if the job asks for it, after the block or just before the limit cuts the block short."""
        if not (self._id and self._settings.requeue and is_out_of_time()):
            yield
            return

        def requeue() -> None:
            if is_out_of_time() and self._once.acquire(blocking=False):
                self._requeue(progressed)

        timer = threading.Timer(min(86400, max(1, self._end - _LAST_CHANCE - time.monotonic())), requeue)
        timer.start()
        try:
            yield
        finally:
            timer.cancel()
        requeue()

    def _requeue(self, progressed: bool) -> None:
        restarts, most = int(os.environ.get("SLURM_RESTART_COUNT") or 0), self._settings.max_requeues
        if not progressed:
            self._say("not requeued: no case finished in this allocation; raise slurm.time and submit again")
        elif restarts >= most:
            self._say(f"not requeued: slurm.max_requeues is {most}; submit again to go on")
        else:
            self._say(f"requeueing job {self._id} ({restarts + 1} of at most {most})")
            if complaint := commands.requeue(self._id):
                self._say(f"not requeued: {complaint}; submit again to go on")
