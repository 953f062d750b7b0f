"""Problems whose series look settled though they are not, and the quantities that an accuracy is for."""

import shutil

import numpy as np
import pytest
from driving import OUT, ROOT, job_file, tflap

from tflap_hpc import Refusal, TflapError, evolve, open_results, run_job, solve
from tflap_hpc.numerics.solvers.system import System

DISK = "x^2 + y^2 < 1"


def test_a_narrow_peak_that_the_mesh_misses_is_not_passed_over():
    source = "1 + 6*exp(-((x - 0.6)^2 + (y - 0.23)^2)/0.005^2)"
    found = solve(source, 0.5, inside=DISK, peak=True, accuracy=1e-2, max_unknowns=2e4)
    assert not found.converged
    for name, truth in {"peak": 1.121, "peak_x": 0.6}.items():
        assert not abs(found.limits[name].value - truth) > found.limits[name].uncertainty


def test_a_region_is_small_against_the_mass_and_not_against_the_box():
    options = {"intensity": 0.02, "domain": [(-10, 10)] * 2, "regions": ["x > 0.4"], "max_unknowns": 7e4}
    found = evolve("exp(-(x^2 + y^2)/0.04)/(0.04*pi)", [0.5], 2, accuracy=1e-2, **options)
    assert not found.converged and "where x > 0.4" in found.message


def test_a_wall_that_the_jumps_never_hit_is_refused():
    found = solve(1, 1, inside="abs(x) > 0", probes=[(0.5, 0)], accuracy=1e-2, max_unknowns=2e4)
    assert found.limits["probe_0"].refusal is Refusal.COARSE


def test_the_bars_of_levels_hold_wherever_their_contours_lie():
    levels = np.linspace(0.07, 0.13, 25).tolist()
    for level in 0.09848, *levels[::6]:
        area = solve(1, 2, inside=DISK, levels=[level], accuracy=1e-2).limits["area_0"]
        assert abs(area.value - np.pi * (1 - 4 * level)) <= area.uncertainty


def test_exterior_data_does_not_count_inside_the_domain():
    options = {"beta": 1.5, "inside": "0.16 < x^2 + y^2 < 1", "h": 1 / 16, "scheme": "fitted"}
    assert solve(exterior="x^2 + y^2 < 0.2", **options).at(0.45, 0) == pytest.approx(0.7877, abs=3e-3)


@pytest.fixture
def stalling(monkeypatch):
    """The solver stalls on meshes of fewer than 20 cells a side."""
    real = System.solve

    def solve(system, *given):
        u, convergence = real(system, *given)
        return u, convergence._replace(converged=system.matrix.grid.h < 0.1)

    monkeypatch.setattr(System, "solve", solve)


@pytest.mark.usefixtures("stalling")
def test_a_series_goes_on_past_a_coarse_mesh_that_fails():
    assert solve(1, 1, accuracy=1e-2).converged
    job_file("sweep: {problem: exit_time, beta: 1, accuracy: 1e-2}")
    assert run_job("job.yaml").exit_status == 0
    assert "0 to solve" in tflap("run", "job.yaml").stderr
    with open_results(OUT) as results:
        assert max(results["h"]) == 1 / 16 and set(results["status"]) == {"converged"}


def test_only_the_named_quantities_must_reach_the_accuracy():
    options = {"beta": 1, "accuracy": 1e-3, "probes": [(0, 0), (0.99, 0)], "levels": [0.6], "max_unknowns": 7e4}
    whole, some = solve(1, **options), solve(1, refine_for=["probe_0", "integral"], **options)
    assert some.converged and not whole.converged and some.u.size < whole.u.size / 3
    assert some.limits.keys() == whole.limits.keys()
    assert some.limits["probe_0"].uncertainty < 1e-3 * some.limits["probe_0"].value


def test_a_job_goes_on_when_it_is_to_refine_for_more():
    text = "sweep: {problem: exit_time, beta: 1, accuracy: 1e-2}\nprobes: [[0, 0], [0.95, 0]]\n"
    assert run_job(job_file(text + "measure: {refine_for: probe_0}")).exit_status == 0
    assert "0 to solve" in tflap("run", "job.yaml").stderr
    with open_results(OUT) as results:
        finest = min(results["h"])
        assert "u(0, 0) alone" in results[-1].accuracy_note and results[-1].limits["probe_1"].refusal
    assert run_job(job_file(text)).exit_status == 0
    with open_results(OUT) as results:
        assert min(results["h"]) < finest and not results[-1].accuracy_note


def test_a_name_that_is_no_quantity_is_refused():
    job_file("sweep: {problem: exit_time, beta: 1, accuracy: 1e-2}\nprobes: [[0, 0]]\nmeasure: {refine_for: [probe_1]}")
    complaint = tflap("run", "job.yaml", status=2).stderr
    assert "measure.refine_for[0]" in complaint and "probe_0" in complaint
    with pytest.raises(TflapError, match="no quantity 'peak'"):
        solve(1, 1, accuracy=1e-2, refine_for=["peak"])
    with pytest.raises(TflapError, match="give accuracy"):
        solve(1, 1, h=1 / 4, refine_for=["integral"])


def test_limits_that_these_faults_may_have_touched_are_marked_and_renewed():
    """The file was written at commit a519a62."""
    OUT.parent.mkdir()
    with open_results(shutil.copy(ROOT / "tests/fixtures/revision-3-bars.h5", OUT)) as old:
        job_file(old.runs[0]["job_text"])
        ids, run = set(old["case_id"]), old["run_id"][0]
        assert "6 case(s) are from an earlier release" in old.missing()[0]
        assert old.select(problem="strip")[-1]["probe_0"] < 0.6
    assert run_job("job.yaml").solved == 8
    with open_results(OUT) as new:
        assert set(new["case_id"]) == ids and not new.missing()
        assert set(new.select(problem="exit_time")["run_id"]) == {run}
        assert new.select(problem="strip")[-1]["probe_0"] == pytest.approx(0.8889, abs=0.02)
        assert new.select(problem="well")[-1]["probe_0"] == pytest.approx(35185, rel=0.02)


@pytest.mark.slow
def test_close_meshes_do_not_hide_an_error_that_changes_with_the_blend_of_the_drift():
    """The truth is that of a Petrov-Galerkin method on the disk."""
    text = """
problems:
  ring:
    exterior: 1.0673 < hypot(x, y) < 1.243
    intensity: 0.112
    drift: [-0.3352, -0.303]
    diffusion: 0.00444
    domain: {inside: x^2 + y^2 < 1}
sweep: {problem: ring, beta: 1.82, scheme: fitted, h: [1/32, 1/48, 1/64, 1/96]}
"""
    assert run_job(job_file(text)).exit_status == 0
    with open_results(OUT) as results:
        found = results[-1].limits["integral"]
    assert abs(found.value - 0.16625) <= found.uncertainty
