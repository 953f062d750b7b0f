"""The commands `run`, `plan`, `submit`, `status` and `collect`."""

import os
import sys
import time
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path

from ..errors import TflapError
from ..files.paths import expanded
from ..job.locating import locate
from ..job.reader import Job, load_job
from ..job.row import domains_in_words, row_of
from ..numerics.mesh.grid import spell_h
from ..ranks import launcher, mpi
from ..sweep.outcome import FELL_SHORT, STOPPED, Outcome
from ..sweep.progress import say
from ..text import spell_bytes, spell_digits, spell_seconds

_STOPS = {"SIGINT": "Ctrl-C", "SIGTERM": "a TERM signal", "SIGUSR1": "the time-limit warning (USR1)"}


def _show(outcome: Outcome) -> None:
    series = outcome.series
    if total := series.met + series.short + series.left:
        digits = f" ({spell_digits(series.reached)} or more)" if series.met else ""
        counts = f"{series.met:,} of {total:,} series reached their accuracy{digits}"
        print(f"{outcome.output}: {counts}, {series.short:,} {FELL_SHORT}, {series.left:,} left")
    counts = f"{outcome.converged:,} of {outcome.total - series.left:,} cases converged"
    if outcome.not_converged:
        counts += f", {outcome.not_converged:,} not converged"
    if outcome.total > series.left or not total:
        print(f"{outcome.output}: {counts}, {outcome.failed:,} failed, {outcome.left - series.left:,} left")
    for failure in outcome.failures:
        print(f"  {failure}")
    if more := outcome.failed + outcome.not_converged + series.short - len(outcome.failures):
        print(f"  and {more:,} more; `tflap export` lists them all")
    if outcome.unmerged:
        print(f"{outcome.unmerged:,} of them wait in parts; the run merges them when it ends, or `tflap collect` does")


def _status_after_a_merge(outcome: Outcome) -> int:
    return outcome.exit_status or (STOPPED if outcome.unmerged else 0)


def _load(arguments: Namespace) -> Job:
    job = load_job(arguments.job, arguments.set, arguments.output)
    for note in job.notes:
        say(f"{job.path}: {note}")
    return job


def _on_rank_0(command: Callable[[Namespace], int]) -> Callable[[Namespace], int]:
    """Wrap a command so that under a launcher, where every rank runs it, rank 0 alone speaks and gives the status."""

    def once(arguments: Namespace) -> int:
        try:
            status = command(arguments)
        except TflapError as error:
            status = 2
            if not launcher.rank():
                say(f"tflap: {error}")
        if launcher.rank():
            return 0
        sys.stdout.flush()
        if status and "SLURM_STEP_ID" in os.environ and launcher.leave():
            time.sleep(1)  # srun would kill ranks that are still exiting, and report that instead
        return status

    return once


@_on_rank_0
def run(arguments: Namespace) -> int:
    from ..sweep.run import run_job

    outcome = run_job(
        arguments.job,
        arguments.output,
        ranks=arguments.ranks,
        overrides=arguments.set,
        shard=arguments.shard,
        merge=not arguments.no_merge,
        threads=arguments.threads,
        quiet=arguments.quiet,
    )
    if not launcher.rank():
        _show(outcome)
        print(f"solved {outcome.solved:,} in {spell_seconds(outcome.seconds)}" if outcome.seconds else "", flush=True)
        if outcome.stopped:
            cause = _STOPS.get(outcome.stopped, outcome.stopped)
            say(f"stopped early by {cause}; finished cases are kept, and running the job again goes on from here")
    return outcome.exit_status


