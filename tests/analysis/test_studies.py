"""From a parameter study to its table and figure."""

import csv
import json
import re
from pathlib import Path

import numpy as np
import pytest
from driving import OUT, job_file, tflap

from tflap_hpc import open_results, run_job, solve
from tflap_hpc.analysis.figures.canvas import Choices
from tflap_hpc.analysis.figures.kinds import figures, previews
from tflap_hpc.job.reader import load_job

STUDY = """
problems:
  well: {parameters: {R_0: 1}, source: 1, exact: (R_0^2 - x^2 - y^2)^0.5 * 2/pi, inside: x^2 + y^2 < R_0^2}
sweep:
  - {problem: well, R_0: [0.6, 0.8, 1], lambda: [0, 1], scheme: fitted, beta: 1, h: [1/8, 1/16, 1/32, 1/64]}
  - {problem: well, R_0: 0.4, lambda: 0, scheme: fitted, beta: 1, h: 1/16}
probes: [[0, 0]]
"""


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    return run_job(job_file(STUDY, folder / "study.yaml"), folder / "study.h5").output


def drawn(path, kind, *conditions, **choices):
    with open_results(path) as results:
        return next(figures(results.where(*conditions), [kind], Choices(**choices)))[1]


def words(texts):
    return [text.get_text().replace("\u00a0", " ") for text in texts]


def test_values_are_drawn_against_a_parameter_with_error_bars_and_marks(study):
    figure = drawn(study, "values", x="r_0")
    panel = figure.axes[0]
    curves = [line for line in panel.lines if line.get_label().startswith("λ")]
    x, y = curves[0].get_data()
    np.testing.assert_allclose(y[1:], 2 / np.pi * x[1:], rtol=1e-5)
    assert list(x) == [0.4, 0.6, 0.8, 1] and (panel.get_xlabel(), panel.get_ylabel()) == (
        "R_0",
        "mean exit time at (0, 0)",
    )
    bars = np.array(panel.collections[0].get_segments())
    expected = open_results(study).select(lam=0, h="1/64")["probe_uncertainty_0"]
    np.testing.assert_allclose(bars[:, 1, 1] - bars[:, 0, 1], 2 * expected)
    hollow = [line.get_xdata() for line in panel.lines if line.get_markerfacecolor() == "white"]
    assert list(np.concatenate(hollow)) == [0.4]
    assert words(figure.legends[0].get_texts()) == ["λ = 0", "λ = 1", "not extrapolated"] and not panel.get_legend()
    assert figure.get_suptitle() == "Mean exit time: β = 1"


def test_an_ordered_parameter_gets_colours_from_dark_to_light(study):
    for figure in (drawn(study, "values", x="lambda"), drawn(study, "convergence", "lambda=0")):
        lightness = [sum(line.get_color()[:3]) for line in figure.axes[0].lines if line.get_label().startswith("R_0")]
        assert len(lightness) >= 3 and lightness == sorted(set(lightness))


def test_legends_leave_out_what_all_curves_share(study):
    figure = drawn(study, "section", "R_0>0.5", "lambda=1")
    assert words(figure.legends[0].get_texts()) == ["R_0 = 0.6", "R_0 = 0.8", "R_0 = 1"]
    assert "h = 1/64" in words([figure.axes[0].title])[0]


def test_heat_maps_and_filters_take_quantities_and_parameters(study):
    cells = drawn(study, "heatmap", "R_0>0.5", column="probe_0", x="R_0", y="lambda").axes[0].images[0].get_array()
    np.testing.assert_allclose(cells[0], 2 / np.pi * np.array([0.6, 0.8, 1]), rtol=1e-5)
    with open_results(study) as results:
        assert set(results.where("lambda=0", "probe_0>0.45")["R_0"]) == {0.8, 1}
        assert set(results.where("0.5<R_0<1,lambda=1")["R_0"]) == {0.6, 0.8}
        assert set(results.where("quantity=integral").quantities["quantity"]) == {"integral"}
        assert results[-1]["integral"] == results[-1].quantities["extrapolated"][1]
        data = results.select(lam=0).to_xarray()
        assert data.u_max.dims == ("h", "R_0") and data.u_max.sel(R_0=0.4, h=1 / 16) == results.one(R_0=0.4).u_max
    assert "integral" in tflap("table", study, "--measure", "integral").stdout
    assert "eigenvalue_0 has no value" in tflap("table", study, "--where", "eigenvalue_0>1", status=2).stderr


