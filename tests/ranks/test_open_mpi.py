import os
import signal
import sys

import open_mpi
import pytest
from driving import (
    ENDLESS,
    OUT,
    SMALL,
    TFLAP,
    assert_same_numbers,
    background,
    job_file,
    ranks_of,
    require,
    shell,
    wait_until,
)
from open_mpi import MPIEXEC, PREFIX

from tflap_hpc import open_results, run_job
from tflap_hpc.store.parts.archive import list_parts

pytestmark = pytest.mark.external


@pytest.fixture(autouse=True)
def installed():
    require(open_mpi.obstacle())


@pytest.mark.parametrize(
    "launch", [[MPIEXEC, "--oversubscribe", "-n", 2, *TFLAP, "run"], [*TFLAP, "run", "-n", 3]], ids=["mpiexec", "-n"]
)
def test_a_run_gives_the_same_numbers(launch):
    job_file(SMALL.replace("1/16", "1/64"))
    shell(*PREFIX, *launch)
    assert_same_numbers(OUT, run_job("job.yaml", "serial.h5"))
    with open_results(OUT) as results:
        assert results.runs[0]["mpi_library"].startswith("Open MPI") and len(set(results["rank"])) > 1


def test_a_signal_stops_all_ranks():
    job_file(ENDLESS)
    with background(*PREFIX, *TFLAP, "run", "-n", 2) as run:
        wait_until(lambda: list_parts(OUT) and all(rank.cpu_times().user > 1.5 for rank in ranks_of(run)))
        run.send_signal(signal.SIGTERM)
        said = run.communicate(timeout=60)[0]
    assert run.returncode == 75 and "3 left" in said


def test_a_rank_that_is_bound_to_one_core_still_gets_its_threads():
    if len(os.sched_getaffinity(0)) < 2:
        pytest.skip("needs two cores")
    code = """if 1:
        import os, tflap_hpc, tflap_hpc.sweep.batch as batch
        solve_case = batch.solve_case
        def watched(*arguments):
            print("solving on", min(2, len(os.sched_getaffinity(0))))
            return solve_case(*arguments)
        batch.solve_case = watched
        print("bound to", len(os.sched_getaffinity(0)))
        tflap_hpc.run_job("job.yaml")
    """
    job_file(SMALL + "slurm: {cpus_per_task: 2}")
    said = shell(*PREFIX, MPIEXEC, "--bind-to", "hwthread", "-n", 1, sys.executable, "-c", code).stdout
    assert "bound to 1" in said and said.count("solving on 2") == 12
    with open_results(OUT) as results:
        assert results.runs[0]["threads"] == 2
