"""Calls to sbatch, srun, squeue and scontrol. Accounting (sacct) is never needed."""

import os
import re
import subprocess
import time
from collections.abc import Container, Sequence
from pathlib import Path
from typing import NamedTuple

from ..errors import TflapError
from ..job.slurm_block import slurm_seconds
from ..ranks.launcher import is_from_launcher

# Inside a job, Slurm's variables describe that job. These few describe the site or the user instead.
_OF_THE_SITE = ("SLURM_CONF", "SLURM_CONF_SERVER", "SLURM_JWT", "SLURM_CLUSTERS", "SLURM_TIME_FORMAT", "SLURM_ROOT")
_OF_A_JOB = ("SLURM_", "SLURMD_", "SRUN_DEBUG", "SLURMSTEPD_")


class Queued(NamedTuple):
    job_id: str
    cluster: str  # empty for the local one


class State(NamedTuple):
    name: str
    left: int | None  # seconds until the time limit
    limit: int | None
    restarts: int


class Unanswered(TflapError):
    """sbatch may have taken the job, but did not say under which id."""


class _Said(NamedTuple):
    status: int | None  # None if it timed out
    out: str
    both: str  # its output together with its error output


def _environment() -> dict[str, str]:
    """The environment of a login shell, without the settings that would filter or reformat what squeue prints."""
    in_a_job = "SLURM_JOB_ID" in os.environ

    def is_kept(name: str) -> bool:
        if name.startswith("SQUEUE_") or is_from_launcher(name):
            return False
        return name in _OF_THE_SITE or not (in_a_job and name.startswith(_OF_A_JOB))

    return {name: value for name, value in os.environ.items() if is_kept(name)}


def _call(*command: str, timeout: float = 60, without: Container[str] = ()) -> _Said:
    try:
        done = subprocess.run(
            command,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=timeout,
            env={name: value for name, value in _environment().items() if name not in without},
            stdin=subprocess.DEVNULL,
        )
    except FileNotFoundError:
        return _Said(127, "", f"{command[0]} is not on PATH")
    except (OSError, subprocess.TimeoutExpired) as error:
        return _Said(126 if isinstance(error, OSError) else None, "", str(error))
    return _Said(done.returncode, done.stdout.strip(), (done.stdout + done.stderr).strip())


def mpi_type(suitable: Sequence[str]) -> str:
    """The first of the suitable `srun --mpi` types that this Slurm has."""
    offered = re.findall(r"\w+", _call("srun", "--mpi=list", timeout=10).both)
    return next((kind for kind in suitable if kind in offered), suitable[0])


def sbatch(script: Path, options: Sequence[str]) -> Queued:
    """Submit a script. The options go on the command line, where they outrank the SBATCH_ variables of a profile."""
    said = _call("sbatch", "--parsable", *options, str(script), timeout=300, without=["SBATCH_ARRAY_INX"])
    if said.status:
        fix = "submit from a login node, or use --dry-run" if said.status == 127 else "correct the slurm block"
        raise TflapError(f"sbatch did not take the job; {fix}:\n{said.both}")
    # A site's wrapper may drop --parsable, and add words of its own on either stream.
    match = re.search(r"Submitted batch job (\d+)(?: on cluster ([\w.-]+))?", said.both)
    match = match or next(reversed(list(re.finditer(r"(?m)^\s*(\d+)(?:;(\S+))?\s*$", said.out))), None)
    if not match:
        raise Unanswered(f"sbatch gave no job id, so look in squeue before you submit again:\n{said.both}")
    return Queued(match[1], match[2] or "")


def state_of(job_id: str) -> State | None:
    """The state of a running job on this cluster, or None if Slurm does not say."""
    columns = "--Format=JobID:40,JobArrayID:80,TimeLeft:40,TimeLimit:40,RestartCnt:20"
    said = _call("squeue", "--noheader", f"--jobs={job_id}", columns, timeout=10, without=["SLURM_CLUSTERS"])
    for line in said.out.splitlines():
        if match := re.fullmatch(rf"{re.escape(job_id)} +(\d+(?:[_+]\d+)?) +(\S+) +(\S+) +(\d+) *", line):
            return State(match[1], slurm_seconds(match[2]), slurm_seconds(match[3]), int(match[4]))
    return None


def requeue(name: str) -> str:
    """Requeue a job, and return Slurm's complaint if it has one."""
    said = _call("scontrol", "requeue", name, without=["SLURM_CLUSTERS"])
    return "" if said.status == 0 else said.both


def wait_for(job: Queued) -> int | None:
    """Wait until the job has left the queue for good, and return its exit status if Slurm still knows that."""
    where = [f"--clusters={job.cluster}"] if job.cluster else []
    pause, gone, errors = 0.5, 0, 0
    while gone < 2:  # between a requeued job's two lives it may be missing for a moment
        time.sleep(pause if not gone else 0.5)
        pause = min(30, pause * 1.1)
        said = _call("squeue", *where, "--noheader", f"--jobs={job.job_id}", "--format=%T")
        is_listed = any(line.strip() and not line.startswith("CLUSTER:") for line in said.out.splitlines())
        gone = gone + 1 if (said.status == 0 and not is_listed) or "Invalid job id" in said.both else 0
        errors = 0 if said.status == 0 or gone else errors + 1
        if errors > 30:
            fix = "use `tflap status`"
            raise TflapError(f"cannot follow job {job.job_id}, which goes on; {fix}. squeue said: {said.both}")
    match = re.search(r"\sExitCode=(\d+):", _call("scontrol", *where, "show", "job", job.job_id).out)
    return int(match[1]) if match else None
