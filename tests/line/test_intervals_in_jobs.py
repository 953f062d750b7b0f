"""Jobs on an interval, alone or beside problems in the plane, from the file to tables, figures and exports."""

import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
from driving import OUT, ROOT, assert_same_numbers, extended, finished, job_file, tflap
from scipy.io import loadmat, savemat

from tflap_hpc import TflapError, open_results, run_job, solve
from tflap_hpc.analysis.export.solutions import FIELD_FORMATS
from tflap_hpc.analysis.figures.canvas import Choices
from tflap_hpc.analysis.figures.kinds import figures, previews
from tflap_hpc.job.freeze import freeze
from tflap_hpc.job.reader import load_job

MIXED = """
problems:
  line: {parameters: {skew: 0}, source: 1, skew: skew, lambda_minus: 2*lambda, domain: {interval: [-1, 1]}}
  cloud: {initial: 1 - x^2, times: [0.1, 0.2, 0.4], forward: true, domain: {interval: [-1, 1], inside: abs(x) > 0.25}}
sweep:
  - {problem: line, skew: [0, 0.5], beta: 1.5, lambda: 1, accuracy: 1e-2}
  - {problem: [cloud, exit_time], beta: 1.5, h: [1/8, 1/16]}
probes: [-0.5, [0.25, 0]]
measure: {peak: true}
"""


@pytest.fixture(scope="module")
def mixed(tmp_path_factory):
    return finished(MIXED, tmp_path_factory.mktemp("mixed"))


def test_each_problem_has_the_probes_and_the_measures_of_its_own_dimension(mixed):
    with open_results(mixed) as results:
        line, plane = results.select(problem="line", skew=0.5)[-1], results.select(problem="exit_time")[-1]
        alone = solve(1, 1.5, 1, skew=0.5, lam_minus=2, interval=(-1, 1), h=line.h)
        np.testing.assert_allclose(line.u, alone.u, rtol=1e-5)
        assert line["probe_value_0"] == line.at(-0.5) and plane["probe_value_1"] == plane.at(0.25, 0)
        assert set(line.limits) == {"probe_0", "peak", "peak_x", "integral"} and "peak_y" in plane.limits
        assert (line.dimension, line["skew_"], line.lambda_minus, plane.dimension, plane["skew_"]) == (1, 0.5, 2, 2, 0)
        assert results.probes == [(-0.5,), (0.25, 0)] and np.isnan(results.to_pandas()["y_min"]).sum() > 4
    with h5py.File(mixed) as file:
        group = file["cases"][line.case_id]
        assert "y" not in group and group["u"].dims[0][0] == group["x"]


def test_a_second_run_solves_nothing_and_a_later_probe_is_read_off(mixed):
    more = ["probes=[-0.5, [0.25, 0], 0.6]", "measure.regions=[x > 0]"]
    with open_results(extended(MIXED, mixed, more)) as results:
        case = results.select(problem="cloud")[-1]
        assert case["probe_value_2"] == case.at(0.6)
        assert case["region_value_0"] == pytest.approx(case.integral / 2, rel=1e-3)


def test_figures_are_curves_with_the_series_or_the_times_in_one_panel(mixed):
    with open_results(mixed) as results:
        drawn = dict(figures(results, ["solution", "snapshots", "history"], Choices()))
        assert set(drawn) == {"solution", "solution_1d", "snapshots", "history"}
        curves = [each for panel in drawn["solution_1d"].axes for each in panel.lines if "skew" in each.get_label()]
        case = results.select(problem="line", skew=0.5)[-1]
        assert len(curves) == 2 and np.array_equal(curves[1].get_ydata(), np.pad(case.u, 1))
        labels = drawn["snapshots"].axes[0].get_legend_handles_labels()[1]
        assert labels == ["t = 0.1", "t = 0.2", "t = 0.4"]
        panel, cloud = drawn["history"].axes[0], results.select(problem="cloud")[-1]
        assert (panel.get_xlabel(), panel.get_ylabel()) == ("t", "x")
        np.testing.assert_array_equal(panel.collections[0].get_array().filled(0).reshape(-1, 3), cloud.history.T)
        assert cloud.plot("history", scale="log").axes and case.plot(xlim=(0, 1)).axes[0].get_xlim() == (0, 1)
        with pytest.raises(TflapError, match="is for the plane"):
            results.select(problem="line").plot("surface")


@pytest.mark.slow
@pytest.mark.mpi
def test_the_commands_take_it_and_two_ranks_agree_with_one(mixed):
    job = job_file(MIXED)
    assert "domain of line: -1 < x < 1\n" in tflap("plan", job, "--plot", "p.png").stdout
    assert Path("p.png").exists() and Path("p_1d.png").exists()
    tflap("run", job, "-n", 2)
    assert_same_numbers(OUT, mixed)
    assert "x = -0.5" in tflap("table", OUT).stdout
    tflap("report", OUT, "-o", "r.html")
    assert Path("r.html").read_text().count("data:image/png") >= 8


