"""The launcher that started this process: how to detect it, join the other ranks, and launch more."""

import os
import re
import sys
from typing import Any

from ..errors import TflapError
from ..resources import environment_count
from .mpi import NO_MPI, is_open_mpi, library, module, mpiexec, speaks_pmix, srun_types

# Any of these shows that a launcher started this process.
_LAUNCHED = ("PMI_RANK", "PMI_FD", "PMI_PORT", "PMIX_RANK", "OMPI_COMM_WORLD_RANK", "PALS_RANKID", "ALPS_APP_PE")
_SIZES = ("OMPI_COMM_WORLD_SIZE", "MV2_COMM_WORLD_SIZE", "PMI_SIZE")
_TIES = (
    *("PMI_RANK", "PMI_SIZE", "PMI_FD", "PMI_PORT", "PMI_ID", "PMI_JOBID", "PMIX_", "MPI_LOCAL", "MV2_COMM_WORLD_"),
    *("OMPI_COMM_WORLD_", "OMPI_UNIVERSE_SIZE", "OMPI_MCA_ess", "OMPI_MCA_orte_", "PALS_RANKID", "ALPS_APP_PE"),
)


def launch_command(ranks: int) -> tuple[list[str], dict[str, str]]:
    """The start of a command line that runs so many ranks, and its environment."""
    command = [mpiexec() or "mpiexec", "-n", str(ranks)]
    if is_open_mpi():  # it would count Slurm's tasks as its slots, and bind a rank and its threads to one core
        command += ["--oversubscribe", "--bind-to", "none"]
    environment = {name: value for name, value in os.environ.items() if not is_from_launcher(name)}
    # Inside a step, the launcher's own srun would otherwise wait for the processors that the step holds.
    return command, environment | {"SLURM_OVERLAP": "1"}


def is_from_launcher(name: str) -> bool:
    """Whether a variable ties a process to the launcher that started it, and so must not reach another."""
    return name.startswith(_TIES) and not name.startswith("PMIX_MCA_")


def launched_size() -> int:
    """The number of processes that the nearest launcher says it started, or 0 if none says."""
    sizes = [environment_count(name) for name in _SIZES]
    own_mpiexec = any(sizes[:2]) or "MPI_LOCALNRANKS" in os.environ
    if not own_mpiexec and _is_in_an_interactive_step():
        return 1
    if any(sizes):
        return next(filter(None, sizes))
    foreign = own_mpiexec or not os.environ.get("PMIX_NAMESPACE", "slurm").startswith("slurm")
    return 0 if foreign else environment_count("SLURM_STEP_NUM_TASKS")


def _is_in_an_interactive_step() -> bool:
    """Whether it was started from the shell of `srun --pty`. The step's other tasks then run nothing."""
    if "SLURM_PTY_PORT" not in os.environ or environment_count("SLURM_TASK_PID") == os.getpid():
        return False
    try:
        os.close(os.open("/dev/tty", os.O_RDONLY))
    except OSError:
        return False
    return True


def join(serial_is_meant: bool) -> Any:
    """Return COMM_WORLD if it has several ranks, and otherwise None. A launch that went wrong is refused."""
    MPI, started = module(), launched_size()
    if MPI is None and started > 1:
        raise TflapError(f"{started} processes were launched but no MPI library loads; {NO_MPI}")
    launched = started > 1 or any(name in os.environ for name in _LAUNCHED)
    fix = f"use `srun --mpi={srun_types()[0]}` or this library's own launcher, {mpiexec() or 'mpiexec'}"
    # One task needs no MPI, and a launcher lets it be initialised only once in a step.
    if MPI and launched and started != 1 and not MPI.Is_initialized():
        only_pmix = "PMIX_RANK" in os.environ and "PMI_RANK" not in os.environ
        if only_pmix and library().startswith("MPICH") and not speaks_pmix():  # MPI_Init would abort
            if not started:
                return None
            raise TflapError(f"wrong launcher: it speaks PMIx, which {library()} does not; {fix}")
        _shorten_addresses()
        MPI.Init_thread(MPI.THREAD_FUNNELED)  # only the main thread calls MPI, and some builds offer no more
    if MPI and MPI.Is_initialized() and MPI.COMM_WORLD.size > 1:
        return MPI.COMM_WORLD
    if started > 1:
        raise TflapError(f"wrong launcher: {started} processes each think that they are rank 0 of 1; {fix}")
    tasks = environment_count("SLURM_NTASKS")
    if tasks > 1 and not (launched or started or serial_is_meant):
        raise TflapError(f"Slurm gave this job {tasks} tasks but no launcher was used; {fix}; or add -n 1")
    return None


def _shorten_addresses() -> None:
    """Under `srun`, have an MPICH with both network modules use OFI, unless the user has chosen one.

    Ranks exchange their addresses in lines to Slurm's PMI server, which reads 1,024 bytes of each and then leaves every
    rank waiting. With UCX such a line can be longer than that, and with OFI it has under 100 bytes.
    """
    has_both = re.search(r"Device:\s*ch4:(?=.*ucx).*ofi", module().Get_library_version())
    if has_both and "SLURM_STEP_ID" in os.environ and "MPI_LOCALNRANKS" not in os.environ:
        os.environ.setdefault("MPIR_CVAR_CH4_NETMOD", "ofi")


def _joined() -> Any:
    MPI = sys.modules.get("mpi4py.MPI")
    return MPI if MPI and MPI.Is_initialized() and not MPI.Is_finalized() and MPI.COMM_WORLD.size > 1 else None


def rank() -> int:
    """The rank of this process, once MPI has been joined."""
    return MPI.COMM_WORLD.rank if (MPI := _joined()) else 0


def leave() -> bool:
    """Finalise MPI, which lets the other ranks exit. Return False if there are none."""
    if MPI := _joined():
        MPI.Finalize()
    return MPI is not None
