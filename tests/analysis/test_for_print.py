"""What a figure or a table needs to go into a paper: names, titles, and a shape and colours that suit the data."""

import io
import pickle
import re
from pathlib import Path

import numpy as np
import pytest
from driving import OUT, job_file, tflap
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.image import imread

from tflap_hpc import TflapError, eigenmodes, evolve, open_results, run_job, solve
from tflap_hpc.drawing.style import plain

LABELS = r"{x: v (mV), y: '$\w$', sigma: σ, beta: α, stays: time (ms), area_0: basin, t: age}"
STUDY = f"""
problems:
  stays: &cell
    parameters: {{sigma: 1}}
    source: 1
    jumps: axes
    intensity: [100*sigma, 0.01]
    drift: [-x/50, 0.3 - y]
    domain: {{x: [-60, 40], y: [0, 0.6], aspect: 0.006}}
  fires: {{<<: *cell, source: 0, exterior: x > 40}}
sweep: {{problem: [stays, fires], sigma: [1, 2, 3], beta: 1.2, scheme: fitted, h: 100/16}}
probes: [[0, 0.3]]
measure: {{levels: [1]}}
labels: {LABELS}
"""
DISK = {"inside": "x^2 + y^2 < 1", "scheme": "fitted", "h": 1 / 16}
CLOUD = {"initial": "exp(-30*((x + 0.6)^2 + y^2))", "beta": 1.5, "drift": (1, "-x"), "intensity": 0.1, "forward": True}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("print")
    return run_job(job_file(STUDY, folder / "job.yaml"), folder / "study.h5").output


def maps(figure):
    return [axes for axes in figure.axes if axes.images]


def colour_at(figure, x, y):
    stream = io.BytesIO()
    figure.savefig(stream, format="png", dpi=figure.dpi)
    pixels = np.round(255 * imread(io.BytesIO(stream.getvalue())))
    across, up = maps(figure)[0].transData.transform((x, y))
    return pixels[int(figure.bbox.height - up), int(across), :3].tolist()


@pytest.mark.slow
def test_labels_are_in_every_figure_and_stay_text(study):
    with open_results(study) as results:
        stays = results.where("problem=stays")
        for kind in ("solution", "surface", "levels", "source"):
            axes = stays.plot(kind).axes[0]
            assert (axes.get_xlabel(), axes.get_ylabel()) == ("v (mV)", r"\$\w\$")
        figure = stays.plot("solution")
        figure.savefig("drawn.pdf")
        assert figure.subfigs[0].get_suptitle() == "time (ms): α = 1.2"
        assert figure.axes[0].get_title() == "σ = 1, h = 6.25"
        assert stays.plot("section").axes[0].get_xlabel() == "v (mV)"
        assert stays.plot("heatmap", column="area_0").axes[1].get_ylabel() == "basin"


def test_labels_are_in_tables_and_reports(study):
    table = tflap("table", study, "--measure", "values", "--where", "problem=stays").stdout
    assert table.startswith("time (ms): stays, α = 1.2") and re.search(
        r"σ +finest h +time \(ms\) at \(0, 0.3\) +basin", table
    )
    assert r"\caption{time (ms): stays, $\sigma$ = 1}" in tflap("table", study, "--format", "latex").stdout


@pytest.mark.slow
def test_a_report_escapes_them():
    run_job(job_file("sweep: {problem: exit_time, beta: 1, h: 1/4}\nprobes: [[0, 0]]\nlabels: {u: <b>T</b>}"))
    tflap("report", OUT, "-o", "r.html")
    assert "&lt;b&gt;T&lt;/b&gt;" in Path("r.html").read_text() and "<b>" not in Path("r.html").read_text()


def test_new_labels_need_no_solve_and_a_job_file_brings_its_own():
    text = "sweep: {problem: exit_time, beta: 1, h: 1/4}\nprobes: [[0, 0]]\n"
    run_job(job_file(text))
    job_file(text + "labels: {u: lifetime}")
    assert "lifetime" in tflap("table", "job.yaml").stdout and "lifetime" not in tflap("table", OUT).stdout
    assert run_job("job.yaml").solved == 0 and open_results(OUT).labels == {"u": "lifetime"}


