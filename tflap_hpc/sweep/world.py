"""The MPI library, and whether this process was launched as the user meant."""

import os
import re
import shutil
import sys
import sysconfig
from functools import cache
from pathlib import Path
from typing import Any

from ..errors import TflapError

NO_MPI = "load your cluster's MPI module or, on a laptop, `pip install mpich`"

# Any of these shows that a launcher started this process.
_LAUNCHED = ("PMI_RANK", "PMI_FD", "PMI_PORT", "PMIX_RANK", "OMPI_COMM_WORLD_RANK", "PALS_RANKID", "ALPS_APP_PE")
_SIZES = ("SLURM_STEP_NUM_TASKS", "PMI_SIZE", "OMPI_COMM_WORLD_SIZE", "MV2_COMM_WORLD_SIZE")


@cache
def _mpi() -> Any:
    """mpi4py's MPI module, loaded but not initialised; None if there is no library."""
    import mpi4py

    settings = mpi4py.rc.initialize, mpi4py.rc.finalize
    mpi4py.rc.initialize, mpi4py.rc.finalize = False, True
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError, OSError):
        return None
    finally:
        mpi4py.rc.initialize, mpi4py.rc.finalize = settings
    return MPI


def library() -> str:
    """Its name and version; empty if there is none."""
    return " ".join(_mpi().Get_library_version().strip("\0 \n").split("\n")[0].split())[:100] if _mpi() else ""


def srun_types() -> tuple[str, ...]:
    """The `srun --mpi` types that suit the library, best first."""
    name = library().lower()
    if "cray" in name:
        return "cray_shasta", "pmi2"
    if "open mpi" in name or (name and _speaks_pmix()):
        return "pmix", "pmi2"
    return ("pmi2", "pmix") if name else ("none",)


def _speaks_pmix() -> bool:
    return bool(re.search(r"--with-pmix?=(?!no)\S*pmix|--with-pmix\b(?!=no)", _mpi().Get_library_version()))


def mpiexec() -> str | None:
    """A wheel's library shadows the system's, so the launcher installed with it comes first."""
    folders = [sysconfig.get_path("scripts"), str(Path(sys.executable).parent), os.environ.get("PATH", "")]
    return shutil.which("mpiexec", path=os.pathsep.join(folders))


def launched_size() -> int:
    """How many processes the launcher says that it started."""
    return max(environment_count(name) for name in _SIZES)


def environment_count(name: str) -> int:
    value = os.environ.get(name, "")
    return int(value) if value.isdecimal() else 0


def join(serial_is_meant: bool) -> Any:
    """COMM_WORLD if it has several ranks, otherwise None. A launch that went wrong is refused."""
    MPI, started = _mpi(), launched_size()
    if MPI is None and started > 1:
        raise TflapError(f"{started} processes were launched but no MPI library loads; {NO_MPI}")
    launched = started > 1 or any(name in os.environ for name in _LAUNCHED)
    fix = f"use `srun --mpi={srun_types()[0]}` or this library's own launcher, {mpiexec() or 'mpiexec'}"
    if MPI and launched and not MPI.Is_initialized():
        only_pmix = "PMIX_RANK" in os.environ and "PMI_RANK" not in os.environ
        if only_pmix and library().startswith("MPICH") and not _speaks_pmix():  # MPI_Init would abort
            if started <= 1:
                return None
            raise TflapError(f"wrong launcher: it speaks PMIx, which {library()} does not; {fix}")
        MPI.Init_thread(MPI.THREAD_MULTIPLE)
    if MPI and MPI.Is_initialized() and MPI.COMM_WORLD.size > 1:
        return MPI.COMM_WORLD
    if started > 1:
        raise TflapError(f"wrong launcher: {started} processes each think that they are rank 0 of 1; {fix}")
    tasks = environment_count("SLURM_NTASKS")
    if tasks > 1 and not (launched or started or serial_is_meant):
        raise TflapError(f"Slurm gave this job {tasks} tasks but no launcher was used; {fix}; or add -n 1")
    return None


def rank() -> int:
    """This process's rank, once MPI has been joined."""
    MPI = sys.modules.get("mpi4py.MPI")
    return MPI.COMM_WORLD.rank if MPI and MPI.Is_initialized() and not MPI.Is_finalized() else 0


def executor(comm: Any) -> Any:
    """A context that gives rank 0 an executor over the other ranks, and keeps those serving it."""
    from mpi4py.futures import MPICommExecutor

    return MPICommExecutor(comm, root=0, backoff=0.005)  # polling more often slows rank 0's own solves


def leave() -> bool:
    """Finalise MPI, which lets the other ranks exit; False if there are none."""
    MPI = sys.modules.get("mpi4py.MPI")
    if not (MPI and MPI.Is_initialized() and not MPI.Is_finalized() and MPI.COMM_WORLD.size > 1):
        return False
    MPI.Finalize()
    return True
