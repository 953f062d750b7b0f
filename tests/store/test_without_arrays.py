from pathlib import Path

import h5py
import numpy as np
import pytest
from driving import OUT, assert_same_numbers, job_file, tflap

from tflap_hpc import TflapError, open_results, run_job

JOB = """
problems:
  disk: {source: 1, domain: {inside: x^2 + y^2 < 1}}
  modes: {eigenvalues: 2}
  heat: {initial: 1, times: [0.1, 0.3]}
sweep: {problem: [disk, modes, heat], scheme: fitted, beta: [0.5, 1.5], h: [1/4, 1/8, 1/16, 1/32]}
probes: [[0.1, 0]]
store: {arrays: false}
"""
SMALL = "sweep: {problem: exit_time, beta: 1, h: [1/4, 1/8]}\nstore: {arrays: false}\n"
REFINED = "sweep: {problem: exit_time, beta: 1, accuracy: 1e-2}\nstore: {arrays: false}\n"


@pytest.fixture(scope="module")
def tables(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tables")
    return run_job(job_file(JOB, folder / "job.yaml"), folder / "r.h5").output


@pytest.mark.slow
def test_the_tables_are_those_of_a_file_with_solutions(tables):
    with h5py.File(tables) as file:
        assert not len(file["cases"])
    with open_results(tables) as few, open_results(run_job(job_file(JOB), overrides=["store.arrays=true"])) as whole:
        assert not few["has_arrays"].any() and whole["has_arrays"].all()
        for name in ("case_id", "difference_l2", "rate_difference_linf", "probe_extrapolated", "iterations"):
            np.testing.assert_array_equal(few[name], whole[name])
        for name, column in whole.quantities.items():
            np.testing.assert_array_equal(few.quantities[name], column)
        for problem, name in (("heat", "times"), ("modes", "eigenvalues")):
            one, other = (results.select(problem=problem)[-1] for results in (few, whole))
            np.testing.assert_array_equal(getattr(one, name), getattr(other, name))
            assert one.integral == other.integral


@pytest.mark.slow
def test_tables_figures_of_values_reports_and_exports_work(tables):
    assert "integral" in tflap("table", tables, "--where", "time=0.1").stdout
    for kind in ("convergence", "values"):
        tflap("plot", tables, kind, "-o", f"{kind}.png")
    tflap("report", tables, "-o", "report.html")
    assert "data:image" in Path("report.html").read_text()
    tflap("export", tables, "--quantities", "-o", "all.csv")
    tflap("export", tables, "-o", "copy.h5")
    assert_same_numbers("copy.h5", tables)
    assert run_job(job_file(JOB), "copy.h5").solved == 0


@pytest.mark.parametrize("kind", ["solution", "section", "surface", "residuals", "modes", "snapshots"])
def test_a_figure_of_a_field_names_the_key(tables, kind):
    assert "store: {arrays: true}" in tflap("plot", tables, kind, "-o", "f.png", status=2).stderr


def test_asking_for_a_field_names_the_key(tables):
    assert "store: {arrays: true}" in tflap("export", tables, "--fields", "--format", "mat", "-o", "d", status=2).stderr
    with open_results(tables) as results:
        case = results.select(problem="disk")[0]
        for ask in (lambda: case.u, lambda: case.residuals, lambda: case.inside, lambda: case.at(0, 0)):
            with pytest.raises(TflapError, match=r"store: \{arrays: true\}"):
                ask()


@pytest.mark.parametrize(("job", "again"), [(SMALL, 2), (REFINED, 1)])
def test_a_rerun_solves_only_for_what_the_file_lacks(job, again):
    run_job(job_file(job))
    assert run_job("job.yaml").solved == 0
    assert run_job("job.yaml", overrides=["store={solution: false}"]).solved == again
    assert run_job("job.yaml", overrides=["store={solution: true}"]).solved == again
    assert run_job("job.yaml").solved == 0
    with open_results(OUT) as results:
        assert results[-1].u.any() and results[-1].residuals[0] == 1


def test_a_new_probe_is_solved_for_and_a_failed_cases_group_goes():
    run_job(job_file(SMALL))
    assert run_job("job.yaml", overrides=["probes=[[0, 0]]"]).solved == 2
    assert_same_numbers(OUT, run_job("job.yaml", "clean.h5", overrides=["probes=[[0, 0]]"]))
    failing = job_file("problems: {p: {source: 1/x}}\nsweep: {problem: p, beta: 1, h: 1/4}", "bad.yaml")
    for flag, groups in (("true", 1), ("false", 0)):
        assert run_job(failing, "bad.h5", overrides=[f"store.arrays={flag}"]).failed == 1
        with h5py.File("bad.h5") as file:
            assert len(file["cases"]) == groups


def test_a_solution_without_arrays_is_refused():
    said = tflap("run", job_file(SMALL), "--set", "store.solution=true", status=2).stderr
    assert "store.solution" in said and "remove one" in said
