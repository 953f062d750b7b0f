"""The submission of a job to Slurm."""

import os
import secrets
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from ..errors import TflapError
from ..job.freeze import freeze
from ..job.reader import Job, file_stem
from . import commands
from .commands import Queued, Unanswered
from .script import Script, log_path, render


class Submission(NamedTuple):
    job: Queued
    log: Path
    frozen: Path
    merge: Queued | None  # the job that follows an array


def _frozen_folder(job: Job) -> Path:
    return job.log_folder / f"{file_stem(job.name)}-{time.strftime('%Y%m%d-%H%M%S')}-{secrets.token_hex(2)}"


def preview(job: Job, mpi: str) -> str:
    """The script that `submit` would hand to sbatch. Nothing is written."""
    return render(job, _frozen_folder(job) / "job.yaml", mpi).text


def submit(job: Job, mpi: str, merge_ranks: int) -> Submission:
    """Freeze the job and submit it. An array is followed by a merge on `merge_ranks` ranks."""
    folder = _frozen_folder(job)
    script = render(job, folder / "job.yaml", mpi)
    try:
        with _writing(folder):
            job.output.absolute().parent.mkdir(parents=True, exist_ok=True)
            folder.mkdir(parents=True)  # and the log folder, without which a job dies and leaves no log
            frozen = freeze(job, folder)
        queued = _queue(script, folder / "job.sbatch")
    except Unanswered:  # a job that was queued after all needs its frozen copy
        raise
    except TflapError:
        shutil.rmtree(folder, ignore_errors=True)
        raise
    if not job.slurm.array:
        return Submission(queued, log_path(job, queued.job_id), frozen, None)
    # afterok would wait for ever once a task failed.
    after = [f"--dependency=afterany:{queued.job_id}"]
    if queued.cluster:
        after.append(f"--clusters={queued.cluster}")
    for ranks in dict.fromkeys((merge_ranks, 1)):  # a site's limits may let in only the smaller job
        try:
            merge = _queue(render(job, frozen, mpi, ranks), folder / "collect.sbatch", *after)
            return Submission(queued, log_path(job, f"{queued.job_id}_*"), frozen, merge)
        except TflapError as error:
            complaint = error
    raise TflapError(f"array {queued.job_id} is queued, but not its merge; run `tflap collect` after it. {complaint}")


def _queue(script: Script, path: Path, *more: str) -> Queued:
    with _writing(path):
        path.write_bytes(os.fsencode(script.text))
    return commands.sbatch(path, [*script.options, *more])


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        fix = "make it writable, or change output or slurm.log_dir"
        raise TflapError(f"{error.filename or path}: cannot write ({error.strerror}); {fix}") from None
