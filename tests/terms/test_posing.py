"""The further terms in job files, from Python, and in result files."""

import pickle
import shutil

import numpy as np
import pytest
from driving import OUT, ROOT, assert_same_numbers, job_file, tflap

from tflap_hpc import TemperedLaplacian, TflapError, evolve, open_results, run_job, solve
from tflap_hpc.analysis.figures.canvas import Choices
from tflap_hpc.analysis.figures.kinds import figures
from tflap_hpc.job.freeze import freeze
from tflap_hpc.job.reader import load_job

SMALL = {"beta": 0.8, "h": 1 / 8, "scheme": "fitted"}
WELLS = """
problems:
  wells:
    parameters: {noise: 0.5, pull: 1}
    source: 1
    drift: [pull*(x - 2*x^3), -pull*y]
    intensity: noise^beta
    diffusion: noise/50
    potential: pull*x^2
    inside: x^2 + y^2 < 1
  cloud: {initial: exp(-9*(x^2 + y^2)), times: [0.1, 0.3], drift: [1, 0], forward: true}
sweep:
  - {problem: wells, noise: [0.3, 0.6], pull: [0, 1], scheme: fitted, beta: 0.8, h: [1/4, 1/8]}
  - {problem: cloud, scheme: fitted, beta: 0.8, h: 1/8}
"""


def job_with(keys, sweep="scheme: fitted, h: 1/8"):
    return job_file(f"problems:\n  p: {{{keys}}}\nsweep: {{problem: p, beta: [0.5, 1.5], {sweep}}}")


def test_the_terms_are_swept_stored_read_and_drawn():
    run_job(job_file(WELLS))
    assert run_job("job.yaml", overrides=["probes=[[0.95, 0.1]]"]).solved == 0
    terms = {"drift": ("x - 2*x^3", "-y"), "intensity": 0.3**0.8, "diffusion": 0.006, "potential": "x^2"}
    direct = solve(1, inside="x^2 + y^2 < 1", **terms, **SMALL)
    density = evolve("exp(-9*(x^2 + y^2))", [0.1, 0.3], drift=(1, 0), forward=True, **SMALL)
    with open_results(OUT) as results:
        case, cloud = results.one(noise=0.3, pull=1, h=1 / 8), results.one(problem="cloud")
        assert (case.intensity_value, case.diffusion_value) == pytest.approx((0.3**0.8, 0.006))
        assert "drift = (pull*(x - 2*x^3), -pull*y), intensity = noise^beta" in case.definition
        assert case.probe_value[0] == case.at(0.95, 0.1) == pytest.approx(direct.at(0.95, 0.1), rel=1e-8)
        assert cloud.is_forward and cloud.at(0.95, 0.1) == pytest.approx(density.at(0.95, 0.1)[1], rel=1e-8)
        still = solve(1, inside="x^2 + y^2 < 1", intensity=0.3**0.8, diffusion=0.006, **SMALL)
        assert results.one(noise=0.3, pull=0, h=1 / 8).integral == pytest.approx(still.integral, rel=1e-5)
        for chosen, kind, has_lines in ((results.select(pull=0), "solution", False), (results, "snapshots", True)):
            ((_, figure),) = figures(chosen, [kind], Choices())
            assert (len(figure.axes[0].patches) > 1) == has_lines  # the streamlines' arrows, besides the outline
        assert all(arrow._posA_posB[1][0] > arrow._posA_posB[0][0] for arrow in figure.axes[0].patches[1:])
    assert pickle.loads(pickle.dumps(direct)).at(0.95, 0.1) == direct.at(0.95, 0.1)


@pytest.mark.slow
@pytest.mark.mpi
def test_a_frozen_job_on_two_ranks_gives_the_same(tmp_path):
    run_job(job_file(WELLS), "one.h5")
    (tmp_path / "frozen").mkdir()
    run_job(freeze(load_job("job.yaml"), tmp_path / "frozen"), "two.h5", ranks=2)
    assert_same_numbers("one.h5", "two.h5")


def test_a_file_of_version_5_with_the_terms_keeps_its_ids_and_values():
    shutil.copy(ROOT / "tests/fixtures/format-5-terms.h5", "old.h5")
    with open_results("old.h5") as old, open_results(run_job(job_file(old.runs[0]["job_text"]))) as new:
        assert list(old["case_id"]) == list(new["case_id"])
        # The file is of an earlier revision of the method, so its values agree only within the error of its meshes.
        np.testing.assert_allclose(old.quantities["value"], new.quantities["value"], rtol=2e-2)
        assert old[0].at(0.95, 0.1) == pytest.approx(new[0].at(0.95, 0.1), rel=2e-2)


