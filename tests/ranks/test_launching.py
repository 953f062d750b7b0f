import random
import shlex
import sys
from pathlib import Path

import pytest
from driving import (
    LAUNCHES,
    OUT,
    SMALL,
    TFLAP,
    background,
    job_file,
    shell,
    stored,
    wait_until,
)

from tflap_hpc import run_job
from tflap_hpc.cli import doctor
from tflap_hpc.store.parts.archive import list_parts

pytestmark = pytest.mark.mpi


@pytest.mark.parametrize("variable", ["SLURM_STEP_NUM_TASKS", "OMPI_COMM_WORLD_SIZE", "SLURM_NTASKS"])
def test_separate_rank_zeros_and_a_forgotten_launcher_are_refused(variable):
    assert "srun --mpi=" in shell(*TFLAP, "run", job_file(), env={variable: "4"}, status=2).stderr
    assert not OUT.parent.exists()


def test_good_launches_inside_an_allocation_are_accepted():
    job_file()
    shell(*LAUNCHES["mpiexec"], env={"SLURM_STEP_NUM_TASKS": "1", "SLURM_NTASKS": "2"})
    shell(*TFLAP, "run", "-n", 1, env={"SLURM_NTASKS": "2"})
    assert "two ranks that found each other" in shell(*TFLAP, "doctor").stdout


@pytest.mark.slow
@pytest.mark.parametrize("ranks", [1, 2])
@pytest.mark.parametrize(("setting", "status"), [("solver.rtol=1e-10", 0), ("solver.max_iterations=1", 1)])
def test_a_run_whose_reader_has_left_goes_on_and_gives_its_true_status(ranks, setting, status):
    run = shlex.join([*TFLAP, "run", str(job_file()), "-n", str(ranks), "--set", setting])
    shell("bash", "-o", "pipefail", "-c", f"{run} 2>&1 | true", status=status)
    assert len(stored()) == 12 and not list_parts(OUT)


def test_a_job_longer_than_a_pipe_reaches_the_ranks():
    job_file(SMALL + "# " + random.Random(1).randbytes(200_000).hex())
    assert run_job("job.yaml", ranks=2).converged == 12


@pytest.mark.slow
def test_a_launcher_that_hangs_does_not_outlast_a_signal():
    Path("mpiexec").write_text("#!/bin/sh\ntrap '' TERM\ntouch hanging\nsleep 100\n")
    Path("mpiexec").chmod(0o755)
    code = (
        "import sys; from tflap_hpc.cli.main import main; from tflap_hpc.ranks import mpi\n"
        "mpi.mpiexec = lambda: './mpiexec'; sys.exit(main(['run', '-n', '2']))"
    )
    job_file()
    with background(sys.executable, "-c", code) as run:
        wait_until(Path("hanging").exists)
        run.terminate()
        assert "a TERM signal" in run.communicate(timeout=30)[0] and run.returncode == 75


def test_the_doctor_is_not_misled_by_unbuffered_output():
    """Only one rank prints, so there is nothing to interleave."""
    assert shell("mpiexec", "-n", 2, sys.executable, "-u", "-c", doctor._HELLO).stdout == "world 2\n"
    assert "two ranks that found each other" in shell(*TFLAP, "doctor", env={"PYTHONUNBUFFERED": "1"}).stdout


@pytest.mark.mpi
def test_no_more_thread_support_is_asked_for_than_is_used():
    code = (
        "from tflap_hpc.ranks import launcher; launcher.join(False); from mpi4py import MPI;"
        "print(MPI.Query_thread() == MPI.THREAD_FUNNELED)"
    )
    assert shell("mpiexec", "-n", 2, sys.executable, "-c", code).stdout.count("True") == 2
