"""Running a job: serially, under a launcher, or on ranks started here."""

import os
import shutil
import sys
import traceback
from collections.abc import Callable, Iterable
from contextlib import nullcontext
from typing import Any

from ..errors import TflapError
from ..job.reader import Job, load_job
from . import signals, world
from .options import Options
from .outcome import Outcome
from .progress import say


def run_job(
    job: str | os.PathLike[str],
    output: str | os.PathLike[str] | None = None,
    *,
    ranks: int | None = None,
    overrides: Iterable[str] = (),
    shard: tuple[int, int] = (0, 1),
    merge: bool = True,
    threads: int = 0,
    quiet: bool = False,
) -> Outcome:
    """Solve every case of a job file that its result file does not yet hold.

    output: replaces the job's own.  ranks: start this many MPI ranks; under a launcher leave it out,
    and call this on every rank.  overrides: key.path=value settings.  shard: (index, count), to solve
    one share of the job.  merge: False leaves the results in parts.  threads: for each rank's transforms.

    Bad input raises TflapError. A case that fails does not: look at the Outcome.
    """
    if (ranks is not None and ranks < 1) or threads < 0:
        raise TflapError("the numbers of ranks and of threads must be 1 or more")
    if not 0 <= shard[0] < shard[1]:
        raise TflapError(f"there is no shard {shard[0]} of {shard[1]}; count them from 0, like 0/4 to 3/4")
    columns = shutil.get_terminal_size().columns if sys.stderr.isatty() else 0
    options = Options(shard, merge, threads, quiet, columns)
    with signals.caught():
        comm = world.join(serial_is_meant=ranks is not None)
        if comm and ranks not in (None, comm.size):
            raise TflapError(f"a launcher already started {comm.size} ranks; leave out -n {ranks}")
        if not world.library() and ranks != 1 and not quiet:
            say(f"no MPI library was found, so this run is serial; for more ranks, {world.NO_MPI}")
        if not comm and ranks and ranks > 1 and world.library():
            from .launch import launch

            return launch(load_job(job, overrides, output), ranks, options)
        return run_on(comm, lambda: (load_job(job, overrides, output), options))


def run_on(comm: Any, read_request: Callable[[], tuple[Job, Options]]) -> Outcome:
    """Called by every rank of `comm`, or with None for a serial run. Only rank 0 reads the job."""
    result: Outcome | TflapError | None = None
    try:
        from threadpoolctl import threadpool_limits

        from .coordinate import coordinate
        from .resources import Host

        hosts = comm.gather(Host.here()) if comm else [Host.here()]
        # One BLAS thread keeps results identical however the cores are shared out.
        with threadpool_limits(1), world.executor(comm) if comm else nullcontext() as pool:
            if hosts:
                try:
                    result = coordinate(*read_request(), pool, hosts)
                except TflapError as error:
                    result = error
        result = comm.bcast(result) if comm else result
    except BaseException:
        if comm:  # the other ranks would wait for ever
            traceback.print_exc()
            comm.Abort(2)
        raise
    if isinstance(result, TflapError):
        raise result
    assert result is not None
    return result
