"""A figure can be saved, shown, pickled and zoomed as it is, whatever the user's matplotlibrc says."""

import pickle
from pathlib import Path

import matplotlib
import numpy as np
import pytest
from driving import job_file, tflap
from matplotlib import pyplot

from tflap_hpc import TflapError, evolve, open_results, run_job, solve
from tflap_hpc.errors import TflapWarning


@pytest.fixture(scope="module")
def target():
    return solve(exterior="x^2+y^2<=0.16", inside="0.16<x^2+y^2<1", beta=1.5, h=1 / 16, scheme="fitted", levels=[0.5])


def pixels(figure):
    figure.savefig("a.png", dpi=100)
    return pyplot.imread("a.png")[..., :3]


def test_a_target_in_a_hole_has_the_colour_of_1(target):
    figure = target.plot()
    image, (x, y) = pixels(figure), figure.axes[0].transData.transform((0, 0)).astype(int)
    np.testing.assert_allclose(image[-y, x], matplotlib.colormaps["viridis"](1.0)[:3], atol=0.01)


@pytest.mark.parametrize("options", [{}, {"kind": "levels"}, {"kind": "surface"}, {"xlim": (0, 1)}, {"aspect": 0.3}])
def test_a_plain_savefig_cuts_nothing_off(target, options):
    image = pixels(target.plot(**options))
    assert all((edge == 1).all() for edge in (image[0], image[-1], image[:, 0], image[:, -1]))


def test_fonts_are_truetype_and_latex_is_never_called(target, monkeypatch):
    monkeypatch.setenv("PATH", "")
    with matplotlib.rc_context({"text.usetex": True, "pdf.fonttype": 3}):
        pickle.loads(pickle.dumps(target.plot())).savefig("a.pdf")
        assert matplotlib.rcParams["text.usetex"]
    assert b"/FontFile2" in Path("a.pdf").read_bytes() and b"/Type3" not in Path("a.pdf").read_bytes()


def test_show_hands_it_to_pyplot_and_a_notebook_gets_a_picture(target, monkeypatch):
    shown, figure = [], target.plot()
    monkeypatch.setattr(pyplot, "show", lambda: shown.append(pyplot.gcf()))
    figure.show()
    pyplot.close(figure)
    assert shown == [figure] and figure._repr_png_().startswith(b"\x89PNG")


def test_a_label_gets_a_font_that_has_its_signs_or_else_a_warning(target):
    assert len(target.plot(labels={"x": "𝒜"}).axes[0].xaxis.label.get_fontfamily()) == 2  # matplotlib ships STIX
    with pytest.warns(TflapWarning, match="no installed font has"):
        target.plot(labels={"x": "\U0001e900\U00016f00"})


def test_a_zoomed_map_takes_its_colours_and_its_detail_from_the_part_shown():
    cloud = evolve("exp(-30*(x^2 + y^2))", [0], 1, h=1 / 512)
    axes = cloud.plot("solution", xlim=(0.3, 0.4), ylim=(0, 0.2)).axes[0]
    assert (axes.get_xlim(), axes.get_ylim(), axes.get_box_aspect()) == ((0.3, 0.4), (0, 0.2), pytest.approx(2))
    assert axes.images[0].get_clim()[1] < 0.1 and axes.images[0].get_array().shape[1] > 51
    with pytest.raises(TflapError, match="leave nothing of the map"):
        cloud.plot(xlim=(2, 3))


def test_curves_are_zoomed_too_and_a_title_does_not_repeat_the_problem():
    problems = "problems: {stays: {source: 1}, fires: {source: 2}}\nlabels: {stays: time, fires: chance}\n"
    results = open_results(
        run_job(job_file(problems + "sweep: {problem: [stays, fires], beta: 1, scheme: fitted, h: 1/4}"))
    )
    assert [part.get_suptitle() for part in results.plot("solution").subfigs] == ["chance", "time"]
    assert results.plot("section", xlim=(-0.5, 0), ylim=(0, 2)).axes[0].get_xlim() == (-0.5, 0)
    tflap("plot", "job.yaml", "solution", "--xlim", "-0.5", "0", "-o", "a.pdf")
