"""Jobs with walls and infinite ends, from the file to tables, figures and exports."""

import io
from pathlib import Path

import h5py
import meshio
import numpy as np
import pytest
from driving import OUT, assert_same_numbers, extended, finished, job_file, tflap
from scipy.io import loadmat

from tflap_hpc import TflapError, open_results
from tflap_hpc.analysis.export.solutions import FIELD_FORMATS
from tflap_hpc.job.reader import load_job

JOB = """
problems:
  well: {stationary: true, drift: -x, domain: {interval: [-inf, .inf]}}
  half: {exterior: x > 1, drift: x - x^3, domain: {interval: [-inf, 0]}}
  spiral:
    stationary: true
    drift: [y - x, -x - y]
    domain: {x: [-inf, inf], y: [-inf, inf], window: {x: [-2, 2], y: [-2, 2]}}
  channel: {source: 1, domain: {x: [0, 1], y: [0, 3], walls: {x: [reflecting, absorbing], y: periodic}}}
sweep:
  - {problem: [well, half], beta: 1, accuracy: 1e-2}
  - {problem: [spiral, channel], beta: 1.5, h: [1/4, 1/8]}
probes: [-0.5, [0.5, 1.5]]
"""


@pytest.fixture(scope="module")
def walled(tmp_path_factory):
    return finished(JOB, tmp_path_factory.mktemp("walled"))


def test_a_file_and_its_exports_carry_the_nodes_and_their_weights(walled):
    with open_results(walled) as results, h5py.File(walled) as file:
        case = results.select(problem="spiral")[-1]
        group = file["cases"][case.case_id]
        assert np.ptp(np.diff(group["x"])) > 1 and np.vdot(group["u"], group["weights"]) == pytest.approx(1)
        assert case["walls"] == "infinite infinite, infinite infinite" and case["difference_linf"] < 0.02
        table = np.genfromtxt(io.BytesIO(FIELD_FORMATS["csv"](case)), delimiter=",", names=True)
        arrays = loadmat(io.BytesIO(FIELD_FORMATS["mat"](case)))
        assert table["u"] @ table["weights"] == pytest.approx(1) == np.vdot(arrays["u"], arrays["weights"])
        Path("u.vtk").write_bytes(FIELD_FORMATS["vtk"](case))
        np.testing.assert_array_equal(np.unique(meshio.read("u.vtk").points[:, 0]), case.x)


def test_a_second_run_solves_nothing_and_a_later_probe_or_measure_keeps_the_series(walled):
    more = ["probes=[-0.5, [0.5, 1.5], -30, [0.25, 0]]", "measure.moments=[exp(-x^2)]"]
    with open_results(extended(JOB, walled, more)) as results:
        assert len(set(results["series_id"])) == 4
        limit, channel = results.select(problem="well")[-1].limits["probe_2"], results.select(problem="channel")[-1]
        assert abs(limit.value - 1 / (901 * np.pi)) <= limit.uncertainty
        assert channel["probe_value_3"] == channel.at(0.25, 0) == pytest.approx(channel.at(0.25, 3))


def test_a_figure_shows_the_window_or_a_tail_on_log_axes(walled):
    with open_results(walled) as results:
        well, spiral = (results.select(problem=name)[-1] for name in ("well", "spiral"))
        assert well.plot().axes[0].get_xlim() == pytest.approx((well.x_min, well.x_max), abs=0.1)
        axes = well.plot(scale="log", xlim=(1, 1000)).axes[0]
        x, u = axes.lines[0].get_data()
        assert axes.get_xscale() == "log" and x[-1] > 1000 and u * np.pi * (1 + x * x) == pytest.approx(1, rel=0.2)
        assert spiral.plot().axes[0].get_xlim() == (-2, 2) and spiral.plot(xlim=(0, 9)).axes[0].get_xlim() == (0, 9)


@pytest.mark.slow
@pytest.mark.mpi
def test_the_commands_take_it_and_two_ranks_agree_with_one(walled):
    job = job_file(JOB)
    planned = tflap("plan", job, "--plot", "p.png").stdout
    assert (
        "half: -inf < x < 0, with the window" in planned
        and "reflecting at the lower end of x, periodic in y" in planned
    )
    tflap("run", job, "-n", 2)
    assert_same_numbers(OUT, walled)
    assert "the integral is infinite" in tflap("table", OUT).stdout
    tflap("plot", OUT, "section", "surface", "source")
    tflap("report", OUT, "-o", "r.html")
    assert Path("r.html").read_text().count("data:image/png") >= 6


def with_a_problem(problem):
    return load_job(job_file(f"problems: {{p: {{{problem}}}}}\nsweep: {{problem: p, beta: 1, h: 1/4}}"))


def test_a_parameter_may_still_be_called_inf_or_walls():
    (case,) = with_a_problem("parameters: {inf: 2, walls: 1}, source: walls, domain: {interval: [-inf, inf]}").cases
    assert case.grid.box == ((-2, 2),) and case.problem.walls is None


@pytest.mark.parametrize(
    ("problem", "words"),
    [
        ("source: 1, domain: {walls: {x: periodc}}", r"p.domain.walls: .*periodic"),
        ("source: 1, domain: {window: {x: [0, 1]}}", r"p.domain.window: .*infinite end"),
        ("stationary: true, source: 1, domain: {walls: periodic}", r"p.source: does not go with `stationary`"),
        ("stationary: true, forward: false, domain: {walls: periodic}", r"p.forward: .*leave it out"),
        ("stationary: true", r"problems.p: walkers escape"),
        ("source: {file: f.npy}, domain: {interval: [0, inf]}", r"p.source: .*infinite domain"),
        ("source: exp(-x), domain: {interval: [0, inf], window: [0, 1]}", "too few cells in the window"),
    ],
)
def test_an_error_names_the_key(problem, words):
    with pytest.raises(TflapError, match=words):
        with_a_problem(problem)
