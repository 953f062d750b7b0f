"""The commands `init` and `doctor`."""

import shlex
from argparse import Namespace


def init(arguments: Namespace) -> int:
    from ..job.starter import write_starter

    path = write_starter(arguments.name)
    print(f"wrote {path}; edit it, then: tflap run {shlex.quote(str(path))}")
    return 0


def doctor(arguments: Namespace) -> int:
    from ..ranks.mpi import srun_types
    from ..slurm.commands import mpi_type
    from .doctor import checks

    if arguments.mpi_type:
        print(mpi_type(srun_types()))
        return 0
    verdicts = []
    for subject, verdict, detail in checks():
        print(f"{verdict:5}{subject:10}{detail}", flush=True)
        verdicts.append(verdict)
    return 2 if "FAIL" in verdicts else 0
