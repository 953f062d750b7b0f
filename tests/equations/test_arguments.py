"""Python's arguments are checked as a job's keys are, and doubtful answers come with a warning."""

import inspect

import numpy as np
import pytest
from driving import job_file, tflap

from tflap_hpc import TemperedLaplacian, TflapError, eigenmodes, evolve, open_results, run_job, solve
from tflap_hpc.errors import TflapWarning

COARSE = {"beta": 1, "h": 1 / 2}
CALLS = {
    solve: {"source": 1, **COARSE},
    eigenmodes: {"count": 1, **COARSE},
    evolve: {"initial": 1, "times": [1], **COARSE},
    TemperedLaplacian: COARSE,
    run_job: {"job": "job.yaml"},
    open_results: {},
}
TEXTS = {"title", "output"}


def refuses_every_wrong_value(call, given, names):
    for name in names:
        for wrong in (object(), {"a": 1}, 1j, [[], [1]], *([] if name in TEXTS else ["false"])):
            with pytest.raises(TflapError):
                call(**given | {name: wrong})
                pytest.fail(f"{name}={wrong!r} was accepted")


@pytest.mark.parametrize("call", CALLS, ids=lambda call: call.__name__)
def test_a_value_of_the_wrong_type_is_refused_for_every_argument(call):
    job_file("sweep: {problem: exit_time, beta: 1, h: 1/2}")
    refuses_every_wrong_value(call, CALLS[call], inspect.signature(call).parameters)


def test_and_so_for_every_figure():
    solution = solve(1, **COARSE)
    names = list(inspect.signature(solution.plot).parameters)
    refuses_every_wrong_value(solution.plot, {}, names)
    results = open_results(run_job(job_file("sweep: {problem: exit_time, beta: 1, h: 1/2}")))
    names.remove("labels")
    refuses_every_wrong_value(results[0].plot, {}, names)
    refuses_every_wrong_value(results.plot, {}, [*names, "measure", "column", "x", "y", "at"])


@pytest.mark.parametrize("keys", [{"threads": 0}, {"beta": True}, {"max_iterations": 2.5}, {"levels": [True]}])
def test_a_value_out_of_its_range_is_refused(keys):
    with pytest.raises(TflapError, match=next(iter(keys)).rstrip("s")):
        solve(1, **COARSE | keys)


def test_numbers_may_be_text_or_numpys():
    typed = solve(1, "3/2", h="1/8", rtol="1e-8", max_unknowns="1e6", threads=np.int32(1), probes=[("1/2", 0)])
    np.testing.assert_array_equal(typed.u, solve(1, 1.5, h=1 / 8, rtol=1e-8, symmetry=np.True_).u)
    assert evolve(1, ["1/2"], **COARSE, forward=1).times.tolist() == [0.5]


def test_a_limit_keeps_its_budget_when_a_field_is_replaced():
    limit = solve(1, 1, accuracy=1e-2).limits["integral"]
    assert limit._replace(note="x").budget == limit.budget and limit._replace(note="x").note == "x"


@pytest.mark.parametrize(("count", "cells"), [(1, 16), (1, 20), (2, 16), (3, 32)])
def test_a_density_that_is_not_unique_says_so(count, cells):
    with pytest.warns(TflapWarning, match="not unique"):
        found = eigenmodes(count, 2, inside="(abs(x)-0.5)^2+y^2<0.16", forward=True, h=1 / cells)
    assert found.modes[0].min() > -1e-6 and found.modes[0].sum() / cells**2 == pytest.approx(1, abs=0.02)


def test_jumps_between_the_pieces_make_it_unique():
    assert not eigenmodes(1, 1.5, inside="(abs(x)-0.5)^2+y^2<0.16", forward=True, h=1 / 16, scheme="fitted").message


def test_a_survival_probability_above_1_comes_with_a_warning():
    disk = {"inside": "x^2+y^2<1", "h": 1 / 16, "scheme": "fitted"}
    with pytest.warns(TflapWarning, match="a layer in u is not resolved: u is 1.3 near"):
        evolve(1, [1e-4], 0.5, **disk)
    late = evolve(1, [0.2], 0.5, **disk)
    assert not late.message and late.u.max() <= 1
    job_file("problems: {p: {initial: 1, times: 1e-4}}\nsweep: {problem: p, beta: 0.5, scheme: fitted, h: 1/16}")
    assert "is not resolved" in tflap("run").stderr and "is not resolved" in tflap("table", "job.yaml").stderr
