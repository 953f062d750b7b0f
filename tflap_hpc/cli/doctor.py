"""Checks of the installation, each by trying the thing itself."""

import os
import shutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from ..ranks import launcher, mpi
from ..resources import environment_count
from ..slurm.commands import mpi_type

_HELLO = "from mpi4py import MPI; w = MPI.COMM_WORLD; n = w.allreduce(1); w.rank or print(f'world {n}')"


class Check(NamedTuple):
    subject: str
    verdict: str  # ok, note (works, with less) or FAIL
    detail: str


def checks() -> Iterator[Check]:
    yield from _mpi()
    yield _fft()
    yield _hdf5()
    if shutil.which("sbatch"):
        yield Check(
            "Slurm", "ok", f"{shutil.which('sbatch')}; ranks start with srun --mpi={mpi_type(mpi.srun_types())}"
        )
    else:
        yield Check("Slurm", "note", "sbatch is not on PATH; only `tflap submit` needs it")


def _mpi() -> Iterator[Check]:
    if not mpi.library():
        yield Check("MPI", "note", f"no library loads, so runs are serial; {mpi.NO_MPI}")
        return
    loaded = mpi.library_path()
    wheel = loaded is not None and loaded.is_relative_to(Path(sys.prefix).resolve())
    detail = f"{mpi.library()} from {loaded or 'the system'}"
    if wheel and shutil.which("sbatch"):
        yield Check("MPI", "note", f"{detail}, which shadows any MPI of the site's; uninstall the wheel to use that")
    else:
        yield Check("MPI", "ok", detail)
    program = mpi.mpiexec()
    if program is None:
        yield Check("launcher", "note", "no mpiexec on PATH, so -n cannot start ranks; srun may still work")
        return
    command, environment = launcher.launch_command(2)
    try:
        trial = subprocess.run(
            [*command, sys.executable, "-c", _HELLO],
            env=environment,
            capture_output=True,
            text=True,
            timeout=30,
            stdin=subprocess.DEVNULL,
        )
        worked, said = ("world 2" in trial.stdout, " ".join((trial.stderr or trial.stdout).split())[:200])
    except (OSError, subprocess.TimeoutExpired) as error:
        worked, said = False, str(error)
    if worked and mpi.is_open_mpi() and "SLURM_JOB_ID" in os.environ and environment_count("SLURM_NTASKS") < 2:
        limit = "this allocation has one task, so by hand it starts more only with --oversubscribe"
        yield Check("launcher", "note", f"{program} started two ranks that found each other; {limit}")
    elif worked:
        yield Check("launcher", "ok", f"{program} started two ranks that found each other")
    else:
        yield Check("launcher", "FAIL", f"{program} did not join two ranks ({said}); use the library's own mpiexec")


def _fft() -> Check:
    from ..api.calls import solve
    from ..numerics.linalg.transforms import library

    if not solve(1.0, beta=1.5, h=1 / 8).converged:
        return Check("FFT", "FAIL", f"a small solve with {library()} did not converge; reinstall it")
    if library() == "scipy":
        return Check("FFT", "note", "scipy.fft; `pip install ducc0` is faster")
    return Check("FFT", "ok", library())


def _hdf5() -> Check:
    try:
        from ..store.merging.draft import hdf5_versions, try_writing

        try_writing()
    except (ImportError, OSError) as error:
        return Check("HDF5", "FAIL", f"{error}; reinstall h5py")
    return Check("HDF5", "ok", "{hdf5} through h5py {h5py}; no file locks are needed".format(**hdf5_versions()))
