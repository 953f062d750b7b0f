import math
import re
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray
from driving import LAUNCHES, OUT, ROOT, assert_same_numbers, hooked, job_file, shell, stored, tflap

from tflap_hpc import open_results, run_job, solve
from tflap_hpc.job.freeze import freeze
from tflap_hpc.job.reader import load_job
from tflap_hpc.planning.batches import Queue
from tflap_hpc.ranks.node import Room

JOB = """problems: {disk: {source: 1, inside: x^2 + y^2 < 1}}
sweep: {problem: disk, beta: [0.5, 1.5], accuracy: 1e-3}
probes: [[0, 0]]
"""
TIGHT = "sweep.accuracy=2e-6"


def meshes(output=OUT, **values):
    with open_results(output) as results:
        return [(round(1 / case.h), case.has_solution) for case in results.select(**values)]


def test_a_job_gives_what_python_gives_and_keeps_only_the_finest_solution():
    said = tflap("run", job_file(JOB))
    assert "2 of 2 series reached their accuracy" in said.stdout and "2/2 series" in said.stderr
    assert meshes(beta=0.5) == [(4, 0), (8, 0), (16, 0), (32, 1)]
    s = solve(1.0, 1.5, inside="x^2 + y^2 < 1", accuracy=1e-3, probes=[(0, 0)])
    with open_results(OUT) as results:
        case = results[-1]
        np.testing.assert_array_equal(case.u, s.u)
        assert {name: limit[:2] for name, limit in case.limits.items()} == {
            name: limit[:2] for name, limit in s.limits.items()
        }
        assert set(results["accuracy_status"]) == {"met"} and case.accuracy_reached < case.accuracy_asked == 1e-3
        assert np.isfinite(results["difference_l2"][1:4]).all() and not results.missing()
        assert results.plot("solution").subfigs[0].get_suptitle() == "Mean exit time"
        assert results.to_xarray().sizes["h"] == 4
    assert "u as h → 0  digits" in tflap("table", "job.yaml").stdout
    assert tflap("status", OUT).stdout == tflap("status", "job.yaml").stdout
    tflap("report", OUT)


def test_a_tighter_accuracy_goes_on_from_what_is_stored_and_a_looser_one_solves_nothing():
    run_job(job_file(JOB))
    before = {case_id: row["started"] for case_id, row in stored().items()}
    assert "2 left" in tflap("status", "job.yaml", "--set", TIGHT).stdout
    outcome = run_job("job.yaml", overrides=[TIGHT])
    assert outcome.series.met == 2 and outcome.solved == len(stored()) - 8 > 0
    assert before.items() <= {case_id: row["started"] for case_id, row in stored().items()}.items()
    assert [has for _, has in meshes(beta=1.5)].index(1) == len(meshes(beta=1.5)) - 1
    with h5py.File(OUT) as file:
        assert sum("u" in case for case in file["cases"].values()) == 2
    assert list(xarray.open_dataset(OUT, group=f"cases/{list(before)[3]}")) == ["residuals"]
    assert run_job("job.yaml").solved == 0 and set(open_results(OUT)["accuracy_asked"]) == {1e-3}
    untouched = OUT.stat().st_mtime_ns
    assert run_job("job.yaml").exit_status == 0 and OUT.stat().st_mtime_ns == untouched


def test_a_later_probe_or_solution_is_added_to_a_series():
    run_job(job_file(JOB), overrides=["store.solution=false"])
    differences = open_results(OUT)["difference_l2"]
    assert run_job("job.yaml").solved == 2 and meshes(beta=0.5)[-2:] == [(16, 0), (32, 1)]
    assert run_job("job.yaml", overrides=["probes=[[0.3, 0]]"]).series.met == 2
    with open_results(OUT) as results:
        np.testing.assert_array_equal(results["difference_l2"], differences)
        assert np.isfinite(differences).sum() == 6
        assert results[3].limits["probe_0"].value == pytest.approx(0.91**0.25 / (2**0.5 * math.gamma(1.25) ** 2), 1e-4)