def test_each_term_gives_other_ids_and_defaults_give_the_same():
    def ids(keys):
        return load_job(job_with(f"initial: 1, times: [1]{keys}")).cases[0].id

    assert ids("") == ids(", drift: [0, 0], intensity: 1, diffusion: 0, potential: 0, forward: false")
    others = [
        "drift: [1, 0]",
        "drift: [0, 1]",
        "drift: [1, 0], forward: true",
        "intensity: 2",
        "diffusion: 2",
        "potential: 2",
        "jumps: axes",
        "jumps: axes, beta_y: 1",
        "jumps: axes, intensity: [1, 2]",
        "jumps: axes, domain: {aspect: 2}",
        "diffusion: [2, 0]",
    ]
    assert len({ids(""), *(ids(f", {keys}") for keys in others)}) == 1 + len(others)


def test_the_keys_stay_free_as_names_of_parameters():
    job = load_job(job_with("parameters: {drift: 2, intensity: 3}, source: 1, drift: [drift, 0], intensity: intensity"))
    assert job.cases[0].series.operator.intensity == (3, 3)


@pytest.mark.parametrize(
    ("keys", "sweep", "words"),
    [
        ("source: 1, drift: x", "", "p.drift: expected two expressions"),
        ("source: 1, drift: [max(x, 0), y]", "", "put quotes around one that has a comma"),
        ("source: 1, drift: [x, z]", "", "p.drift[1]: cannot read 'z'"),
        (
            "source: 1, drift: [1, 0]",
            "scheme: bilinear, h: 1/8",
            "`bilinear` cannot take a drift; set the scheme to fitted",
        ),
        ("source: 1, diffusion: 1", "h: 1/8, scheme: spectral", "`spectral` cannot take a diffusion"),
        ("source: 1, drift: [1, 0]", "accuracy: 1e-3, scheme: central", "no error bar with a drift, a diffusion"),
        ("source: 1, intensity: -1", "", "p.intensity: intensity = -1 is out of range"),
        ("source: 1, intensity: 1 - beta", "", "at beta = 1.5 and lambda = 0, intensity = -0.5 is out of range"),
        ("source: 1, intensity: [1, 2, 3]", "", "to sweep over it declare a parameter"),
        ("source: 1, diffusion: -1", "", "p.diffusion: diffusion = -1 is out of range"),
        ("source: 1, intensity: [1, 2]", "", "p.intensity: a pair of intensities is for independent jumps"),
        ("source: 1, beta_y: 1", "", "p.beta_y: beta_y is for independent jumps along x and y; add `jumps: axes`"),
        ("source: 1, jumps: axes, beta_y: 1 + x", "", "p.beta_y: beta_y is the same everywhere"),
        ("source: 1, jumps: axes, beta_y: 2*beta", "", "at beta = 1.5 and lambda = 0, beta_y = 3 is out of range"),
        (
            "source: 1, jumps: axes",
            "scheme: bilinear, h: 1/8",
            "`bilinear` is for isotropic jumps, and cannot take `jumps: axes`",
        ),
        ("source: 1, jumps: axes", "h: 1/8, scheme: spectral", "use central or fitted"),
        ("source: 1, intensity: 2 + x", "scheme: bilinear, h: 1/8", "cannot take an intensity that is 0 or varies"),
        ("source: 1, domain: {aspect: 2}", "", "isotropic jumps need square cells"),
        ("exact: x, jumps: axes", "", "a source cannot be manufactured with `jumps: axes`"),
        ("exterior: y^2, jumps: axes", "", "the exterior value grows too fast"),
        ("source: 1, potential: {file: q.npy}", "", "p.potential: is not a list or a file"),
        ("source: 1, forward: true", "", "p.forward: is for a density; give `initial` and `times`"),
    ],
)
def test_what_does_not_apply_is_refused_with_the_fix(keys, sweep, words):
    said = tflap("run", job_with(keys, sweep or "scheme: fitted, h: 1/8"), status=2).stderr
    assert words in said and "job.yaml:" in said and not OUT.exists()


def test_beta_2_is_swept_with_the_others_but_not_by_the_papers_scheme():
    job_file("sweep: {problem: exit_time, beta: [1.5, 2], scheme: bilinear, h: 1/4}")
    assert "cannot take beta = 2; set the scheme to fitted" in tflap("run", "job.yaml", status=2).stderr
    with open_results(run_job("job.yaml", overrides=["sweep.scheme=[fitted, central]"])) as results:
        assert list(results["beta"]) == [1.5, 2, 1.5, 2] and list(results["constant"])[1] == 0


