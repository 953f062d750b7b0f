"""The Slurm job that this run is inside, if any: its time limit, and requeueing it."""

import math
import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from ..job.slurm_block import Slurm
from . import commands

TIME_LIMIT = "the time limit"

_LAST_CHANCE = 5  # a job is requeued at the latest so many seconds before its limit


class Identity(NamedTuple):
    """A Slurm job. Only its id is read from the environment, since other variables may be left from a parent job."""

    job_id: str = ""
    name: str = ""  # for Slurm's commands: ARRAY_TASK in an array, where one task's id also names all of them
    restarts: int = 0


class Allocation:
    """A watch on the time limit. It goes by the clock too, since some launchers never pass on Slurm's warning."""

    def __init__(self, settings: Slurm, say: Callable[[str], None]) -> None:
        self._settings, self._say = settings, say
        self.identity = Identity(os.environ.get("SLURM_JOB_ID", ""))
        self._end = self._stop = math.inf
        self._once = threading.Lock()
        self._look()

    def _look(self) -> None:
        if state := self.identity.job_id and commands.state_of(self.identity.job_id):
            self.identity = Identity(self.identity.job_id, state.name, state.restarts)
            if state.left is not None and state.limit:
                self._end = time.monotonic() + state.left
                self._stop = self._end - self._settings.margin(state.limit)

    def reason_to_stop(self) -> str:
        if time.monotonic() < self._stop:
            return ""
        self._look()  # the limit may have been raised
        return TIME_LIMIT if time.monotonic() >= self._stop - 2 else ""

    @contextmanager
    def requeue_after(self, is_out_of_time: Callable[[], bool], progressed: bool) -> Iterator[None]:
        """Requeue, if the job asks for it, after the block or just before the limit cuts the block short."""
        if not (self.identity.job_id and self._settings.requeue and is_out_of_time()):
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
        if not self.identity.name:
            self._look()
        name, restarts, most = self.identity.name, self.identity.restarts, self._settings.max_requeues
        if not name:
            self._say("not requeued: squeue does not answer on this node; submit again to go on")
        elif not progressed:
            self._say("not requeued: no case finished in this allocation; raise slurm.time and submit again")
        elif restarts >= most:
            self._say(f"not requeued: slurm.max_requeues is {most}; submit again to go on")
        else:
            self._say(f"requeueing job {name} ({restarts + 1} of at most {most})")
            if complaint := commands.requeue(name):
                self._say(f"not requeued: {complaint}; submit again to go on")