def test_a_time_and_a_probability_get_their_own_panels(study):
    figure = open_results(study).where("quantity=probe").plot("values")
    assert {axes.get_ylabel() for axes in figure.axes} == {"time (ms) at (0, 0.3)", "landing probability at (0, 0.3)"}
    assert {axes.get_xlabel() for axes in figure.axes} == {"σ"}


@pytest.mark.parametrize(("aspect", "shape"), [("", 0.8), ("equal", 0.006), ("auto", 0.8), (1.5, 1.5)])
def test_a_flat_domain_fills_its_panel_unless_it_is_to_be_to_scale(study, aspect, shape):
    assert open_results(study)[-1].plot(aspect=aspect).axes[0].get_box_aspect() == pytest.approx(shape)


def test_each_snapshot_has_its_own_colours_unless_one_scale_is_asked_for():
    flow = evolve(times=[0.1, 1, 5], scheme="fitted", h=1 / 12, **CLOUD)
    tops = [axes.images[0].get_clim()[1] for axes in maps(flow.plot())]
    np.testing.assert_allclose(tops, flow.u.max(axis=(1, 2)))
    assert {axes.images[0].get_clim() for axes in maps(flow.plot(range=(0, 2)))} == {(0, 2)}
    assert all(isinstance(axes.images[0].norm, LogNorm) for axes in maps(flow.plot(scale="log")))


def test_the_outline_is_true_and_contours_carry_their_values():
    s = solve(1, 1, levels=[0.3], **DISK | {"inside": "0.1 < x^2 + y^2 < 1"})
    axes = (figure := s.plot()).axes[0]
    radii = np.hypot(*axes.patches[0].get_path().vertices.T)
    assert set(radii.round(6)) == {1, round(0.1**0.5, 6)} and axes.get_box_aspect() == 1
    assert colour_at(figure, 0, 0) == colour_at(figure, 0.9, 0.9) == [255, 255, 255] != colour_at(figure, 0.62, 0)
    assert {"0.2", "0.3"} <= {text.get_text() for text in axes.texts}


def test_a_target_shows_against_the_rest_of_the_exterior():
    figure = solve(beta=1, exterior="x > 0.5", **DISK).plot()
    assert sum(colour_at(figure, 1.1, 0)) > sum(colour_at(figure, -1.1, 0)) + 200
    assert figure.subfigs[0].get_suptitle() == "Landing probability"


def test_exterior_data_is_not_drawn_inside_the_domain(study):
    figure = open_results(study).where("problem=fires", "sigma=1").plot("source")
    assert colour_at(figure, 35, 0.3) == [224, 224, 224] != colour_at(figure, 45, 0.3)


def test_a_problem_without_data_shows_its_domain_and_no_tolerance_that_it_does_not_go_by():
    job = "problems: {p: {eigenvalues: 2}}\nsweep: {problem: p, beta: 1, h: 1/32}"
    results = open_results(run_job(job_file(job), OUT).output)
    assert results.plot("source").subfigs[0].get_suptitle() == "Domain"
    assert len(results.plot("residuals").axes[0].lines) == 1


def test_a_surface_comes_down_to_0():
    assert solve(1, 0.1, h=1 / 4).plot("surface").axes[0].get_zlim()[0] == 0


def test_the_foot_of_a_spike_has_no_contours():
    assert not evolve("exp(-400*(x^2 + y^2))", [1e-3], 1, h=1 / 64).plot().axes[0].texts


def test_a_measure_alone_gives_its_name_to_the_title_and_a_filter_is_named_as_a_cause(study):
    results = open_results(study).where("problem=stays")
    assert results.where("quantity=area").plot("values").axes[0].get_title().startswith("basin: ")
    with pytest.raises(TflapError, match="which --where quantity must not leave out"):
        results.where("quantity=probe").plot("levels")


