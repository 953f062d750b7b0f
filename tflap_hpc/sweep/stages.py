"""Rank 0's part in a run: find what is left, have it solved, merge it and report."""

import os
import secrets
import time
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial

from ..equations.functionals.catalogue import numbers_of
from ..equations.functionals.interface import Functional
from ..errors import TflapError
from ..job.reader import Job
from ..job.row import in_words, is_outdated, row_of
from ..planning.batches import Queue
from ..planning.shares import shares
from ..planning.task import LEAST_ROOM, RANK_BYTES, Task, new_verdicts, tasks_of, unfinished, unit_of
from ..ranks import signals, tuning
from ..ranks.node import Host, Room, threads_per_rank
from ..ranks.pool import RankPool
from ..slurm.allocation import TIME_LIMIT, Allocation
from ..store.merge import merge
from ..store.parts.archive import write_part
from ..store.parts.folders import resolved, writing
from ..store.parts.request import Request
from ..store.records.stored import StoredCases, read_stored_cases, read_whole_rows
from ..store.schema import Amendments, Record
from ..text import spell_bytes
from . import provenance
from .dispatch import work_through
from .options import RunOptions
from .outcome import Outcome
from .preparing import Prepared, prepare
from .progress import Progress, say
from .record import failure
from .renewal import renewal
from .saving import RunSettings
from .series import derive
from .status import outcome_of

_VANISHED = "the removal of its parts or its result file while it ran"


def run_stages(job: Job, options: RunOptions, pool: RankPool) -> Outcome:
    start = time.monotonic()
    tell: Callable[[str], None] = (lambda _: None) if options.quiet else say
    warn = cache(say)  # a damaged part is met more than once, and reported once
    for note in job.notes:
        (say if note.startswith("warning") else tell)(f"{job.path}: {note}")
    tasks = tasks_of(job)
    preparing = cache(partial(prepare, tasks, pool))  # a run with nothing to do needs none
    if options.shard[1] > 1:
        tasks = shares(tasks, options.shard[1], preparing().cost_of)[options.shard[0]]
    before = read_stored_cases(job.output, warn, {task.case.series.id for task in tasks}, pool)
    todo = unfinished(job, tasks, before)
    to_measure = {task.case.id for task in todo if task.is_solved}
    if to_measure:
        if options.merge and not to_measure.isdisjoint(before.unmerged):  # solutions are read from the file alone
            merge(job.output, derive, warn, pool)
        rows = read_whole_rows(job.output, to_measure, pool)
        todo = [task._replace(known=(rows[task.case.id],)) if task.case.id in rows else task for task in todo]
    usable, earlier = len(tasks) - len(todo), [each for each in before.wanted.functionals if not each.field]
    confirmed, again = old = renewal(job, tasks, before.rows, pool)
    if confirmed or again:
        tell(
            f"{job.name}: of the cases from an earlier release, {len(confirmed):,} hold and {len(again):,} are renewed"
        )
    todo = old.besides(todo)
    confirmed = confirmed | new_verdicts(job, tasks, before.rows)
    stored = len(before.states)
    news = bool(todo or confirmed) or _request_changed(job, before)
    del before
    damaged = warn.cache_info().currsize
    counts = f"{len(tasks):,} {unit_of(tasks)}, {usable:,} already stored, {len(todo) - len(to_measure):,} to solve"
    counts += f", {len(to_measure):,} to measure" if to_measure else ""
    tell(f"{job.name}: {counts} on {pool.size} rank(s)")
    allocation = Allocation(job.slurm, say)
    done, solved, reason = 0, 0, ""
    if news:
        done, solved, reason = _solve(job, todo, earlier, preparing, confirmed, options, pool, allocation)
    preparing.cache_clear()
    tuning.release_memory()
    reason = reason if done < len(todo) else ""

    def is_out_of_time() -> bool:  # a TERM or Ctrl-C, even after the warning, means that the user cancelled
        return reason in (TIME_LIMIT, signals.WARNING) and signals.last_received() in ("", signals.WARNING)

    look = partial(read_stored_cases, job.output, warn, workers=pool)

    def has_progressed() -> bool:
        now = look()
        left = {task.case.id for task in again if is_outdated(now.rows.get(task.case.id))}
        left |= {task.case.id for task in unfinished(job, tasks, now)}
        return len(now.states) > stored or len(left) < len(todo)

    progressed = bool(reason) and has_progressed()
    with allocation.requeue_after(is_out_of_time, progressed):
        if options.merge:
            merge(job.output, derive, warn, pool)
        after = look()
        outcome = outcome_of(job, tasks, after)
    if not reason:
        stale = [row_of(task.case) for task in again if is_outdated(after.rows.get(task.case.id))]
        outcome = outcome.with_failures([f"not renewed: {in_words(row)}" for row in stale])
    if outcome.left and not reason:
        reason = "damage to a part" if warn.cache_info().currsize > damaged else _VANISHED
    return replace(outcome, solved=solved, seconds=time.monotonic() - start, stopped=reason)