def test_one_table_holds_the_values_of_the_whole_sweep(study):
    title, header, _, *rows, domain = tflap("table", study, "--measure", "values").stdout.splitlines()
    assert title == "Mean exit time: well, β = 1, values as h → 0" and len(rows) == 8 and "too short" in rows[-1]
    assert domain.startswith("Domain of well: -1 < x < 1, -1 < y < 1, where ")
    assert re.split(r"  +", header) == ["R_0", "λ", "finest h", "u(0, 0)", "integral"]
    value, uncertainty = re.match(r"1 +0 +1/64 +([\d.]+) ± (\S+)", rows[5]).groups()
    assert abs(float(value) - 2 / np.pi) < float(uncertainty) and 10 <= float(uncertainty) * 10 ** len(value[2:]) <= 100
    tflap("table", study, "--measure", "values", "-o", "t.tex")
    assert r"R\_0 & $\lambda$" in Path("t.tex").read_text() and Path("t.tex").read_text().isascii()


def test_schemes_are_compared_by_their_time(shipped):
    figure = drawn(shipped("schemes"), "convergence", "problem=bump3", x="seconds")
    assert words(figure.legends[0].get_texts()) == ["bilinear", "central", "fitted", "spectral"]
    rows = open_results(shipped("schemes")).select(problem="bump3", scheme="bilinear")
    seconds = rows["seconds_weights"] + rows["seconds_source"] + rows["seconds_solve"]
    np.testing.assert_array_equal(figure.axes[0].lines[0].get_data(), [seconds, rows["error_l2"]])


def test_the_source_and_the_error_are_drawn_with_the_outline_and_the_probes(study):
    error = drawn(study, "error", "lambda=0", "R_0=0.8").axes[0]
    assert np.abs(error.images[0].get_array()).max() == open_results(study).one(lam=0, R_0=0.8, h="1/64").error_linf
    for panel in (error, drawn(study, "source").axes[2], previews(load_job(job_file(STUDY)))[0].axes[2]):
        np.testing.assert_allclose(np.hypot(*panel.patches[0].get_path().vertices.T), 0.8)
        assert panel.lines[0].get_xydata().tolist() == [[0, 0]]


@pytest.mark.slow
@pytest.mark.parametrize(
    "keys", ["source: x", "exterior: x > 0", "initial: y, times: 1", "eigenvalues: 1", "exact: 1 - x^2"]
)
def test_plan_draws_any_problem_and_solves_nothing(keys):
    job_file(f"problems: {{p: {{{keys}}}}}\nsweep: {{problem: p, beta: 1, h: 1/4}}")
    tflap("plan", "--plot", "seen.png")
    assert Path("seen.png").read_bytes().startswith(b"\x89PNG") and not OUT.parent.exists()


def test_a_source_whose_file_is_gone_needs_the_job():
    np.save("f.npy", np.eye(3))
    run_job(job_file("problems: {p: {source: {file: f.npy}}}\nsweep: {problem: p, beta: 1, h: 1/4}"))
    tflap("plot", OUT, "source")
    Path("f.npy").unlink()
    assert "give the job file" in tflap("plot", OUT, "source", status=2).stderr
    tflap("report", OUT)


