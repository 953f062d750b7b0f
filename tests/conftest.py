import fcntl
import os
import sysconfig
from functools import cache

import numpy as np
import pytest
import scipy.linalg  # noqa: F401  (so that its BLAS is limited too)
from driving import CONFIGS, require
from hypothesis import settings
from threadpoolctl import threadpool_limits

from tflap_hpc import run_job
from tflap_hpc.ranks import mpi

settings.register_profile("seeded", derandomize=True, max_examples=40, deadline=None, database=None)
settings.load_profile("seeded")
threadpool_limits(1)  # each worker has one core

# As in pyproject.toml, for the commands that the tests start.
os.environ.setdefault("PYTHONWARNINGS", "error::DeprecationWarning,error::FutureWarning")
os.environ["PATH"] = sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"]
for name in [name for name in os.environ if name.startswith(("SLURM_", "SBATCH_"))]:
    del os.environ[name]  # the tests may themselves run inside someone's allocation


def pytest_runtest_setup(item):
    if item.get_closest_marker("mpi") and not (mpi.library() and mpi.mpiexec()):
        require("needs an MPI library and mpiexec")


@pytest.fixture(autouse=True)
def strict_and_elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with np.errstate(all="raise", under="ignore"):
        yield


@pytest.fixture(params=["ducc0", "scipy"])
def fft_library(request, monkeypatch):
    pytest.importorskip(request.param)
    monkeypatch.setenv("TFLAP_FFT", request.param)


@pytest.fixture(scope="session")
def shipped(tmp_path_factory):
    """The result file of a shipped job. All the workers share it, and the first that needs it runs the job."""
    folder = tmp_path_factory.getbasetemp()
    folder = folder.parent if "PYTEST_XDIST_WORKER" in os.environ else folder

    @cache
    def solved(name):
        with (folder / f"{name}.lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not (output := folder / f"{name}.h5").exists():
                run_job(CONFIGS / f"{name}.yaml", output, quiet=True)
        return output

    return solved
