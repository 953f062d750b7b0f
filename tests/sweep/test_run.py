import signal

import numpy as np
import pytest
import threadpoolctl
from driving import (
    ENDLESS,
    OUT,
    SMALL,
    TFLAP,
    assert_same_numbers,
    background,
    job_file,
    shell,
    stored,
    tflap,
    wait_until,
)

from tflap_hpc import open_results, run_job
from tflap_hpc.numerics.solvers.system import System
from tflap_hpc.ranks.node import Host, threads_per_rank
from tflap_hpc.store.parts.archive import list_parts

NO_LIBRARY = {"MPI4PY_LIBMPI": "no-such-library.so"}


def test_running_again_solves_only_what_is_new_and_drops_nothing():
    assert run_job(job_file()).solved == 12
    before = OUT.read_bytes()
    assert run_job("job.yaml").solved == 0 and OUT.read_bytes() == before
    assert run_job("job.yaml", overrides=["sweep.h=[1/12, 1/4]"]).solved == 4
    assert_same_numbers(OUT, run_job("job.yaml", "clean.h5", overrides=["sweep.h=[1/4, 1/8, 1/12, 1/16]"]))


def test_a_case_that_raises_is_recorded_and_tried_again(monkeypatch):
    real = System.solve
    with monkeypatch.context() as patch:
        patch.setattr(System, "solve", lambda own, *given: 1 / 0 if own.matrix.grid.h == 1 / 8 else real(own, *given))
        assert "ZeroDivisionError" in tflap("run", job_file(), status=1).stdout
    assert "8 of 12 cases converged, 4 failed, 0 left" in tflap("status", OUT).stdout
    with open_results(OUT) as results:
        coarse, failed, fine = results.select(problem="bump3", beta=0.5)
        assert np.isnan(failed.rate_error_l2)
        assert fine.rate_error_l2 == pytest.approx(np.log2(coarse.error_l2 / fine.error_l2) / 2)
    assert run_job("job.yaml").solved == 4
    assert_same_numbers(OUT, run_job("job.yaml", "clean.h5"))


def test_a_case_that_does_not_converge_is_kept_and_never_enters_a_rate():
    job = job_file(SMALL + "solver: {max_iterations: 20, preconditioner: none}")
    assert "raise max_iterations" in tflap("run", job, status=1).stdout
    with open_results(OUT) as results:
        short = results.select(status="not_converged")
        assert 0 < len(short) < 12 and np.isnan([short["rate_error_l2"], short["difference_l2"]]).all()
    assert "solved 0" in tflap("run", job, status=1).stdout


def test_without_solutions_the_summary_is_the_same_and_they_can_be_added_later():
    job = job_file(SMALL + "probes: [[0, 0]]")
    run_job(job, "full.h5")
    run_job(job, overrides=["store.solution=false", "sweep.h=1/4"])
    run_job(job, overrides=["store.solution=false"])
    with open_results(OUT) as lean, open_results("full.h5") as full:
        for name in ("difference_l2", "rate_difference_linf", "error_l2", "probe_value"):
            np.testing.assert_array_equal(lean[name], full[name])
        with pytest.raises(ValueError, match="no stored u"):
            _ = lean[0].u
    assert run_job(job).solved == 12
    assert_same_numbers(OUT, "full.h5")


@pytest.mark.parametrize(("keep", "solved"), [("true", 0), ("false", 12)])
def test_a_new_probe_is_read_from_stored_solutions_where_there_are_any(keep, solved):
    run_job(job_file(SMALL + f"store: {{solution: {keep}}}\nprobes: [[0, 0]]"))
    assert run_job("job.yaml", overrides=["probes=[[0.3, 0.1]]"]).solved == solved
    with (
        open_results(OUT) as added,
        open_results(run_job("job.yaml", "b.h5", overrides=["probes=[[0.3, 0.1], [0, 0]]"])) as both,
    ):
        assert added.probes == both.probes
        np.testing.assert_array_equal(added["probe_value"], both["probe_value"])


@pytest.mark.slow
def test_thousands_of_cases_do_not_make_thousands_of_files():
    run_job(job_file("sweep: {problem: exit_time, beta: {start: 0.1, stop: 1.9, num: 1000}, h: 1/2}"), merge=False)
    assert len(stored()) == 1000 and len(list_parts(OUT)) < 30


def test_a_case_too_large_for_memory_is_refused_and_the_rest_finish():
    done = tflap("run", job_file("sweep: {problem: exit_time, beta: 1, h: [1/8, 1/500000]}"), status=1)
    assert "1 of 2 cases converged" in done.stdout and "GiB of memory" in done.stdout
    assert "would be refused" in tflap("plan", "job.yaml").stderr


def test_blas_has_one_thread_and_transforms_get_cpus_per_task(monkeypatch):
    seen, real = set(), System.solve

    def watched(system, *given):
        seen.update((system.matrix.threads, pool["num_threads"]) for pool in threadpoolctl.threadpool_info())
        return real(system, *given)

    monkeypatch.setattr(System, "solve", watched)
    with threadpoolctl.threadpool_limits(2):
        run_job(job_file(), threads=3)
    assert seen == {(3, 1)}
    hosts = [Host("a", 0, frozenset(range(8)))] * 2
    assert [threads_per_rank(hosts, wish) for wish in (0, 2, 16)] == [1, 2, 4]
    assert threads_per_rank([Host("a", 0, frozenset({0, 1})), Host("a", 0, frozenset({2, 3}))], 2) == 2
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "6")
    assert threads_per_rank(hosts, 0) == 6


@pytest.mark.slow
@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT, signal.SIGUSR1])
def test_a_signal_stops_a_run_in_the_middle_of_a_solve(number):
    with background(*TFLAP, "run", job_file(ENDLESS)) as run:
        wait_until(lambda: list_parts(OUT) and run.cpu_times().user > 1.5)
        run.send_signal(number)
        said = run.communicate(timeout=60)[0]
    assert run.returncode == 75 and "stopped early" in said
    assert "0 of 3 cases converged, 0 failed, 3 left" in tflap("status", OUT).stdout
    assert not list_parts(OUT)


def test_without_an_mpi_library_a_run_is_serial_and_says_how_to_get_one():
    assert "pip install mpich" in shell(*TFLAP, "run", job_file(), "-n", 2, env=NO_LIBRARY).stderr
    assert len(stored()) == 12
    assert "no library" in shell(*TFLAP, "doctor", env=NO_LIBRARY).stdout
    assert "no MPI library" in shell(*TFLAP, "run", env=NO_LIBRARY | {"PMI_SIZE": "2"}, status=2).stderr
