"""The provenance that a run records about itself."""

import platform
import shlex
import sys
from collections.abc import Sequence
from datetime import datetime, timezone
from functools import cache
from importlib.metadata import version
from typing import Any

from ..job.reader import Job
from ..numerics.linalg import transforms
from ..ranks import mpi
from ..ranks.node import Host
from ..slurm.allocation import Identity
from ..store.merging.draft import hdf5_versions
from ..version import __version__


def now() -> str:
    return datetime.now(timezone.utc).isoformat(timespec="seconds")


@cache
def versions() -> dict[str, str]:
    libraries = ["numpy", "scipy", "mpi4py", "pyyaml", *{transforms.library()} - {"scipy"}]
    ours = {"tflap_hpc": __version__, "python": platform.python_version(), **hdf5_versions()}
    return ours | {name: version(name) for name in libraries}


def describe_run(job: Job, run_id: str, hosts: Sequence[Host], threads: int, slurm: Identity) -> dict[str, Any]:
    return {
        "run_id": run_id,
        "name": job.name,
        "job_file": str(job.path),
        "job_text": job.text,
        "overrides": list(job.overrides),
        "command": shlex.join(sys.argv),
        **{f"version_{name}": number for name, number in versions().items()},
        "fft_library": transforms.library(),
        "mpi_library": mpi.library(),
        "ranks": len(hosts),
        "threads": threads,
        "hosts": sorted({host.name for host in hosts}),
        "slurm_job_id": slurm.job_id,
        "slurm_array_task_id": slurm.name.partition("_")[2],
        "slurm_restart_count": slurm.restarts,
        "started": now(),
    }
