"""Running a job: serially, under a launcher, or on ranks started here."""

import os
import shutil
import sys
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

from ..errors import TflapError
from ..files.paths import expanded
from ..job.locating import locate
from ..job.reader import Job, load_job
from ..problems.formulas import scalars
from ..problems.formulas.scalars import named
from ..ranks import launcher, mpi, signals
from ..ranks.launch import Ended, launch
from ..ranks.pool import RankPool, lead
from ..resources import environment_count
from .options import RunOptions
from .outcome import Outcome
from .progress import say

_SOLVER = "tflap_hpc.numerics.solvers.system"  # loaded before any work, so that its BLAS can be limited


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

    Bad input raises TflapError. A case that fails does not, so look at the Outcome.

    Parameters
    ----------
    job
        The path of the job file.
    output
        The result file, in place of the job's own.
    ranks
        How many MPI ranks to start. Under a launcher leave it out, and call this on every rank.
    overrides
        Settings like "sweep.h=1/8", as `--set` takes them.
    shard
        (index, count), to solve only one share of the job.
    merge
        False leaves the results in parts, for `tflap collect`.
    threads
        For each rank's transforms. With 0, that follows `slurm.cpus_per_task`.
    quiet
        True shows no progress.

    Examples
    --------
    >>> from tflap_hpc import run_job
    >>> run_job("configs/quickstart.yaml", "coarse.h5", overrides=["sweep.h=1/4"], quiet=True).exit_status
    0
    """
    job, overrides = named("job", scalars.path, job), named("overrides", scalars.texts, overrides)
    output = None if output is None else named("output", scalars.path, output)
    ranks = None if ranks is None else named("ranks", scalars.count, ranks)
    threads, shard = named("threads", partial(scalars.count, least=0), threads), named("shard", _shard, shard)
    merge, quiet = named("merge", scalars.flag, merge), named("quiet", scalars.flag, quiet)
    columns = shutil.get_terminal_size().columns if sys.stderr.isatty() else 0
    options = RunOptions(shard, merge, threads, quiet, columns)
    with signals.caught():
        comm, to_start = join(ranks, quiet)
        if to_start:
            loaded = load_job(job, overrides, output)
            options = options._replace(threads=threads or _threads_within_fewer_tasks(to_start))
            try:
                return launch(to_start, partial(_run, loaded, options), f"{__package__}.stages", _SOLVER)
            except Ended as end:
                from .status import status

                return replace(status(loaded, loaded.output), stopped=str(end))
        from ..numerics.linalg.blas import one_thread
        from .stages import run_stages

        import_module(_SOLVER)
        with one_thread():  # one BLAS thread keeps results identical however the cores are shared out
            return lead(comm, lambda pool: run_stages(load_job(job, overrides, output), options, pool))


def _shard(pair: Any) -> tuple[int, int]:
    if not isinstance(pair, tuple | list) or len(pair) != 2:
        raise TflapError(f"{str(pair)[:60]} is not a pair; give (index, count), like (0, 4)")
    index, count = scalars.count(pair[0], least=0), scalars.count(pair[1])
    if index >= count:
        raise TflapError(f"there is no shard {index} of {count}; count them from 0, like 0/4 to 3/4")
    return index, count


def _threads_within_fewer_tasks(ranks: int) -> int:
    """The threads for ranks that outnumber Slurm's tasks, and so share their processors. Otherwise 0, for no limit."""
    tasks, granted = environment_count("SLURM_NTASKS") or 1, environment_count("SLURM_CPUS_PER_TASK")
    return max(1, granted * tasks // ranks) if granted and ranks > tasks else 0


def _run(job: Job, options: RunOptions, pool: RankPool) -> Outcome:
    from .stages import run_stages  # the launching process loads no solver, so that the ranks start sooner

    return run_stages(job, options, pool)


def join(ranks: int | None, quiet: bool, serial_is_fine: bool = False) -> tuple[Any, int]:
    """The ranks that a launcher started, or else how many are to be started; (None, 0) for a serial run."""
    comm = launcher.join(serial_is_meant=serial_is_fine or ranks is not None)
    if comm and ranks not in (None, comm.size):
        raise TflapError(f"a launcher already started {comm.size} ranks; leave out -n {ranks}")
    if not mpi.library() and ranks != 1 and not quiet:
        say(f"no MPI library was found, so this run is serial; for more ranks, {mpi.NO_MPI}")
    return comm, ranks if not comm and ranks and ranks > 1 and mpi.library() else 0


def collect(
    path: Path, overrides: Sequence[str], output: Path | None, others: Sequence[Path], ranks: int | None
) -> tuple[int, Outcome]:
    """Merge on the launcher's ranks or on so many new ones: the cases added, and where the job then stands."""
    from . import status

    def located() -> tuple[Job | None, Path, list[Path]]:
        return *locate(path, overrides, output, say, bool(others)), [expanded(other, say) for other in others]

    comm, to_start = join(ranks, quiet=ranks is None, serial_is_fine=True)
    if not to_start:
        return lead(comm, lambda pool: status.collect(*located(), pool))
    job, file, sources = located()
    try:
        return launch(to_start, partial(status.collect, job, file, sources), status.__name__)
    except Ended as end:
        return 0, replace(status.status(job, file), stopped=str(end))
