"""Calls to sbatch, srun, squeue and scontrol. Accounting (sacct) is never needed."""

import os
import re
import subprocess
import time
from collections.abc import Sequence
from pathlib import Path

from ..errors import TflapError
from ..job.slurm_block import slurm_seconds


def _call(*command: str, timeout: float = 60) -> tuple[bool, str]:
    """Success, with the output or else the complaint."""
    # These would filter or reformat what squeue prints.
    environment = {key: value for key, value in os.environ.items() if not key.startswith("SQUEUE_")}
    try:
        done = subprocess.run(
            command,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=timeout,
            env=environment,
            stdin=subprocess.DEVNULL,
        )
    except FileNotFoundError:
        return False, f"{command[0]} is not on PATH"
    except (OSError, subprocess.TimeoutExpired) as error:
        return False, str(error)
    ok = done.returncode == 0
    return ok, ((done.stdout or done.stderr) if ok else done.stderr or done.stdout).strip()


def mpi_type(suitable: Sequence[str]) -> str:
    """The first of the suitable `srun --mpi` types that this Slurm has."""
    offered = re.findall(r"\w+", _call("srun", "--mpi=list", timeout=10)[1])
    return next((kind for kind in suitable if kind in offered), suitable[0])


def sbatch(script: Path, *options: str) -> str:
    """The new job's id."""
    ok, said = _call("sbatch", "--parsable", *options, str(script), timeout=300)
    match = re.search(r"(?m)^(?:Submitted batch job )?(\d+)(;.*)?$", said)
    if not (ok and match):
        fix = "submit from a login node, or use --dry-run" if "not on PATH" in said else "correct the slurm block"
        raise TflapError(f"sbatch did not take the job; {fix}:\n{said}")
    return match[1]


def seconds_left(job_id: str) -> tuple[int, int] | None:
    """Of a running job: the time left and its limit. None if it has none, or Slurm does not say."""
    ok, said = _call("squeue", "--noheader", f"--jobs={job_id}", "--format=%L %l", timeout=10)
    times = [slurm_seconds(word) for word in said.split()]
    return (times[0], times[1]) if ok and len(times) == 2 and times[0] is not None and times[1] else None


def requeue(job_id: str) -> str:
    """Slurm's complaint, if any."""
    ok, said = _call("scontrol", "requeue", job_id)
    return "" if ok else said


def wait_for(job_id: str) -> int | None:
    """Block until the job has left the queue for good; its exit status, if Slurm still knows it."""
    pause, gone, errors = 0.5, 0, 0
    while gone < 2:  # between a requeued job's two lives it may be missing for a moment
        time.sleep(pause if not gone else 0.5)
        pause = min(30, pause * 1.1)
        ok, said = _call("squeue", "--noheader", f"--jobs={job_id}", "--format=%T")
        gone = gone + 1 if (ok and not said) or "Invalid job id" in said else 0
        errors = 0 if ok or gone else errors + 1
        if errors > 30:
            raise TflapError(f"cannot follow job {job_id}, which goes on; use `tflap status`. squeue said: {said}")
    match = re.search(r"\sExitCode=(\d+):", _call("scontrol", "show", "job", job_id)[1])
    return int(match[1]) if match else None