@pytest.mark.slow
def test_a_series_that_falls_short_says_why_and_exits_with_1():
    short = ["--set", "sweep.accuracy=1e-8", "--set", "solver.max_unknowns=2e4"]
    said = tflap("run", job_file(JOB), *short, status=1).stdout
    assert "0 of 2 series" in said and re.search(r"8 digits were asked for, and it has \d.* digits.*max_unknowns", said)
    assert meshes(beta=0.5)[-1] == (64, 1) and set(open_results(OUT)["accuracy_status"]) == {"max_unknowns"}
    untouched = OUT.stat().st_mtime_ns
    assert "solved 0" in tflap("run", *short, status=1).stdout and OUT.stat().st_mtime_ns == untouched
    for command in (["status", OUT], ["table", OUT], ["table", OUT, "--measure", "values"]):
        assert "8 digits were asked for" in tflap(*command).stdout
    tflap("report", OUT, "-o", "page.html")
    assert "2 series fell short" in Path("page.html").read_text() and "outcome trouble" in Path("page.html").read_text()
    assert "solved 0" in tflap("run").stdout and "2 of 2 series" in tflap("status", OUT).stdout


@pytest.mark.parametrize(
    ("keys", "words"), [("source: 1/x", "the source is inf"), ("source: 1, inside: x^2 < -1", "no node")]
)
def test_a_series_that_cannot_be_solved_fails_alone_and_is_tried_again(keys, words):
    job_file(
        f"problems: {{p: {{{keys}}}}}\nsweep: {{problem: [p, exit_time], beta: 1, accuracy: 0.01}}\n"
        "solver: {max_unknowns: 1e5}"
    )
    for _ in range(2):
        said = tflap("run", status=1).stdout
        assert "1 of 2 series" in said and "1 fell short" in said and words in said
    assert words in tflap("status", OUT).stdout and words in tflap("table", OUT).stdout


def test_large_meshes_wait_their_turn_and_one_that_does_not_fit_ends_the_series(monkeypatch):
    clean = run_job(job_file(JOB), "clean.h5", overrides=[TIGHT])
    returned, put_first = [], Queue.put_first
    monkeypatch.setattr(Queue, "put_first", lambda queue, task: returned.append(task) or put_first(queue, task))
    monkeypatch.setattr(Room, "of", lambda *_: Room(2**28, 100))
    assert run_job("job.yaml", overrides=[TIGHT]).exit_status == 0 and returned
    assert_same_numbers(OUT, clean)
    monkeypatch.setattr(Room, "of", lambda *_: Room(2**26, 1))
    outcome = run_job("job.yaml", overrides=["sweep.accuracy=3e-8"])
    assert outcome.exit_status == 1 and "of memory" in outcome.failures[0] and meshes(beta=0.5)[-1] == (256, 1)


@pytest.mark.parametrize(
    ("sweep", "words"),
    [
        ("accuracy: 1e-3, h: 1/8", "sweep.h: does not go with `accuracy`"),
        ("accuracy: [1e-3, 1e-5]", "give the tightest"),
        ("accuracy: 6", "like 1e-5 for five digits"),
        ("accuracy: 1e-3, scheme: [fitted, central]", "leave out the scheme"),
        ("lambda: 1", "add `accuracy: 1e-5`"),
    ],
)
def test_a_bad_request_is_refused_with_the_fix(sweep, words):
    assert words in tflap("run", job_file(JOB.replace("accuracy: 1e-3", sweep)), status=2).stderr


