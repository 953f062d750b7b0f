import os
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from driving import job_file, shell, tflap

from tflap_hpc import open_results, run_job
from tflap_hpc.analysis.figures.canvas import Choices
from tflap_hpc.analysis.figures.kinds import KINDS, figures


def drawn(path, kind, **choices):
    with open_results(path) as results:
        return next(figures(results, [kind], Choices(**choices)))[1], results.rows


def test_the_gamma_study_has_a_panel_for_each_lambda_and_true_slope_guides(shipped):
    figure, rows = drawn(shipped("gamma_study"), "convergence")
    left, _ = figure.axes
    assert (left.get_xscale(), left.get_ylabel()) == ("log", "solution error, L2")
    assert list(left.lines[0].get_ydata()) == [row["error_l2"] for row in rows[:6]]
    slopes = [np.diff(np.log(guide.get_ydata())) / np.diff(np.log(guide.get_xdata())) for guide in left.lines[6:]]
    np.testing.assert_allclose(sorted(np.ravel(slopes)), [1.5, 2])


def test_maps_and_sections_put_x_across_and_show_the_shape(shipped):
    image = drawn(shipped("plume"), "solution")[0].axes[0].images[0]
    _, column = np.unravel_index(image.get_array().argmax(), image.get_array().shape)
    assert np.interp(column + 0.5, [0, image.get_array().shape[1]], image.get_extent()[:2]) == pytest.approx(
        0.3, abs=0.02
    )
    for at, peak in (("", 0.3), ("x=0.3", 0)):
        x, u = drawn(shipped("plume"), "section", at=at)[0].axes[0].lines[0].get_data()
        assert x[np.argmax(u)] == pytest.approx(peak, abs=0.02)
    panel = drawn(shipped("disk"), "solution")[0].axes[0]
    np.testing.assert_allclose(np.hypot(*panel.patches[0].get_path().vertices.T), 1)
    assert panel.images[0].get_clip_path() is not None


def test_a_heat_map_holds_the_finest_value_of_each_series(shipped):
    figure, rows = drawn(shipped("exit_time"), "heatmap", column="u_max", x="lambda", y="beta")
    cells = figure.axes[0].images[0].get_array()
    assert list(cells.T.ravel()) == [row["u_max"] for row in rows if row["h"] == 1 / 256]


@pytest.mark.parametrize(
    "kind", [kind for kind in KINDS if kind not in ("modes", "snapshots", "history", "path", "levels", "variance")]
)
def test_every_kind_draws_a_troubled_sweep_with_labelled_axes(troubled, kind):
    assert drawn(troubled, kind)[0].axes[0].get_xlabel()
    tflap("plot", troubled, kind, "-o", "f.png")
    assert Path("f.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
def test_the_output_name_sets_the_format_and_the_file_sets_the_kinds(shipped):
    tflap("plot", shipped("quickstart"), "-o", "a.pdf")
    assert Path("a.pdf").read_bytes().startswith(b"%PDF")
    tflap("plot", shipped("quickstart"), "--format", "svg")
    names = {path.name for path in Path("figures").iterdir() if b"<svg" in path.read_bytes()}
    assert names == {f"quickstart-{kind}.svg" for kind in ("convergence", "solution", "residuals", "timeline")}
    assert "did you mean 'surface'" in tflap("plot", shipped("quickstart"), "surfac", status=2).stderr


@pytest.mark.parametrize(
    ("more", "status"),
    [("", 0), ("store: {solution: false}", 0), ("problems: {p: {source: 0}}", 0), ("problems: {p: {source: 1/x}}", 1)],
)
def test_a_single_tiny_case_is_reported(more, status):
    problem = "p" if "problems" in more else "exit_time"
    tflap("run", job_file(f"sweep: {{problem: {problem}, beta: 1, h: 1}}\n{more}"), status=status)
    tflap("report", "results/job.h5")
    assert f"{1 - status} of 1 cases converged" in Path("results/job.html").read_text()
    assert "two meshes" in tflap("plot", "results/job.h5", "convergence", status=2).stderr


@pytest.mark.slow
def test_the_report_is_ordered_self_contained_and_escaped(troubled):
    tflap("report", troubled, "-o", "r.html")
    page = Path("r.html").read_text()
    places = [
        page.index(mark)
        for mark in ("cases converged", *(f'id="{s}"' for s in ("failures", "figures", "tables", "provenance")))
    ]
    assert places == sorted(places) and "not in the file yet" in page
    assert "<script" not in page and "<b>" not in page and "&lt;script&gt;" in page
    assert all(link.startswith(("#", "data:")) for link in re.findall(r'(?:src|href)="([^"]*)', page))


@pytest.mark.external
@pytest.mark.slow
def test_the_report_of_10_000_cases_is_small_and_loads_in_chromium(tmp_path):
    axes = "beta: {start: 0.1, stop: 1.9, num: 100}, lambda: {start: 0, stop: 5, num: 50}, h: [1/2, 1/4]"
    tflap("report", run_job(job_file(f"sweep: {{problem: exit_time, {axes}}}")).output, "-o", "r.html")
    page = Path("r.html").read_text()
    assert len(page) < 2.5e6 and page.count("<tr>") < 400 and "8 of 50 groups" in page
    if not (browser := shutil.which("chromium")):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs chromium")
    quiet = "headless disable-gpu no-first-run disable-background-networking disable-component-update disable-sync"
    flags = [f"--{flag}" for flag in quiet.split()] + ["--no-sandbox"] * (os.geteuid() == 0)
    shown = shell(browser, *flags, f"--user-data-dir={tmp_path}/profile", "--dump-dom", (tmp_path / "r.html").as_uri())
    assert "10,000 of 10,000 cases converged" in shown.stdout and shown.stdout.count("<img") >= 4


@pytest.mark.slow
def test_modes_and_snapshots_are_side_by_side_and_survival_is_against_time(shipped):
    case = open_results(shipped("eigenvalues"))[-1]
    maps = [panel for panel in drawn(shipped("eigenvalues"), "modes")[0].axes if panel.images]
    np.testing.assert_array_equal(
        [panel.images[0].get_array().T[2:-2, 2:-2] * case.inside for panel in maps], case.modes
    )
    assert [panel.get_title().split() for panel in drawn(shipped("survival"), "snapshots")[0].axes[:6:5]] == [
        ["t", "=", "0.1"],
        ["t", "=", "2"],
    ]
    table = open_results(shipped("survival")).select(lam=0)[-1].quantities
    curve = drawn(shipped("survival"), "values")[0].axes[0].lines[0]
    np.testing.assert_array_equal(curve.get_data(), [table["time"][:20], table["extrapolated"][:20]])
    assert "no problem has `times`" in tflap("plot", shipped("eigenvalues"), "snapshots", status=2).stderr
