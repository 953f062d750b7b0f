import os
import re
from pathlib import Path

import numpy as np
import private_slurm
import pytest
from driving import (
    CONFIGS,
    ENDLESS,
    OUT,
    ROOT,
    SMALL,
    TFLAP,
    assert_same_numbers,
    job_file,
    require,
    shell,
    stored,
    tflap,
    wait_until,
)

from tflap_hpc import open_results, run_job
from tflap_hpc.store.parts import list_parts

pytestmark = [pytest.mark.slurm, pytest.mark.mpi, pytest.mark.slow]

LONG = "sweep: {problem: exit_time, beta: {start: 0.5, stop: 1.5, num: 60}, h: 1/512}\nstore: {solution: false}\n"


@pytest.fixture(scope="module", autouse=True)
def slurm():
    require(private_slurm.obstacle())
    with private_slurm.cluster() as environment, pytest.MonkeyPatch.context() as patch:
        for name, value in environment.items():
            patch.setenv(name, value)
        yield


def submit(job="job.yaml"):
    said = tflap("submit", job).stdout
    return re.search(r"submitted job (\d+)", said)[1], Path(re.search(r"log: (.*)", said)[1])


def wait_for_empty_queue():
    wait_until(lambda: not shell("squeue", "-h").stdout, 240)


def test_the_sweep_template_runs_the_paper_on_two_nodes():
    shell("sbatch", "--wait", "--nodes=2", ROOT / "jobs/sweep.sbatch", CONFIGS / "paper.yaml")
    assert "464 of 464" in tflap("verify", "results/paper.h5").stdout
    with open_results("results/paper.h5") as results:
        assert len(set(results["host"])) == 2
        assert Path(f"tflap-{results.runs[0]['slurm_job_id']}.log").exists()


@pytest.mark.parametrize("options", [[], ["--array=3-7:2"]])
def test_the_array_template_ends_in_one_file(options):
    shell("sbatch", "--wait", *options, ROOT / "jobs/array.sbatch", job_file())
    wait_for_empty_queue()
    assert_same_numbers(OUT, run_job("job.yaml", "serial.h5"))
    with open_results(OUT) as results:
        assert len(results.runs) == (3 if options else 4) and sum(run["solved"] for run in results.runs) == 12
    assert [path.name for path in OUT.parent.iterdir()] == ["job.h5"]


@pytest.mark.parametrize("launcher", ["", "launcher: mpiexec -n $SLURM_NTASKS, ", "setup: export A=1, "])
def test_submit_waits_for_a_job_on_two_nodes(launcher):
    job = job_file(SMALL + f"slurm: {{{launcher}partition: debug, nodes: 2, ntasks: 3, cpus_per_task: 2, time: 10}}")
    assert "12 of 12 cases converged" in tflap("submit", job, "--wait").stdout
    with open_results(OUT) as results:
        assert set(results["rank"]) == {0, 1, 2} and len(set(results["host"])) == 2
        assert results.runs[0]["threads"] == min(2, len(os.sched_getaffinity(0)))


def test_an_array_is_merged_even_when_its_tasks_fail():
    job = job_file(SMALL + "solver: {max_iterations: 6}\nslurm: {array: 3}")
    assert "merges the results" in tflap("submit", job, "--wait", status=1).stdout
    assert_same_numbers(OUT, run_job(job, "serial.h5"))
    assert not list_parts(OUT) and len(list(Path("results/logs").glob("job-*_?.log"))) == 3


def test_odd_names_stay_text_and_later_edits_do_not_reach_a_queued_job(monkeypatch):
    name = """a b 'c' "d" 5%j $(touch hit) `touch hit` #e; é"""
    Path(name).mkdir()
    monkeypatch.chdir(name)
    np.save("f.npy", np.ones((3, 3)))
    text = (
        f"name: >-\n  {name}\nproblems: {{p.1: {{source: {{file: f.npy}}}}}}\n"
        "sweep: {problem: p.1, beta: 1, h: 1/4}\n"
        "slurm: {directives: [--hold, '--comment=x \\ \"y\" #z']}\n"
    )
    job_id, log = submit(job_file(text.replace("\n", "\r\n").encode("utf-16")))
    assert shell("squeue", "-h", "-j", job_id, "-o", "%j|%k").stdout.strip() == f'{name}|x \\ "y" #z'
    job_file("not a job any more")
    np.save("f.npy", np.zeros((3, 3)))
    shell("scontrol", "release", job_id)
    wait_for_empty_queue()
    assert "1 of 1 cases converged" in log.read_text()
    with open_results(f"results/{name}.h5") as results:
        assert results[0].u_max > 0
    assert not list(Path("..").rglob("hit"))