def test_it_mixes_with_given_meshes_and_a_parameter_may_still_be_named_accuracy():
    assert len(load_job(job_file(JOB), ["sweep.accuracy=", "sweep.h=[1/4, 1/8]"]).cases) == 4
    job_file(
        "problems: {p: {parameters: {accuracy: 1}, source: accuracy}}\n"
        "sweep: [{problem: p, beta: 1, accuracy: [2, 3], h: 1/4}, {problem: exit_time, beta: 1, accuracy: 0.01},\n"
        "        {problem: exit_time, scheme: fitted, beta: 1, h: [1/4, 1/8]}]"
    )
    assert "5 cases and series" in tflap("run").stderr
    with open_results(OUT) as results:
        assert len(results.select(accuracy=3)) == 1 and len(results.select(problem="exit_time", h=1 / 8)) == 2
    assert tflap("table", OUT).stdout.count("exit_time, fitted") == 3
    tflap("plot", "job.yaml", "solution", "source", "convergence")


def test_plan_speaks_of_series_and_foresees_the_meshes():
    said = tflap("plan", job_file(JOB), "--set", TIGHT, "--plot", "domain.png").stdout
    run_job("job.yaml", overrides=[TIGHT])
    foreseen = int(re.search(r"to solve: +2 series.*for 5.6 digits.*down to h = 1/(\d+)", said, re.DOTALL)[1])
    assert 0.5 <= foreseen / max(meshes())[0] <= 2


def test_shards_share_whole_series():
    job_file(JOB)
    assert [run_job("job.yaml", shard=(k, 2), merge=False).series.met for k in range(2)] == [1, 1]
    tflap("collect", OUT)
    assert_same_numbers(OUT, run_job("job.yaml", "clean.h5"))


@pytest.mark.slow
@pytest.mark.mpi
def test_a_kill_on_two_ranks_loses_only_the_mesh_in_progress():
    job_file(JOB.replace("1e-3", "2e-6"))
    killer = hooked(
        1, "tflap_hpc.equations.interface:Case.solve", "arguments[0].grid.nx < 256 or os.kill(os.getpid(), 9)"
    )
    assert shell("mpiexec", "-n", 2, *killer, "run", status=None).returncode
    kept = {case_id: row["started"] for case_id, row in stored().items()}
    by_the_victim = sorted(1 / row["h"] for row in stored().values() if row["rank"] == 1)
    assert by_the_victim[-3:] == [16, 32, 64] and "left" in tflap("status", OUT).stdout
    assert "2 of 2 series reached" in shell(*LAUNCHES["-n"]).stdout
    assert kept.items() <= {case_id: row["started"] for case_id, row in stored().items()}.items()
    assert_same_numbers(OUT, run_job("job.yaml", "serial.h5"))


def test_the_lake_is_started_frozen_and_keeps_its_ids():
    tflap("init", "lake")
    job = load_job("lake.yaml")
    assert [len(piece) for piece in job.cases[0].problem.inside.pieces] == [2] and not job.notes
    Path("frozen").mkdir()
    frozen = freeze(job, Path("frozen"))
    Path("lake.geojson").unlink()
    assert [case.id for case in load_job(frozen).cases] == [case.id for case in job.cases]
    assert run_job(frozen, overrides=["sweep.accuracy=0.01", "sweep.beta=1"]).exit_status == 0


def test_a_series_that_the_default_square_clipped_is_marked_and_solved_on_the_whole_shape():
    """The file was written at commit a519a62."""
    OUT.parent.mkdir()
    with open_results(shutil.copy(ROOT / "tests/fixtures/revision-3.h5", OUT)) as old:
        job_file(old.runs[0]["job_text"])
        assert "4 case(s) are from an earlier release" in old.missing()[0]
    outcome = run_job("job.yaml")
    assert (outcome.solved, outcome.exit_status) == (4, 0)
    with open_results(OUT) as new:
        clipped, whole = (new.select(problem="tilted", x_max=side)[-1] for side in (1, 1.16))
        assert whole["integral"] == pytest.approx(0.24496, abs=1e-3) and whole.accuracy_status == "met"
        assert "clipped its shape" in clipped.limits["integral"].note and clipped.accuracy_status == "refused"
        assert set(new.select(problem="disk")["run_id"]) == {old["run_id"][0]}
