import re
import tracemalloc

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
from tflap_hpc.equations.costs.memory import exterior_bytes
from tflap_hpc.equations.costs.structure import chords
from tflap_hpc.equations.interface import Case, SolveOptions
from tflap_hpc.job.reader import load_job
from tflap_hpc.numerics.interrupt import checkpoint
from tflap_hpc.planning import estimate
from tflap_hpc.planning.batches import Queue
from tflap_hpc.planning.shares import shares
from tflap_hpc.planning.task import tasks_of
from tflap_hpc.problems import manufactured
from tflap_hpc.ranks.node import Room


def test_shards_cover_the_job_once_and_share_its_cost():
    job = job_file()
    assert sum(run_job(job, shard=(k, 5), merge=False).solved for k in range(5)) == 12
    assert "12 of them wait in parts" in tflap("status", job).stdout
    assert "merged 12" in tflap("collect", OUT).stdout
    assert_same_numbers(OUT, run_job(job, "clean.h5"))
    tasks = tasks_of(load_job(job, ["sweep.h=[1/8, 1/64, 1/256]", "sweep.beta={start: 0.1, stop: 1.9, num: 20}"]))
    loads = [sum(task.cost().seconds for task in share) for share in shares(tasks, 7)]
    assert max(loads) < 1.05 * min(loads)


def test_large_cases_take_turns_when_they_do_not_fit_together():
    tasks = tasks_of(load_job(job_file("sweep: {problem: exit_time, beta: [0.5, 1], h: [1/8, 1/1024]}")))
    queue = Queue(tasks, 2, Room(1.5 * max(task.cost().peak_bytes for task in tasks), 2))
    first = queue.take([])
    assert first.tasks[0].case.grid.nx == 2048
    assert {task.case.grid.nx for task in queue.take([first]).tasks} == {16}
    assert queue.take([first]) is None
    assert queue.take([]).tasks[0].case.grid.nx == 2048


def test_plan_counts_what_is_left_and_suggests_a_valid_block():
    run_job(job_file(), overrides=["sweep.h=1/4"])
    said = tflap("plan", "job.yaml").stdout
    assert "4 of 12 cases converged, 0 failed, 8 left" in said
    suggested = load_job(job_file(SMALL + said.splitlines()[-1])).slurm
    seconds, memory = re.search(r"time: +about ([\d.]+) s.*memory: +about (\d+) MiB", said, re.DOTALL).groups()
    assert suggested.time > 2 * float(seconds) and suggested.memory_bytes > suggested.ntasks * int(memory) * 2**20


@pytest.mark.slow
def test_rank_0_hands_out_no_more_batches_a_second_on_many_ranks_than_on_fewer():
    tasks = tasks_of(
        load_job(job_file("sweep: {problem: exit_time, beta: {start: 0.1, stop: 1.9, num: 40000}, h: 1/256}"))
    )

    def rate(ranks):
        queue = Queue(tasks, ranks, Room(1e12, 2))
        batches = list(iter(lambda: queue.take([]), None))
        assert sorted(task.case.id for batch in batches for task in batch.tasks) == sorted(
            task.case.id for task in tasks
        )
        assert sum(batches[-1].costs) < sum(batches[0].costs) / 4  # so that the ranks finish together
        return ranks / sum(batches[0].costs)

    assert rate(200) < 1.2 * rate(100)


def test_plan_predicts_the_efficiency_from_the_bandwidth():
    job_file("sweep: {problem: exit_time, beta: {start: 0.1, stop: 1.9, num: 5000}, h: 1/256}")
    said = [tflap("plan", "-n", 100, "--bandwidth", rate).stdout for rate in ("100M", "100 GB/s")]
    slow, fast = (int(re.search(r"(\d+)% efficient on 100 ranks", text)[1]) for text in said)
    assert slow < fast / 5 and fast < 100 and "100 MiB/s" in said[0]


@pytest.mark.parametrize("cells", [300, 1000])
def test_plan_tries_no_case_that_is_beyond_its_budget(cells, monkeypatch):
    tried = []
    monkeypatch.setattr(Case, "solve", lambda case, _: tried.append(exterior_bytes(case)))
    job_file(
        f"problems: {{p: {{exterior: x > 0.5, domain: {{y: [0, 1/{cells}]}}}}}}\n"
        f"sweep: {{problem: p, beta: 1, scheme: fitted, h: 1/{4 * cells}}}"
    )
    assert "time:" in tflap("plan").stdout and max(tried, default=0) < 2**29


def test_a_trial_that_runs_over_is_stopped(monkeypatch):
    def endless(*_):
        while True:
            checkpoint()

    monkeypatch.setattr(Case, "solve", endless)
    monkeypatch.setattr(estimate, "_OVERRUN", 0)
    assert "time:" in tflap("plan", job_file()).stdout


@pytest.mark.parametrize("shape", ["inside: sin(60*x) * sin(60*y) > 0", "inside: x^2 + y^2 < 1", "polygon: STAR"])
def test_the_size_of_an_outline_is_predicted(shape):
    star = np.resize([0.9, 0.6], 200) * np.exp(2j * np.pi * np.arange(200) / 200)
    shape = shape.replace("STAR", str(np.column_stack([star.real, star.imag]).tolist()))
    job_file(
        f"problems: {{p: {{source: 1, domain: {{{shape}}}}}}}\nsweep: {{problem: p, beta: 1, scheme: fitted, h: 1/32}}"
    )
    case = load_job("job.yaml").cases[0]
    assert chords(case) == pytest.approx(len(case.solve(SolveOptions()).fields["outline"].values), rel=0.15)


def test_shards_do_not_depend_on_the_order_in_which_a_job_lists_its_cases():
    tasks = tasks_of(load_job(job_file("sweep: {problem: exit_time, beta: 1, lambda: [1, 2, 3, 4, 5], h: [1/4, 1/8]}")))
    assert shares(tasks, 3) == shares(tasks[::-1], 3)


def test_the_cost_of_measuring_is_counted():
    job = (
        "problems: {p: {source: 1, inside: x^2 + y^2 < 1}}\nsweep: {problem: p, beta: 1.5, scheme: fitted, h: 1/128}\n"
    )
    job = load_job(job_file(job + "measure: {levels: [0.1], regions: [x > 0]}"))
    (task,) = tasks_of(job)
    task.case.solve(SolveOptions())
    tracemalloc.start()
    job.wanted_of(task.case.series).solve(task.case, SolveOptions())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert task.case.cost().peak_bytes < peak < task.cost().peak_bytes


def test_schemes_share_one_manufactured_source(monkeypatch):
    points, quadrature = [], manufactured.polar_operator
    monkeypatch.setattr(
        manufactured, "polar_operator", lambda *given: points.append(len(given[3])) or quadrature(*given)
    )
    job = "problems: {p: {exact: (1-x^2)^4*(1-y^2)^3}}\n"
    job += "sweep: {problem: p, beta: {start: 0.6, stop: 1.4, num: 12}, h: 1/2, scheme: %s}"
    run_job(job_file(job % "central"), "one.h5")
    once = sum(points)
    manufactured._quadratures.cache_clear()
    run_job(job_file(job % "[bilinear, central, spectral]"), "three.h5")
    assert sum(points) == 2 * once