def with_a_file(name, more=""):
    problem = f"{{source: {{file: {name}{more}}}, domain: {{interval: [-1, 1]}}}}"
    return load_job(job_file(f"problems: {{p: {problem}}}\nsweep: {{problem: p, beta: 1, h: 1/4}}"))


def read(job):
    (case,) = job.cases
    return case.problem.source.on(case.grid)


@pytest.mark.parametrize(
    "text",
    [
        "1\n2\n3\n",
        "1 2 3",
        "f\n1\n2\n3\n",
        "x,y\n1,3\n-1,1\n0.2,2.2\n",
        "f;x\n1,0;-1\n2,5;0,5\n3;1\n",
        "-1 1\n1 3\n",
        ",0\n0,1\n1,2\n2,3\n",
    ],
)
def test_samples_along_a_line_are_read_from_text(text):
    Path("f.csv").write_text(text)
    np.testing.assert_allclose(read(with_a_file("f.csv")), 2 + np.arange(-3, 4) / 4)


def test_samples_along_a_line_are_read_from_binary_files_and_frozen_with_their_job():
    x = np.array([-1, 0.5, 1])
    np.save("f.npy", [1, 2, 3])
    np.save("table.npy", np.column_stack([x, 2 + x]))
    np.savez("f.npz", x=x, rain=2 + x)
    savemat("f.mat", {"x": x, "rain": 2 + x})
    for number, name in enumerate(("f.npy", "table.npy", "f.npz", "f.mat")):
        job, folder = with_a_file(name), Path(str(number))
        np.testing.assert_allclose(read(job), 2 + np.arange(-3, 4) / 4)
        folder.mkdir()
        assert load_job(freeze(job, folder)).cases[0].id == job.cases[0].id
    assert len(previews(job)) == 1


@pytest.mark.parametrize(
    ("text", "words"),
    [("0 5\n1 6\n2 7\n", "labels or x"), ("1 2 3\n4 5 6\n", "one column of values"), ("x,f\n0,1\n1,2\n", "interval: ")],
)
def test_a_table_that_may_mean_something_else_is_refused(text, words):
    Path("f.txt").write_text(text)
    with pytest.raises(TflapError, match=words):
        with_a_file("f.txt")


@pytest.mark.parametrize("form", FIELD_FORMATS)
def test_an_export_reads_back_as_a_source(mixed, form):
    with open_results(mixed) as results:
        case = results.select(problem="cloud")[-1]
        Path(f"u.{form}").write_bytes(FIELD_FORMATS[form](case))
        np.testing.assert_allclose(read(with_a_file(f"u.{form}")), case.u[3::4])
    assert form != "mat" or loadmat("u.mat")["history"].shape == (31, 3)


@pytest.mark.parametrize(
    ("problem", "more", "words"),
    [
        ("source: 1, drift: [x, 0], domain: {interval: [0, 1]}", "", r"p.drift: .* an interval has only x"),
        ("source: r, define: {r: x*y}, domain: {interval: [0, 1]}", "", r"p.source: 'r' has a y"),
        ("source: 1, domain: {interval: [0, 1], y: [0, 1]}", "", r"p.domain.y: is for the plane"),
        ("source: 1, skew: 0.5", "", r"p.skew: .* add `jumps: axes`"),
        ("source: 1, skew: -2, domain: {interval: [0, 1]}", "", r"p.skew: skew = -2 is out of range"),
        ("source: 1, domain: {interval: [0, 1]}", "probes: [[0.5, 0]]", r"probes\[0\]: expected one number"),
        ("source: 1, domain: {interval: [0, 1]}", "probes: [2]", "the point 2 is outside"),
    ],
)
def test_an_error_names_the_key(problem, more, words):
    with pytest.raises(TflapError, match=words):
        load_job(job_file(f"problems: {{p: {{{problem}}}}}\nsweep: {{problem: p, beta: 1, h: 1/4}}\n{more}"))


def test_a_file_of_the_last_release_takes_problems_on_an_interval():
    shutil.copy(ROOT / "tests/fixtures/format-8.h5", "old.h5")
    problem = "{source: 1, skew: 0.5, domain: {interval: [0, 1]}}"
    run_job(job_file(f"problems: {{p: {problem}}}\nsweep: {{problem: p, beta: 1, h: 1/4}}\nprobes: [0.5]"), "old.h5")
    with open_results("old.h5") as results:
        assert len(results.select(dimension=2, skew=0, lambda_minus=0.5)) == 8
        assert results.one(dimension=1, skew=0.5)["probe_value_0"] > 0 and results.probes == [(0.5,), (0, 0)]
