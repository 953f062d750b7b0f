import resource
import shlex
import signal
import sys

import pytest
from driving import (
    ENDLESS,
    LAUNCHES,
    OUT,
    SMALL,
    STEADY,
    TFLAP,
    assert_same_numbers,
    background,
    job_file,
    kill_tree,
    ranks_of,
    shell,
    stored,
    tflap,
    wait_until,
)

from tflap_hpc import open_results, run_job
from tflap_hpc.store.parts.archive import list_parts

pytestmark = pytest.mark.mpi


@pytest.mark.parametrize("ranks", [1, 2, 3])
def test_every_rank_solves_and_the_numbers_do_not_depend_on_their_count(ranks):
    done = shell("mpiexec", "-n", ranks, *TFLAP, "run", job_file(SMALL + "probes: [[0.1, 0]]"))
    assert done.stdout.count("12 of 12 cases converged") == 1
    assert_same_numbers(OUT, run_job("job.yaml", "serial.h5"))
    with open_results(OUT) as results:
        assert set(results["rank"]) == set(range(ranks)) and results.runs[0]["ranks"] == ranks


def test_ranks_can_be_started_from_python_and_may_outnumber_the_cases():
    outcome = run_job(job_file("sweep: {problem: bump2, beta: 1, h: 1/4}"), ranks=3)
    assert (outcome.converged, outcome.solved, outcome.exit_status) == (1, 1, 0)
    with open_results(outcome) as results:
        assert results.runs[0]["ranks"] == 3


@pytest.mark.slow
@pytest.mark.parametrize("launch", LAUNCHES.values(), ids=LAUNCHES)
def test_failures_and_bad_input_are_reported_once_with_their_status(launch):
    job_file(SMALL + "solver: {max_iterations: 1}")
    assert shell(*launch, status=1).stdout.count("12 not converged") == 1
    assert shell(*launch, "--set", "sweep.beta=3", status=2).stderr.count("out of range") == 1
    assert shell(*launch, "-o", "job.yaml", status=2).stderr.count("not a tflap-hpc result file") == 1


@pytest.mark.slow
@pytest.mark.parametrize(
    ("launch", "target", "number"),
    [("-n", None, signal.SIGINT), ("-n", None, signal.SIGTERM), ("mpiexec", None, signal.SIGTERM)]
    + [("mpiexec", rank, signal.SIGUSR1) for rank in (0, 1)],
)
def test_a_signal_to_any_one_process_stops_all_ranks(launch, target, number):
    job_file(ENDLESS)
    with background(*LAUNCHES[launch]) as run:
        wait_until(lambda: list_parts(OUT) and all(rank.cpu_times().user > 1.5 for rank in ranks_of(run)))
        (run if target is None else ranks_of(run)[target]).send_signal(number)
        said = run.communicate(timeout=60)[0]
    assert run.returncode == 75, said
    assert "3 left" in said and OUT.exists() and not list_parts(OUT)


@pytest.fixture(scope="module")
def steady(tmp_path_factory):
    folder = tmp_path_factory.mktemp("steady")
    return run_job(job_file(STEADY, folder / "job.yaml"), folder / "clean.h5")


@pytest.mark.slow
@pytest.mark.parametrize("victim", [0, 1, "all", "parent"])
def test_after_kill_9_nothing_hangs_and_the_next_run_finishes(victim, steady):
    job_file(STEADY)
    with background(*LAUNCHES["-n"]) as run:
        wait_until(lambda: len(list_parts(OUT)) > 3)
        assert "left" in tflap("status", "job.yaml").stdout
        ranks = ranks_of(run)
        if victim == "all":
            kill_tree(run)
        else:
            (run if victim == "parent" else ranks[victim]).kill()
            run.communicate(timeout=60)
            assert run.returncode == (-signal.SIGKILL if victim == "parent" else 75)
        wait_until(lambda: not any(rank.is_running() and rank.status() != "zombie" for rank in ranks))
    kept = len(stored())
    assert 0 < kept < 48
    assert f"solved {48 - kept} in" in shell(*LAUNCHES["mpiexec"]).stdout
    assert_same_numbers(OUT, steady)


def test_a_rank_that_cannot_write_ends_the_job_with_a_message():
    code = (
        "import os, resource, sys; from tflap_hpc.cli.main import main; from mpi4py import MPI\n"
        f"if MPI.COMM_WORLD.rank: resource.setrlimit({resource.RLIMIT_FSIZE}, (100, 100))\n"
        "sys.exit(main(['run']))"
    )
    job_file()
    assert "cannot write" in shell("mpiexec", "-n", 2, sys.executable, "-c", code, status=2).stderr


@pytest.mark.parametrize("rank", [0, 1])
def test_a_crash_outside_any_case_does_not_hang_the_other_ranks(rank):
    code = (
        "from mpi4py import MPI; from tflap_hpc import run_job; from tflap_hpc.sweep.resources import Host\n"
        f"if MPI.COMM_WORLD.rank == {rank}: del Host.here\n"
        "run_job('job.yaml')"
    )
    job_file()
    with background("mpiexec", "-n", 2, sys.executable, "-c", code) as run:
        run.communicate(timeout=60)
    assert run.returncode != 0


@pytest.mark.slow
def test_an_address_space_limit_is_for_each_rank_alone():
    job_file("sweep: {problem: exit_time, beta: 1, h: [1/1024, 1/4096]}\nstore: {solution: false}")
    done = shell("bash", "-c", f"ulimit -v 1000000; exec {shlex.join(TFLAP)} run -n 6", status=1)
    assert "1 of 2 cases converged" in done.stdout and "h=1/4096: not started" in done.stdout