@pytest.mark.slow
def test_modes_are_named_by_their_limits_and_one_of_one_sign_uses_all_its_colours():
    found = eigenmodes(2, 1, accuracy=1e-2, drift=("y", "-x"))
    first, second = maps(found.plot())
    value = float(re.match(r"eigenvalue 0 = (\S+) ± ", first.get_title())[1])
    assert abs(value - found.limits["eigenvalue_0"].value) < abs(value - found.values[0])
    assert (
        first.images[0].get_clim()[0] == 0 > second.images[0].get_clim()[0] and "frequency 1 = " in second.get_title()
    )
    assert "on this mesh" in maps(eigenmodes(1, 1, h=1 / 4).plot())[0].get_title()


def test_the_most_probable_path_is_drawn_on_the_flow_in_the_order_of_time():
    flow = evolve(times=[0.6, 0.2, 0.4], accuracy=3e-2, peak=True, **CLOUD)
    figure = flow.plot("path")
    places = np.column_stack([flow.limits["peak_x"].value, flow.limits["peak_y"].value])[[1, 2, 0]]
    np.testing.assert_array_equal(figure.axes[0].collections[-1].get_offsets(), places)
    assert figure.get_suptitle() == "Most probable path" and len(figure.axes[0].patches) > 1


def test_a_basin_is_its_contour():
    s = solve(1, 1, levels=[0.5], **DISK)
    vertices = s.plot("levels").axes[0].collections[0].get_paths()[0].vertices
    np.testing.assert_allclose(np.hypot(*vertices.T), (1 - (0.5 * np.pi / 2) ** 2) ** 0.5, atol=3e-3)


def test_a_result_that_was_pickled_still_plots_and_takes_a_title():
    figure = pickle.loads(pickle.dumps(solve(1, 1, variance=True, **DISK))).plot("variance", title="Spread $")
    assert isinstance(figure, Figure) and figure.subfigs[0].get_suptitle() == r"Spread \$"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kind": "path"}, "it needs `peak`; give one of solution, surface"),
        ({"labels": {"z": "height"}}, "no 'z' to label"),
        ({"aspect": "wide"}, "give equal, auto"),
        ({"scale": "lin"}, "unknown scale"),
        ({"range": (1, 0)}, "lower end and then"),
        ({"range": (0, 1), "scale": "log"}, "both above 0"),
    ],
)
def test_a_bad_option_is_refused(options, message):
    with pytest.raises(TflapError, match=message):
        solve(1, 1, h=1 / 2).plot(**options)


def test_a_title_breaks_between_its_phrases():
    assert plain("Mean exit time: the left well, λ = 0.5", 22) == "Mean exit time:\nthe left well, λ = 0.5"
    assert plain("exit time at (-27.277, 0.12436)", 25) == "exit time\nat (-27.277, 0.12436)"


@pytest.mark.parametrize("times", ["[0.1, 0.2]", "{start: 0.1, stop: 1, step: 0.1}"])
def test_a_survival_probability_is_named_however_many_its_times(times):
    job = f"problems: {{p: {{initial: 1, times: {times}}}}}\nsweep: {{problem: p, beta: 1, h: 1/4}}"
    figure = open_results(run_job(job_file(job), OUT).output).plot("values")
    assert figure.axes[0].get_title().startswith("Survival probability")


def test_several_times_are_chosen_as_they_are_typed():
    run_job(job_file("problems: {p: {initial: 1, times: [0.5, 1, 1.5, 5, 20]}}\nsweep: {problem: p, beta: 1, h: 1/2}"))
    with open_results(OUT) as results:
        for text, times in (("1,5,20", [1, 5, 20]), ("0.5,1,5", [0.5, 1, 5]), ("1, 5", [1, 5])):
            assert results.where(f"time={text}").quantities["time"].tolist() == times
        for text in ("1,5", "0,5,1,5"):
            with pytest.raises(TflapError, match=f"write {text[0]}.5 for a decimal, or '{text[0]}, 5'"):
                results.where(f"time={text}")
