"""Submitting a job."""

import secrets
import shutil
import time
from pathlib import Path
from typing import NamedTuple

from ..errors import TflapError
from ..job.freeze import freeze
from ..job.reader import Job, file_stem
from . import commands
from .script import log_folder, log_path, render


class Submission(NamedTuple):
    job_id: str
    log: Path
    frozen: Path
    collect_id: str  # the merge that follows an array


def _frozen_folder(job: Job) -> Path:
    return log_folder(job) / f"{file_stem(job.name)}-{time.strftime('%Y%m%d-%H%M%S')}-{secrets.token_hex(2)}"


def preview(job: Job, mpi: str) -> str:
    """The script that `submit` would hand to sbatch. Nothing is written."""
    return render(job, _frozen_folder(job) / "job.yaml", mpi)


def submit(job: Job, mpi: str) -> Submission:
    folder = _frozen_folder(job)
    scripts = {"job.sbatch": render(job, folder / "job.yaml", mpi)}
    if job.slurm.array:
        scripts["collect.sbatch"] = render(job, folder / "job.yaml", mpi, collect=True)
    try:
        try:
            job.output.absolute().parent.mkdir(parents=True, exist_ok=True)
            folder.mkdir(parents=True)  # and the log folder, without which a job dies and leaves no log
            frozen = freeze(job, folder)
            for name, text in scripts.items():
                (folder / name).write_text(text, encoding="utf-8", errors="surrogateescape")
        except OSError as error:
            fix = "make it writable, or change output or slurm.log_dir"
            raise TflapError(f"{error.filename or folder}: cannot write ({error.strerror}); {fix}") from None
        job_id = commands.sbatch(folder / "job.sbatch")
    except TflapError:
        shutil.rmtree(folder, ignore_errors=True)
        raise
    if not job.slurm.array:
        return Submission(job_id, log_path(job, job_id), frozen, "")
    try:
        # afterok would wait for ever once a task failed.
        collect_id = commands.sbatch(folder / "collect.sbatch", f"--dependency=afterany:{job_id}")
    except TflapError as error:
        raise TflapError(
            f"array {job_id} is queued, but not its merge; run `tflap collect` after it. {error}"
        ) from None
    return Submission(job_id, log_path(job, f"{job_id}_*"), frozen, collect_id)
