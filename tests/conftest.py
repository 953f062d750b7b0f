import os
import sysconfig

import numpy as np
import pytest
from driving import CONFIGS, require
from hypothesis import settings

from tflap_hpc import run_job
from tflap_hpc.ranks import mpi

settings.register_profile("seeded", derandomize=True, max_examples=40, deadline=None, database=None)
settings.load_profile("seeded")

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
    """The result file of a shipped job, run once."""
    folder = tmp_path_factory.mktemp("shipped")
    return lambda name: run_job(CONFIGS / f"{name}.yaml", folder / f"{name}.h5", quiet=True).output