@pytest.mark.parametrize("layout", ["nodes: 2, ntasks: 2", "array: 2"])
def test_a_warned_job_requeues_itself_to_completion(layout):
    job_file(LONG + f"slurm: {{{layout}, time: 20, requeue: true}}")
    job_id, log = submit()
    wait_until(lambda: len({row["run_id"] + str(row["rank"]) for row in stored().values()}) == 2)
    shell("scancel", "--signal=USR1", job_id + "_1" * layout.startswith("array"))
    wait_for_empty_queue()
    said = Path(str(log).replace("*", "1")).read_text()
    assert "requeueing job" in said and said.count("already stored") == 2
    with open_results(OUT) as results:
        assert list(results["status"]) == ["converged"] * 60
        assert sum(run["solved"] for run in results.runs) == 60
        assert [run["stopped"] for run in results.runs if run["stopped"]] == ["SIGUSR1"]


def test_the_clock_stops_a_job_that_no_signal_reaches_and_without_progress_it_is_not_requeued():
    job_file(ENDLESS + "slurm: {time: 10:00, warning: 9:54, requeue: true, launcher: env}")
    tflap("submit", "job.yaml", "--wait", status=75)
    said = next(Path("results/logs").glob("*.log")).read_text()
    assert "stopped early by the time limit" in said and "not requeued: no case finished" in said


def test_requeues_are_bounded():
    job_file(LONG + "slurm: {time: 10:00, warning: 9:55, requeue: true, max_requeues: 1, launcher: env}")
    tflap("submit", "job.yaml", "--wait", "--set", "sweep.lambda=[0, 1, 2, 3, 4, 5]", status=75)
    said = next(Path("results/logs").glob("*.log")).read_text()
    assert said.count("requeueing job") == 1 and "max_requeues is 1" in said


def test_a_cancelled_job_merges_and_stays_cancelled():
    job_file(LONG + "slurm: {ntasks: 2, requeue: true}")
    job_id, log = submit()
    wait_until(stored)
    shell("scancel", job_id)
    wait_for_empty_queue()
    assert "requeueing" not in log.read_text()
    with open_results(OUT) as results:
        assert 0 < len(results) < 60 and not list_parts(OUT)


def test_a_killed_rank_ends_the_job():
    job_file(ENDLESS + "slurm: {nodes: 2, ntasks: 2, setup: 'ulimit -t 4'}")
    assert "did not finish" in tflap("submit", "job.yaml", "--wait", status=75).stderr
    assert "--kill-on-bad-exit=1" in next(Path("results/logs").glob("*/job.sbatch")).read_text()


def test_the_exit_status_comes_through_srun():
    job_file(SMALL + "solver: {max_iterations: 1}")
    shell("sbatch", "--wait", "--ntasks=4", ROOT / "jobs/sweep.sbatch", "job.yaml", status=1)


def test_slurms_memory_limit_is_respected():
    job_file("sweep: {problem: exit_time, beta: 1, h: [1/8, 1/2048]}\nslurm: {memory: 0.3G}")
    assert "of memory" in tflap("submit", "job.yaml", "--wait", status=1).stdout


@pytest.mark.parametrize("kind", ["none", "pmix"])
def test_a_wrong_launcher_is_refused_with_the_fix(kind):
    if shell(*TFLAP, "doctor", "--mpi-type").stdout.strip() != "pmi2" or kind not in shell("srun", "--mpi=list").said:
        pytest.skip(f"--mpi={kind} is not a wrong launcher here")
    done = shell("srun", "-n", 2, f"--mpi={kind}", *TFLAP, "run", job_file(), status=2)
    assert "wrong launcher" in done.stderr and "--mpi=pmi2" in done.stderr and not OUT.parent.exists()


def test_sbatchs_own_refusal_is_shown():
    assert "nvalid partition" in tflap("submit", job_file(SMALL + "slurm: {partition: nope}"), status=2).stderr
    assert not list(Path("results/logs").iterdir())