def test_a_job_shows_only_the_cases_and_probes_that_it_asks_for_now():
    text = "problems: {p: {source: 1}}\nsweep: {problem: p, beta: 1, h: [1/4, 1/8]}\nprobes: [[0, 0], [0.5, 0]]"
    assert "does not exist yet" in tflap("table", job_file(text), status=2).stderr
    run_job("job.yaml")
    run_job(job_file(text.replace("source: 1", "source: 2")))
    assert "definition p" in tflap("table", OUT).stdout and "definition" not in tflap("table", "job.yaml").stdout
    job_file(text.replace("[0, 0], ", "").replace("1/8", "1/16"))
    done = tflap("export", "job.yaml", "--quantities", "--format", "json")
    assert [(row["quantity"], row["index"], row["x"]) for row in json.loads(done.stdout)] == [
        ("probe", 0, 0.5),
        ("integral", 0, None),
    ]
    assert json.loads(done.stdout)[0]["value"] == solve(1, 1, h=1 / 4).at(0.5, 0) and "1 of 2 cases" in done.stderr
    assert "pending" in tflap("table", "job.yaml").stdout and "job.html" in tflap("report", "job.yaml").stdout
    assert "job-solution.png" in tflap("plot", "job.yaml", "solution").stdout
    assert "none of the cases" in tflap("table", "job.yaml", "--set", "sweep.beta=0.3", status=2).stderr


def test_the_quantities_are_one_tidy_table(study):
    tflap("export", study, "--quantities", "-o", "q.csv")
    rows = list(csv.DictReader(Path("q.csv").read_text().splitlines()))
    assert len(rows) == 50 and [float(row["value"]) for row in rows] == list(open_results(study).quantities["value"])
    assert (rows[0]["R_0"], rows[0]["h"], rows[0]["quantity"], rows[0]["time"]) == ("0.4", "0.0625", "probe", "")


@pytest.mark.slow
def test_the_report_opens_with_the_pictures_that_answer(study):
    tflap("report", study, "-o", "r.html")
    page = Path("r.html").read_text()
    assert (
        page.index("cases converged") < page.index('alt="values') < page.index("<table") < page.index('alt="timeline')
    )


def test_representations_are_short_and_keep_names_as_text(study, troubled):
    s = solve(1, 1, h=1 / 64)
    assert len(repr(s)) < 200 and "127 × 127" in repr(s) and f"{s.integral:.8g}" in s._repr_html_()
    assert re.search(r"R_0 +0.4, 0.6, 0.8, 1\n", repr(open_results(study)))
    for shown in (open_results(troubled), open_results(troubled)[0]):
        assert "&lt;b&gt;&amp;" in shown._repr_html_() and "+<b>" not in shown._repr_html_()


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ("plot convergence --x beta", "against h or seconds"),
        ("plot solution --at y=0", "--at does not apply to solution"),
        ("plot values --y beta", "it is for heatmap"),
        ("plot heatmap --column u_max --measure error", "--measure does not apply"),
        ("plot values --x radius", "not an axis"),
        ("plot -o a.png --format pdf", "disagree"),
        ("plot -o a.gif", ".png, .pdf or .svg"),
        ("table -o t.csv", "`tflap export` writes CSV"),
        ("table -o t.md --format latex", "disagree"),
        ("table --set sweep.h=1", "is for a job"),
        ("status -o other.h5", "is for a job"),
        ("report -o r.pdf", ".html"),
        ("export -o a.csv --format json", "disagree"),
        ("export --format vtk", "add --fields"),
        ("export --fields -o out", "--format mat, csv or vtk"),
        ("export --quantities -o a.h5", ".csv or .json"),
    ],
)
def test_what_does_not_apply_is_refused(study, arguments, complaint):
    command, *rest = arguments.split()
    assert complaint in tflap(command, study, *rest, status=2).stderr and not list(Path().iterdir())


def test_the_residuals_end_just_below_the_tolerance_that_an_accuracy_chose():
    job = job_file("sweep: {problem: exit_time, beta: 1, accuracy: 0.01}")
    history, tolerance = drawn(run_job(job, OUT).output, "residuals").axes[0].lines
    assert history.get_ydata()[-1] <= tolerance.get_ydata()[0] < history.get_ydata()[-2]