def plan(arguments: Namespace) -> int:
    from ..planning.estimate import estimate
    from ..planning.scaling import BANDWIDTH
    from ..planning.task import tasks_of, unfinished, unit_of
    from ..store.records.stored import read_stored_cases
    from ..sweep.renewal import renewal
    from ..sweep.status import outcome_of

    job = _load(arguments)
    distinct = {(case.problem.name, case.problem.box): case for case in job.cases}
    for words in domains_in_words(map(row_of, distinct.values())):
        print(f"domain of {words}")
    if arguments.plot:
        _preview(job, expanded(arguments.plot, say))
    tasks, stored_cases = tasks_of(job), read_stored_cases(job.output, say)
    todo = renewal(job, tasks, stored_cases.rows).besides(unfinished(job, tasks, stored_cases))
    guess = estimate(job, todo)
    _show(outcome_of(job, tasks, stored_cases))
    for warning in guess.warnings:
        say(f"warning: {warning}")
    load, bandwidth = guess.load, arguments.bandwidth or BANDWIDTH
    if not load.cases:
        return 0
    block = guess.suggestion(arguments.ranks or job.slurm.ntasks, bandwidth)
    ranks = int(block["ntasks"])
    print(f"to solve:  {len(todo):,} {unit_of(todo)}, the longest about {spell_seconds(load.longest)}")
    if accuracies := [task.case.series.accuracy for task in todo if task.case.series.accuracy]:
        meshes = f"about {load.cases:,} cases in all, down to h = {spell_h(guess.finest, 3)}"
        print(f"meshes:    for {spell_digits(min(accuracies))}, {meshes}")
    parallel = f", {spell_seconds(load.seconds(ranks, bandwidth))} on {ranks:,}" if ranks > 1 else ""
    print(f"time:      about {spell_seconds(load.seconds(1, bandwidth))} on 1 rank{parallel}, with cores like this one")
    if ranks > 1:
        speed = f"if the file system moves {spell_bytes(bandwidth)}/s (--bandwidth)"
        print(f"scaling:   {load.efficiency(ranks, bandwidth):.0%} efficient on {ranks:,} ranks, {speed}")
    print(f"memory:    about {spell_bytes(guess.peaks[0])} a rank at the peak")
    print(f"disk:      about {spell_bytes(load.new_bytes)} more, and twice the file while merging")
    if too_large := sum(peak > guess.available for peak in guess.peaks):
        say(f"warning: {too_large:,} case(s) would be refused here, where {spell_bytes(guess.available)} is available")
    print("suggested:\nslurm: {" + ", ".join(f"{key}: {value}" for key, value in block.items()) + "}")
    return 0


def _preview(job: Job, path: Path) -> None:
    from ..analysis.figures.canvas import rendered
    from ..analysis.figures.kinds import OF_INTERVALS, previews
    from ..files.saving import save
    from .analyse import figure_format

    fix = "give --plot a .png, .pdf or .svg file"
    if not (style := figure_format(path, None, fix)):
        raise TflapError(f"{path}: {fix}")
    for figure, own in zip(previews(job), (path, path.with_stem(path.stem + OF_INTERVALS)), strict=False):
        save(own, rendered(figure, style))
    print(f"drew the domain and the source in {path}")


def submit(arguments: Namespace) -> int:
    from ..planning.shares import merge_ranks
    from ..slurm import commands, submit
    from ..sweep import status

    job = _load(arguments)
    default = "as in SBATCH_TIMELIMIT" if os.environ.get("SBATCH_TIMELIMIT") else "the default of the partition"
    say(f"time limit: {spell_seconds(job.slurm.time) if job.slurm.time else default}")
    mpi_type = commands.mpi_type(mpi.srun_types())
    if arguments.dry_run:
        print(submit.preview(job, mpi_type), end="")
        return 0
    status.status(job, job.output)  # a foreign output is refused now, not after hours in the queue
    queued = submit.submit(job, mpi_type, merge_ranks(job))
    where = f" on cluster {queued.job.cluster}" if queued.job.cluster else ""
    print(f"submitted job {queued.job.job_id}{where}\nlog: {queued.log}\nfrozen job: {queued.frozen}", flush=True)
    if queued.merge:
        print(f"job {queued.merge.job_id} merges the results after the array", flush=True)
    if not arguments.wait:
        return 0
    ended = commands.wait_for(queued.merge or queued.job)
    outcome = status.status(job, job.output)
    _show(outcome)
    if ended not in (None, 0, 1, STOPPED) or outcome.left:
        say(f"the job did not finish; see {queued.log}")
    return 2 if ended == 2 else _status_after_a_merge(outcome)


def status(arguments: Namespace) -> int:
    from ..sweep import status

    _show(status.status(*locate(arguments.job, arguments.set, arguments.output, say)))
    return 0


@_on_rank_0
def collect(arguments: Namespace) -> int:
    from ..sweep.run import collect

    added, outcome = collect(arguments.job, arguments.set, arguments.output, arguments.others, arguments.ranks)
    if not launcher.rank():
        print(f"merged {added:,} case(s)")
        _show(outcome)
        if outcome.stopped:
            say(f"the merge was cut short by {outcome.stopped}; nothing is lost, so run it again")
    return _status_after_a_merge(outcome)
