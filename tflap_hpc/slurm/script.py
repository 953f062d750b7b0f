"""Batch scripts from a job's `slurm` block."""

import re
import shlex
import sys
from importlib.resources import files
from pathlib import Path

import jinja2

from ..errors import TflapError
from ..job.reader import Job, file_stem
from ..job.slurm_block import Slurm

# Further directives that the merge after an array needs too, to be let in at all.
_ALSO_FOR_MERGE = ("--reservation", "--clusters", "-M", "--wckey", "--constraint", "-C", "--export", "--mem-per-cpu")


def log_folder(job: Job) -> Path:
    return (Path(job.slurm.log_dir).expanduser() if job.slurm.log_dir else job.output.parent / "logs").absolute()


def log_path(job: Job, job_id: str) -> Path:
    return log_folder(job) / f"{file_stem(job.name)}-{job_id}.log"


def render(job: Job, frozen: Path, mpi: str, collect: bool = False) -> str:
    """The script that runs the frozen job or, with `collect`, the one that merges after its array."""
    slurm = job.slurm
    if "\\" in str(log_folder(job)):
        raise TflapError(f"{job.path}: Slurm cannot log to {log_folder(job)}; set slurm.log_dir to a path without \\")
    pattern = str(log_folder(job) / file_stem(job.name)).replace("%", "%%")
    options = [
        ("--job-name", job.name + ("-collect" if collect else "")),
        ("--output", pattern + ("-%A_%a.log" if slurm.array and not collect else "-%j.log")),
        ("--open-mode", "append"),
        ("--partition", slurm.partition),
        ("--account", slurm.account),
        ("--qos", slurm.qos),
        ("--mem", slurm.memory),
        ("--time", slurm.time and f"{slurm.time // 3600}:{slurm.time // 60 % 60:02}:{slurm.time % 60:02}"),
        *([("--ntasks", 1)] if collect else _layout(slurm)),
    ]
    directives = [f"{option}={_quoted(str(value))}" for option, value in options if value]
    directives += ["--requeue"] * (slurm.requeue and not collect)
    for option, value in slurm.directives:
        if not collect or option in _ALSO_FOR_MERGE:
            directives.append(option + (("=" if option.startswith("--") else " ") + _quoted(value) if value else ""))

    environment = jinja2.Environment(trim_blocks=True, keep_trailing_newline=True, undefined=jinja2.StrictUndefined)
    environment.filters["quote"] = shlex.quote
    return environment.from_string(files(__package__).joinpath("job.sbatch.j2").read_text()).render(
        directives=directives,
        modules=slurm.modules,
        setup=slurm.setup,
        python=sys.executable,
        launcher=slurm.launcher,
        mpi="" if slurm.modules or slurm.setup else mpi,  # those may bring another MPI library
        cpus=slurm.cpus_per_task or 1,
        job=str(frozen),
        array=slurm.array,
        collect=collect,
    )


def _layout(slurm: Slurm) -> list[tuple[str, str | int]]:
    limit = f"%{slurm.array_limit}" if slurm.array_limit else ""
    return [
        ("--nodes", slurm.nodes),
        ("--ntasks", slurm.ntasks),
        ("--cpus-per-task", slurm.cpus_per_task),
        ("--array", slurm.array and f"0-{slurm.array - 1}{limit}"),
        ("--signal", f"USR1@{slurm.margin(slurm.time or 3600)}"),
    ]


def _quoted(value: str) -> str:
    """For an #SBATCH line, which no shell reads: sbatch knows quotes, backslashes and # comments."""
    if re.search(r"[\x00-\x1f\x7f]", value):
        raise TflapError(f"{value!r} has a line break, which a batch script cannot hold; rename it")
    return value if re.fullmatch(r"[\w@%+=:,./-]+", value) else '"' + re.sub(r'(["\\])', r"\\\1", value) + '"'
