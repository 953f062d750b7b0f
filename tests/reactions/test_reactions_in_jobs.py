"""Jobs with reactions and with data that varies in time, from the file to tables and figures."""

import math
import re
import shutil
import signal
import sys

import numpy as np
import pytest
from driving import OUT, TFLAP, assert_same_numbers, background, finished, job_file, shell, tflap, wait_until

from tflap_hpc import evolve, open_results, run_job
from tflap_hpc.job.reader import load_job
from tflap_hpc.store.parts.archive import list_parts

JOB = """
problems:
  known: {exact: cos(2*t)*(1 - x^2)^4, times: [0.5, 1], reaction: u - u^3, drift: t*x, domain: &rod {interval: [-1, 1]}}
  fed: {initial: 0, times: [0, 0.5, 1], exterior: (x > 0)*sin(2*t), domain: *rod}
  patch: {parameters: {r: 4}, reaction: r*u*(1 - u), guess: 1, domain: *rod}
  empty: {reaction: 4*u*(1 - u), domain: *rod}
sweep:
  - {problem: known, beta: 1.5, scheme: central, h: [1/8, 1/16, 1/32]}
  - {problem: [fed, empty], beta: 1.5, h: 1/16}
  - {problem: patch, beta: 1.5, accuracy: 1e-2}
probes: [0.5]
"""


@pytest.fixture(scope="module")
def reacting(tmp_path_factory):
    return finished(JOB, tmp_path_factory.mktemp("reacting"))


def job_of(keys, sweep="h: 1/8"):
    return job_file(
        f"problems:\n  p: {{{keys}, domain: {{interval: [-1, 1]}}}}\nsweep: {{problem: p, beta: 1, {sweep}}}"
    )


def test_an_exact_solution_in_time_gives_errors_and_rates_at_the_last_time(reacting):
    with open_results(reacting) as results:
        case = results.select(problem="known")[-1]
        assert case.error_linf == pytest.approx(np.abs(case.u - math.cos(2) * (1 - case.x**2) ** 4).max())
        assert case.rate_error_linf == pytest.approx(2, abs=0.25)


def test_a_stored_case_is_read_with_the_exterior_data_of_each_time(reacting):
    flow = evolve(0, [0, 0.5, 1], 1.5, exterior="(x > 0)*sin(2*t)", interval=(-1, 1), h=1 / 16)
    with open_results(reacting) as results:
        case = results.one(problem="fed")
        np.testing.assert_allclose(case.history, flow.u, atol=1e-6)
        np.testing.assert_allclose(case.at([0.99, 3]), flow.at([0.99, 3])[-1], rtol=1e-4)
    assert flow.at(3) == pytest.approx(np.sin([0, 1, 2]))


def test_the_stability_is_stored_and_a_table_names_an_unstable_state(reacting):
    with open_results(reacting) as results:
        assert set(results.select(problem="patch")["stability"]) == {"stable"}
        assert results.one(problem="empty").growth_rate == pytest.approx(4 - 1.5975, abs=0.01)
    assert "Not every steady state is stable: empty" in tflap("table", reacting).stdout
    assert run_job(job_file(JOB), shutil.copy(reacting, "again.h5")).solved == 0


def test_the_reaction_and_the_guess_are_part_of_the_id():
    stated = "reaction: -u", "reaction: -u^3", "reaction: -u, guess: 1", "initial: 1, times: 1, reaction: -u"
    stated += "reaction: -u, drift: x", "reaction: -u, drift: x, forward: true", "initial: 1, times: 1"
    assert len({load_job(job_of(keys)).cases[0].id for keys in stated}) == len(stated)


@pytest.mark.parametrize("name", ["t", "u"])
def test_a_job_that_defines_t_or_u_keeps_its_meaning(name):
    ids = [load_job(job_of(keys)).cases[0].id for keys in (f"define: {{{name}: x^2}}, source: {name}", "source: x^2")]
    assert ids[0] == ids[1]


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ("source: sin(t)", "times"),
        ("source: 1, guess: 1", "give `reaction` beside it"),
        ("eigenvalues: 1, reaction: u", "does not go with"),
        ("define: {u: x}, reaction: u^2", "rename that"),
        ("initial: t, times: 1", "initial"),
    ],
)
def test_what_has_no_meaning_is_refused_when_the_job_is_read(keys, complaint):
    assert complaint in tflap("run", job_of(keys), status=2).stderr


def test_a_blow_up_fails_the_run_and_keeps_the_times_before_it():
    said = tflap("run", job_of("initial: 5, times: [0.05, 0.1, 1], reaction: u^2"), status=1)
    with open_results(OUT) as results:
        assert "blows up near t = 0.2" in said.stdout + said.stderr and results[0].status == "not_converged"
        assert list(results[0].times) == [0.05, 0.1] and results[0].history[1].max() > 7


def test_a_long_case_says_how_far_it_has_come(monkeypatch, capsys):
    monkeypatch.setattr("tflap_hpc.sweep.batch._REPORT_EVERY", 0)
    run_job(job_of("initial: 1, times: 2, reaction: -u^3"), OUT)
    assert re.search(r"h = 1/8: t = 0\.\d+ of 2\n", capsys.readouterr().err)


@pytest.mark.slow
def test_a_signal_stops_the_steps():
    with background(*TFLAP, "run", job_of("initial: 1, times: 500, source: sin(9*t)", "h: 1/65536")) as run:
        wait_until(lambda: list_parts(OUT) and run.cpu_times().user > 4)
        run.send_signal(signal.SIGTERM)
        said = run.communicate(timeout=60)[0]
    assert run.returncode == 75 and "stopped early" in said


@pytest.mark.slow
def test_a_program_may_end_with_its_results_open(reacting):
    program = f"import tflap_hpc; case = tflap_hpc.open_results('{reacting}').one(problem='fed'); print(case.at(3))"
    assert shell(sys.executable, "-c", program).stdout.startswith("0.909")


@pytest.mark.slow
@pytest.mark.mpi
def test_the_commands_take_it_and_two_ranks_agree_with_one(reacting):
    tflap("plan", job_file(JOB), "--plot", "p.png")
    tflap("run", "job.yaml", "-n", 2)
    assert_same_numbers(OUT, reacting)
    tflap("plot", OUT, "solution", "history", "source", "convergence")
    tflap("report", OUT, "-o", "r.html")


@pytest.mark.slow
def test_the_front_of_the_gallery_accelerates_unless_it_is_tempered(shipped):
    with open_results(shipped("front")) as results:
        stable, tempered = (np.diff(results.select(lam=lam)[-1].limits["area_0"].value) for lam in (0, 1))
    assert stable[-1] / stable[-2] == pytest.approx(math.exp(0.5 / (1 + 1.5)), rel=0.02)
    assert tempered[-1] / tempered[-2] == pytest.approx(1, abs=0.02)


@pytest.mark.slow
def test_the_parabolic_table_of_the_gallery_has_the_orders_of_the_steady_problem(shipped):
    with open_results(shipped("parabolic")) as results:
        finest = results.select(h=1 / 64)
        assert finest["rate_error_linf"] == pytest.approx([2, 3 - 1.5], abs=0.1)
        assert finest["error_linf"] == pytest.approx([1.35e-5, 5.53e-4], rel=0.01)
