import re

import numpy as np
import pytest
from driving import (
    OUT,
    SMALL,
    assert_same_numbers,
    job_file,
    tflap,
)

from tflap_hpc import run_job
from tflap_hpc.equations import costs
from tflap_hpc.equations.interface import answer
from tflap_hpc.job.reader import load_job
from tflap_hpc.numerics.interrupt import checkpoint
from tflap_hpc.planning import cost, estimate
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


@pytest.mark.parametrize("cells", [300, 1000])
def test_plan_tries_no_case_that_is_beyond_its_budget(cells, monkeypatch):
    tried = []
    monkeypatch.setattr(estimate, "answer", lambda setting: tried.append(costs.exterior_bytes(setting)))
    job_file(
        f"problems: {{p: {{exterior: x > 0.5, domain: {{y: [0, 1/{cells}]}}}}}}\n"
        f"sweep: {{problem: p, beta: 1, scheme: fitted, h: 1/{4 * cells}}}"
    )
    assert "time:" in tflap("plan").stdout and max(tried, default=0) < 2**29


def test_a_trial_that_runs_over_is_stopped(monkeypatch):
    def endless(_):
        while True:
            checkpoint()

    monkeypatch.setattr(estimate, "answer", endless)
    monkeypatch.setattr(estimate, "_OVERRUN", 0)
    assert "time:" in tflap("plan", job_file()).stdout


@pytest.mark.parametrize("shape", ["inside: sin(60*x) * sin(60*y) > 0", "inside: x^2 + y^2 < 1", "polygon: STAR"])
def test_the_size_of_an_outline_is_predicted(shape):
    star = np.resize([0.9, 0.6], 200) * np.exp(2j * np.pi * np.arange(200) / 200)
    shape = shape.replace("STAR", str(np.column_stack([star.real, star.imag]).tolist()))
    job_file(
        f"problems: {{p: {{source: 1, domain: {{{shape}}}}}}}\nsweep: {{problem: p, beta: 1, scheme: fitted, h: 1/32}}"
    )
    setting = load_job("job.yaml").cases[0].setting()
    assert costs.chords(setting) == pytest.approx(len(answer(setting).fields["outline"].values), rel=0.15)
