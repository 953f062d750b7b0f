"""Batch scripts from a job's `slurm` block."""

import re
import shlex
import sys
from importlib.resources import files
from pathlib import Path
from typing import NamedTuple

import jinja2

from ..errors import TflapError
from ..files.paths import escaped, native
from ..job.reader import Job, file_stem
from ..job.slurm_block import Slurm

# Further directives that the merge after an array needs too, to be let in at all.
_ALSO_FOR_MERGE = ("--reservation", "--clusters", "-M", "--wckey", "--constraint", "-C", "--export", "--mem-per-cpu")


class Script(NamedTuple):
    text: str
    options: list[str]  # its #SBATCH lines again, as arguments


def log_path(job: Job, job_id: str) -> Path:
    return job.log_folder / f"{file_stem(job.name)}-{job_id}.log"


def render(job: Job, frozen: Path, mpi: str, merge_ranks: int = 0) -> Script:
    """The script that runs the frozen job or, with `merge_ranks`, the one that merges after its array."""
    slurm, collect = job.slurm, merge_ranks > 0
    if "\\" in str(job.log_folder):
        raise TflapError(f"{job.path}: Slurm cannot log to {job.log_folder}; set slurm.log_dir to a path without \\")
    pattern = str(job.log_folder / file_stem(job.name)).replace("%", "%%")
    wanted = [
        ("--job-name", job.name + ("-collect" if collect else "")),
        ("--output", pattern + ("-%A_%a.log" if slurm.array and not collect else "-%j.log")),
        ("--open-mode", "append"),
        ("--partition", slurm.partition),
        ("--account", slurm.account),
        ("--qos", slurm.qos),
        ("--mem", slurm.memory),
        ("--time", slurm.time and f"{slurm.time // 3600}:{slurm.time // 60 % 60:02}:{slurm.time % 60:02}"),
        *([("--ntasks", merge_ranks), ("--cpus-per-task", 1)] if collect else _layout(slurm)),
    ]
    options = [(option, str(value)) for option, value in wanted if value]
    if slurm.requeue and not collect:
        options.append(("--requeue", ""))
    options += [(option, value) for option, value in slurm.directives if not collect or option in _ALSO_FOR_MERGE]
    directives = [option + _joint(option, value, " ") + (value and _quoted(native(value))) for option, value in options]

    environment = jinja2.Environment(trim_blocks=True, keep_trailing_newline=True, undefined=jinja2.StrictUndefined)
    environment.filters["quote"] = shlex.quote
    text = environment.from_string(files(__package__).joinpath("job.sbatch.j2").read_text()).render(
        directives=directives,
        modules=list(map(native, slurm.modules)),
        setup=list(map(native, slurm.setup)),
        python=sys.executable,
        launcher=native(slurm.launcher),
        alone=merge_ranks == 1,
        mpi="" if slurm.modules or slurm.setup else mpi,  # those may bring another MPI library
        cpus=1 if collect else slurm.cpus_per_task or 1,
        job=escaped(frozen),
        array=slurm.array,
        collect=collect,
    )
    return Script(text, [option + _joint(option, value, "") + native(value) for option, value in options])


def _layout(slurm: Slurm) -> list[tuple[str, str | int]]:
    limit = f"%{slurm.array_limit}" if slurm.array_limit else ""
    return [
        ("--nodes", slurm.nodes),
        ("--ntasks", slurm.ntasks),
        ("--cpus-per-task", slurm.cpus_per_task),
        ("--array", slurm.array and f"0-{slurm.array - 1}{limit}"),
        # Under an unknown limit, a fixed warning might come at once; the run then goes by the clock alone.
        ("--signal", (slurm.time or slurm.warning) and f"USR1@{slurm.margin(slurm.time)}"),
    ]


def _joint(option: str, value: str, after_a_letter: str) -> str:
    """The text between an option and its value."""
    return "" if not value else "=" if option.startswith("--") else after_a_letter


def _quoted(value: str) -> str:
    """Quote a value for an #SBATCH line. No shell reads that, but sbatch knows quotes, backslashes and # comments."""
    if re.search(r"[\x00-\x1f\x7f]", value):
        raise TflapError(f"{value!r} has a line break, which a batch script cannot hold; rename it")
    return value if re.fullmatch(r"[\w@%+=:,./-]+", value) else '"' + re.sub(r'(["\\])', r"\\\1", value) + '"'