def _request_changed(job: Job, stored_cases: StoredCases) -> bool:
    dropped = set(stored_cases.pending).difference(case.id for case in job.cases)
    stored = stored_cases.wanted
    has_probes = job.probes == tuple(stored.probes[: len(job.probes)])
    has_functionals = all(each.field or each in stored.functionals for each in job.functionals)
    has_numbers = numbers_of(job.functionals).items() <= numbers_of(stored.functionals).items()
    return bool(dropped) or not (has_probes and has_functionals and has_numbers) or job.labels != stored_cases.labels


def _solve(
    job: Job,
    todo: list[Task],
    earlier: list[Functional],
    preparing: Callable[[], Prepared],
    confirmed: Amendments,
    options: RunOptions,
    pool: RankPool,
    allocation: Allocation,
) -> tuple[int, int, str]:
    """Have the tasks solved. Return the numbers of tasks finished and of cases solved, and any reason for stopping."""
    run_id = "r" + secrets.token_hex(6)
    hosts = pool.everywhere(Host.here)
    threads = options.threads or threads_per_rank(hosts, job.slurm.cpus_per_task)
    room = Room.of(hosts, RANK_BYTES)
    wanted = job.wanted
    settings = RunSettings(
        resolved(job.output), run_id, wanted, job.kept, threads, room, pool.size, earlier, options.quiet
    )
    run = provenance.describe_run(job, run_id, hosts, threads, allocation.identity)
    with writing(job.output):
        if job.output.exists() and not (os.access(job.output, os.W_OK) and os.access(settings.output.parent, os.W_OK)):
            raise TflapError(f"{job.output} or its folder is read-only; make it writable or choose another with -o")
    prepared = preparing()  # only now: it may read array files, whose memory a case's cost already counts
    request = Request(prepared.pages, wanted, job.labels)
    write_part(job.output, run=run, request=request, amendments=confirmed)

    most = max(room.largest, LEAST_ROOM)
    refused = {task.case.id: task for task in todo if prepared.cost_of(task).peak_bytes > most}
    queue = Queue((task for task in todo if task.case.id not in refused), len(hosts), room, prepared.cost_of)
    with Progress(len(todo), queue.total, options.columns if todo else 0, options.quiet, unit_of(todo)) as progress:
        failures = (failure(task.case, _too_large(task, room), job.kept) for task in refused.values())
        records = [Record(settings.stamp(row), {}) for row in failures]
        if records:
            write_part(job.output, records)
            progress.solved = len(records)
        for task, (row, _) in zip(refused.values(), records, strict=True):
            progress.finished(task.case, 0, row["status"], row["message"])
        reason = work_through(
            queue, settings, pool, progress, lambda: signals.last_received() or allocation.reason_to_stop()
        )
    write_part(job.output, run=run | {"finished": provenance.now(), "solved": progress.solved, "stopped": reason})
    return progress.done, progress.solved, reason


def _too_large(task: Task, room: Room) -> str:
    return (
        f"not started: it needs about {spell_bytes(task.cost().peak_bytes)} of memory and "
        f"{spell_bytes(room.largest)} is available; use a larger h or ask for more memory"
    )
