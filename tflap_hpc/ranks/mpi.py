"""The MPI library, and the launcher that belongs to it."""

import os
import re
import shutil
import sys
import sysconfig
from functools import cache
from pathlib import Path
from typing import Any

NO_MPI = "load your cluster's MPI module or, on a laptop, `pip install mpich`"


@cache
def module() -> Any:
    """The module mpi4py.MPI, loaded but not initialised, or None if there is no MPI library."""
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
    """The name and version of the MPI library, or nothing if there is none."""
    return " ".join(module().Get_library_version().strip("\0 \n").split("\n")[0].split())[:100] if module() else ""


def srun_types() -> tuple[str, ...]:
    """The `srun --mpi` types that suit the library, best first."""
    name = library().lower()
    if "cray" in name:
        return "cray_shasta", "pmi2"
    if "open mpi" in name or (name and speaks_pmix()):
        return "pmix", "pmi2"
    return ("pmi2", "pmix") if name else ("none",)


def speaks_pmix() -> bool:
    return bool(re.search(r"--with-pmix?=(?!no)\S*pmix|--with-pmix\b(?!=no)", module().Get_library_version()))


def is_open_mpi() -> bool:
    return library().startswith("Open MPI")


def library_path() -> Path | None:
    maps = Path("/proc/self/maps")
    if not (library() and maps.exists()):
        return None
    found = re.search(r"(?m) (/.*/libmpi[._][^/\n]*)$", maps.read_text(errors="replace"))
    return Path(found[1]) if found else None


def mpiexec() -> str | None:
    """The path of a launcher. One that is installed with the library comes first, as in a wheel."""
    folders = [sysconfig.get_path("scripts"), str(Path(sys.executable).parent), os.environ.get("PATH", "")]
    if os.environ.get("MPI4PY_LIBMPI") and (path := library_path()):
        folders[:0] = [str(prefix / "bin") for prefix in path.parents[1:3]]
    return shutil.which("mpiexec", path=os.pathsep.join(folders))