def test_fitted_is_the_default_wherever_the_papers_scheme_cannot_serve():
    problems = "problems: {wind: {source: 1, drift: [1, 0]}, weak: {source: 1, intensity: 0.5, potential: 1}}\n"
    results = open_results(run_job(job_file(problems + "sweep: {problem: [wind, weak], beta: [1, 2], h: 1/8}")))
    found = {(case.problem, case.beta): case.scheme for case in results}
    assert found == {("weak", 1): "bilinear", ("weak", 2): "fitted", ("wind", 1): "fitted", ("wind", 2): "fitted"}
    assert solve(1, 1, h=1 / 8, drift=(1, 0)).integral == pytest.approx(results.one(problem="wind", beta=1).integral)


def test_a_negative_strength_is_refused_with_its_place():
    with pytest.raises(TflapError, match=r"the diffusion is -0.875 at \(x, y\) = \(-0.875, "):
        solve(1, diffusion="x", **SMALL)


def test_an_older_file_has_the_same_noise_along_both_axes():
    with open_results(ROOT / "tests/fixtures/format-5-terms.h5") as old:
        assert old["diffusion_value"].any() and set(old["aspect"]) == {1}
        for x, y in (
            ("beta", "beta_y"),
            ("intensity_value", "intensity_y_value"),
            ("diffusion_value", "diffusion_y_value"),
        ):
            np.testing.assert_array_equal(old[x], old[y])


def test_a_case_that_cannot_be_solved_fails_alone_with_its_cause():
    keys = "parameters: {gain: 1}, source: 1, potential: -gain"
    tflap("run", job_with(keys, "gain: [0.5, 9], h: 1/8"), status=1)
    with open_results(OUT) as results:
        assert set(results.select(gain=0.5)["status"]) == {"converged"}
        assert all("indefinite" in message for message in results.select(gain=9)["message"])


def test_central_gives_errors_but_no_limit_with_a_drift():
    run_job(job_with("exact: (1 - x^2)^3 * (1 - y^2)^3, drift: [1, x]", "scheme: central, h: [1/2, 1/4, 1/8, 1/16]"))
    with open_results(OUT) as results:
        assert results[-1].limits["integral"].refusal == "scheme" and results[-1].rate_truncation_l2 > 1.3


def test_every_way_to_give_a_drift_and_a_potential_from_python():
    x, y = np.meshgrid(*[np.arange(-7, 8) / 8] * 2, indexing="ij")
    expected = solve(1, drift=("1 - x", "2"), potential="y^2", **SMALL).u
    for drift, potential in (
        (lambda x, y: (1 - x, 2), lambda x, y: y**2),
        ([lambda x, y: 1 - x, 2], y**2),
        (np.array([1 - x, 2 + 0 * x]), (y**2).tolist()),
    ):
        np.testing.assert_allclose(solve(1, drift=drift, potential=potential, **SMALL).u, expected, rtol=1e-9)


def test_a_drift_need_not_exist_outside_the_shape():
    s = solve(1, drift=("sqrt(1 - x^2 - y^2)", 0), potential="sqrt(1 - x^2 - y^2)", inside="x^2 + y^2 < 1", **SMALL)
    assert s.converged and 0.3 < s.at(0, 0) < 0.7


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"drift": "-x"}, "is not a pair"),
        ({"drift": np.array(1.0)}, "is not a pair"),
        ({"drift": lambda x, y: x}, "must return a pair"),
        ({"drift": (np.ones((3, 3)), 0)}, "the drift is float64 of shape"),
        ({"drift": ("1/x", 0)}, "the drift is inf at"),
        ({"intensity": [1, 2, 3]}, "is not a pair"),
        ({"potential": np.nan}, "the potential is nan"),
        ({"potential": np.ones((15, 15)), "h": None, "accuracy": 1e-3}, "fits only one mesh"),
    ],
)
def test_bad_arguments_are_refused(options, words):
    with pytest.raises(TflapError, match=words):
        solve(1, **SMALL | options)


def test_the_matrix_takes_an_intensity_and_a_diffusion():
    plain, whole = (TemperedLaplacian(1, h=1 / 4, **more) for more in ({}, {"intensity": 2, "diffusion": 3}))
    np.testing.assert_allclose((whole.weights - 2 * plain.weights)[:2, :2], [[192, -48], [-48, 0]], atol=1e-12)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(whole)).weights, whole.weights)
