import re

from driving import (
    OUT,
    SMALL,
    assert_same_numbers,
    job_file,
    tflap,
)

from tflap_hpc import run_job
from tflap_hpc.job.reader import load_job
from tflap_hpc.planning import cost
from tflap_hpc.planning.batches import Queue
from tflap_hpc.planning.shares import shares
from tflap_hpc.planning.task import tasks_of
from tflap_hpc.ranks.node import Room


def test_shards_cover_the_job_once_and_share_its_cost():
    job = job_file()
    assert sum(run_job(job, shard=(k, 5), merge=False).solved for k in range(5)) == 12
    assert "12 of them wait in parts" in tflap("status", job).stdout
    assert "merged 12" in tflap("collect", OUT).stdout
    assert_same_numbers(OUT, run_job(job, "clean.h5"))
    tasks = tasks_of(load_job(job, ["sweep.h=[1/8, 1/64, 1/256]", "sweep.beta={start: 0.1, stop: 1.9, num: 20}"]))
    loads = [sum(map(cost.seconds, share)) for share in shares(tasks, 7)]
    assert max(loads) < 1.05 * min(loads)


def test_large_cases_take_turns_when_they_do_not_fit_together():
    tasks = tasks_of(load_job(job_file("sweep: {problem: exit_time, beta: [0.5, 1], h: [1/8, 1/1024]}")))
    queue = Queue(tasks, 2, Room(1.5 * max(map(cost.peak_bytes, tasks)), 2))
    first = queue.take([])
    assert first.tasks[0].case.grid.nx == 2048
    assert {task.case.grid.nx for task in queue.take([first]).tasks} == {16}
    assert queue.take([first]) is None
    assert queue.take([]).tasks[0].case.grid.nx == 2048


def test_plan_counts_what_is_left_and_suggests_a_valid_block():
    run_job(job_file(), overrides=["sweep.h=1/4"])
    said = tflap("plan", "job.yaml").stdout
    assert "4 of 12 cases converged, 0 failed, 8 left" in said
    assert load_job(job_file(SMALL + said.splitlines()[-1])).slurm.time == 300


def test_batches_grow_with_the_ranks():
    text = "sweep: {problem: exit_time, beta: {start: 0.1, stop: 1.9, num: 20000}, h: 1/512}"
    tasks = tasks_of(load_job(job_file(text)))
    few, many = (sum(Queue(tasks, ranks, Room(1e12, 2)).take([]).costs) for ranks in (2, 200))
    assert few <= 0.5 < many <= 1


def test_plan_predicts_the_efficiency_from_the_bandwidth():
    job_file("sweep: {problem: exit_time, beta: {start: 0.1, stop: 1.9, num: 5000}, h: 1/256}")
    said = [tflap("plan", "-n", 100, "--bandwidth", rate).stdout for rate in ("100M", "100 GB/s")]
    slow, fast = (int(re.search(r"(\d+)% efficient on 100 ranks", text)[1]) for text in said)
    assert slow < fast / 5 and fast < 100 and "100 MiB/s" in said[0]
