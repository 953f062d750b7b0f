"""How closely the cases of a job are solved, and when they are solved again."""

import math
import shutil

import numpy as np
import pytest
from driving import OUT, ROOT, job_file, tflap

from benchmarks import disk
from tflap_hpc import open_results, run_job
from tflap_hpc.numerics.interrupt import Interrupted
from tflap_hpc.sweep import refining

EXIT_TIME = "problems: {disk: {source: 1, inside: x^2 + y^2 < 1}}\nsweep: {problem: disk, beta: 1.5, accuracy: 1e-2}\n"
# The probe and the integral are 0, so that the first tolerance is too loose for them.
AT_A_ZERO = """problems: {spin: {initial: x, times: [1], drift: [-y, x], inside: x^2 + y^2 < 1}}
sweep: {problem: spin, beta: 1.5, accuracy: 0.1}
probes: [[0, 0]]
"""


def column(name):
    with open_results(OUT) as results:
        return dict(zip(results["case_id"], results[name].tolist(), strict=True))


def test_a_tighter_request_keeps_the_cases_that_are_close_enough():
    run_job(job_file(EXIT_TIME))
    before = column("run_id")
    assert set(column("tolerance").values()) == {1e-7} and set(column("rtol").values()) == {1e-10}
    assert run_job("job.yaml", overrides=["sweep.accuracy=1e-5"]).series.met == 1
    assert before.items() < column("run_id").items() and set(column("tolerance").values()) == {1e-7, 1e-10}
    with open_results(OUT) as results:
        limit = results[-1].limits["integral"]
        assert sum(limit.budget) == pytest.approx(limit.uncertainty) and limit.budget.solver > 0


def test_a_far_tighter_request_goes_on_from_cases_that_are_too_loose_for_it():
    run_job(job_file(EXIT_TIME), overrides=["sweep.accuracy=0.3"])
    assert run_job("job.yaml", overrides=["sweep.accuracy=3e-7"]).series.met == 1
    with open_results(OUT) as results:
        limit = results[-1].limits["integral"]
        assert abs(limit.value - math.pi / 1.75 / (2**1.5 * math.gamma(1.75) ** 2)) <= limit.uncertainty


def test_an_rtol_that_is_given_later_is_obeyed_by_the_same_cases():
    run_job(job_file(EXIT_TIME))
    ids = set(column("tolerance"))
    assert run_job("job.yaml", overrides=["solver.rtol=1e-10"]).solved == len(ids)
    assert set(column("tolerance")) == ids and max(column("residual").values()) <= 1e-10
    assert run_job("job.yaml", overrides=["solver.rtol=1e-10"]).solved == run_job("job.yaml").solved == 0


@pytest.mark.slow
def test_a_series_that_solves_meshes_again_does_not_depend_on_where_it_was_resumed(monkeypatch):
    whole = run_job(job_file(AT_A_ZERO), "whole.h5")
    with open_results(whole) as results:
        assert whole.series.met == 1 and whole.solved > len(results) and results["tolerance"].min() < 1e-6
    solve, solved = refining.solve_case, []

    def one_at_a_time(task, *settings):
        solved.append(task)
        if len(solved) % 2 == 0:
            raise Interrupted
        return solve(task, *settings)

    monkeypatch.setattr(refining, "solve_case", one_at_a_time)
    assert sum(run_job("job.yaml").solved for _ in range(whole.solved)) == whole.solved
    with open_results(OUT) as resumed, open_results(whole) as results:
        for name, values in results.quantities.items():
            np.testing.assert_array_equal(resumed.quantities[name], values, err_msg=name)


def test_the_limits_of_revision_2_that_may_be_wrong_are_marked_and_renewed():
    """The file was written at commit 84fecd9."""
    OUT.parent.mkdir()
    shutil.copy(ROOT / "tests/fixtures/revision-2.h5", OUT)
    truth = np.exp(-20) * disk.survival(1.3, [1])
    with open_results(OUT) as old:
        job_file(old.runs[0]["job_text"])
        limit = old.select(problem="late")[-1].limits["probe_0"]
        assert abs(limit.value - truth) > 100 * limit.uncertainty
        assert "earlier release" not in repr(old.select(problem="plain"))
        assert all("earlier release" in repr(old.select(problem=name)) for name in ("late", "windy", "wavy"))
    before = column("run_id")
    assert run_job("job.yaml").exit_status == 0 and "earlier release" not in tflap("table", OUT).stderr
    after, problems = column("run_id"), column("problem")
    assert {problems[case] for case in before if after[case] != before[case]} == {"late", "windy"}
    with open_results(OUT) as new:
        limit = new.select(problem="late")[-1].limits["probe_0"]
        assert abs(limit.value - truth) < limit.uncertainty < 1e-3 * truth
    assert run_job("job.yaml").solved == 0
