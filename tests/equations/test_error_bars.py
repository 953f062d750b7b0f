"""Error bars on problems with known answers, and refusals as data."""

import math
import re
from pathlib import Path

import numpy as np
import pytest
from driving import OUT, job_file, tflap
from solved import DISK, on_the_disk

from benchmarks.trust import drawn, kernels
from benchmarks.trust.problems import listed
from benchmarks.trust.scoring import Tally, scores
from tflap_hpc import open_results, run_job, solve

LISTED = {problem["name"]: problem for problem in listed()}
COARSE = "[1/8, 1/16, 1/32, 1/64]"
# One or two of each family, with the most that its bars may be in the median, relative to the truth.
SAMPLE = {
    "disk-b0.99": 1e-3,
    "close2-b1.2": 1e-3,
    "near-b0.3": 1e-2,
    "off1e6-b0.5": 1e-5,
    "plume-b1": 1e-3,
    "speck0.002at0.1-b1.5": 1e-2,
    "step-b0.5": 1e-3,
    "box501-b1.5": 1e-3,
    "half1-b1.7": 0.1,
    "target1r0.1-b0.5": 0.05,
    "band10w0.1-b0.5": 1e-3,
    "wave1-b0.3": 1e-4,
    "hit0.25own-b1.5": 0.1,
    "hole0.25at0.3-b0.5": 1e-3,
    "acute15-b0.5": 1e-2,
    "texit-b1.5-l50": 1e-5,
    "eig10-b1.5": 1e-3,
    "twoeig-b1.5-l10": 1e-3,
    "surv-b1.9": 1e-2,
    "late-b0.7": 1e-2,
    "heat-b1.5": 1e-2,
    "zerosq-b1": 1e-6,
}


def test_the_sample_has_every_family():
    assert {LISTED[name]["family"] for name in SAMPLE} == {problem["family"] for problem in LISTED.values()}


@pytest.mark.slow
@pytest.mark.parametrize("name", SAMPLE)
def test_a_listed_problem_gets_digits_that_hold(name):
    problem = LISTED[name]
    series = problem["series"][::2] if "truth_from" in problem else problem["series"][:1]
    given = [score for score in scores(problem | {"series": series}, Path()) if "boundary" not in score.printed.note]
    assert given and not any(score.is_refused for score in given)
    assert max(score.excess for score in given) <= 1
    assert np.median([score.printed.bar / abs(score.truth) for score in given]) < SAMPLE[name]


@pytest.mark.slow
@pytest.mark.parametrize("problem", drawn.draw_problems(5, 1)[::2], ids=lambda problem: problem["name"])
def test_a_drawn_problem_is_covered(problem):
    first, *_, last = problem["series"]
    series = [first, [24, 48, 96, 192]] if "truth_from" in problem else [min(first, last)]
    tally = Tally.of(list(scores(problem | {"series": series}, Path())))
    assert tally.missed == 0 and tally.refused < tally.tried


@pytest.mark.parametrize(
    ("keys", "beta", "exact"),
    [
        ("exterior: cos(x), source: cos(x)", 1, 1),
        ("exterior: cos(x)^2, source: 2^beta * cos(2*x) / 2", 0.3, 1),
        ("exterior: exp(-((x - 2)^2 + y^2) / 0.3^2)", 1, LISTED["blob2w0.3-b1"]["truth"]["p0"][0]),
    ],
)
def test_smooth_exterior_data_extrapolates_to_a_millionth(keys, beta, exact):
    case = on_the_disk(keys, beta, "[1/16, 1/32, 1/64, 1/128]")
    assert abs(case.probe_extrapolated[0] - exact) < min(case.probe_uncertainty[0], 1e-6 * exact)


@pytest.mark.slow
def test_an_error_that_every_mesh_shares_is_in_the_bar():
    """No polar mesh resolves a circular wave, and it is the same mesh for all four."""
    case = on_the_disk("exterior: 'j0(hypot(x, y))', source: 'j0(hypot(x, y))'", 0.5, COARSE)
    assert 1e-5 < abs(case.probe_extrapolated[0] - 1) < case.quantities["unseen_error"][0] < case.probe_uncertainty[0]


def test_a_window_in_the_boundary_that_is_smaller_than_a_cell_is_felt():
    def half(r):
        return math.acos(min(1, (r * r + 1 - 1e-6) / (2 * r)))

    exact = kernels.of_arcs(1.5, [0], 1, half, [1.001])[0]
    assert solve(beta=1.5, h=1 / 64, exterior="hypot(x - 1, y) < 0.001", **DISK).at(0, 0) == pytest.approx(exact, 0.2)


def test_a_point_release_spreads_in_time_and_keeps_its_mass_at_first():
    keys = "initial: exp(-((x - 0.3)^2 + y^2) / 1e-8) / (pi * 1e-8), times: [0, 0.3]"
    table = on_the_disk(keys, 1.5, COARSE, "[[0.3, 0]]").quantities
    survival = on_the_disk("initial: 1, times: 0.3", 1.5, COARSE, "[[0.3, 0]]").quantities
    assert list(table["refusal"]) == ["unresolved", "", "", ""] and "initial value" in table["note"][0]
    assert table["extrapolated"][2] == pytest.approx(1, abs=1e-7)
    # The chance of not having left is the same, seen from the start or from the end.
    assert abs(table["extrapolated"][3] - survival["extrapolated"][0]) < 3e-6


def test_a_probe_that_comes_later_has_the_same_bar_and_the_same_refusal():
    keys = "source: exp(-((x - 0.3)^2 + y^2) / 1e-6)"
    first = on_the_disk(keys, 1, COARSE, "[[0.3, 0], [-0.2, 0]]").quantities
    run_job("job.yaml", "later.h5", overrides=["probes=[]"])
    assert run_job("job.yaml", "later.h5").solved == 0
    for name, column in open_results("later.h5")[-1].quantities.items():
        np.testing.assert_array_equal(column, first[name])
    assert list(first["refusal"]) == ["unresolved", "", ""]


def test_an_array_with_missing_values_outside_the_shape_is_averaged_like_a_whole_one():
    x = np.linspace(-1, 1, 21)
    values = 1.0 + (np.hypot(x[:, None], x) < 0.3)
    np.save("whole.npy", values)
    np.save("holed.npy", np.where(np.hypot(x[:, None], x) > 1, np.nan, values))
    whole, holed = (on_the_disk(f"source: {{file: {name}.npy}}", 1, COARSE) for name in ("whole", "holed"))
    results = open_results(OUT).select(h="1/64")
    assert len(results) == 2 and results[0].integral == pytest.approx(results[1].integral, rel=1e-9)
    assert whole.probe_uncertainty[0] < 1e-2 and holed.probe_uncertainty[0] < 1e-2


def refusal(problem, sweep="", probe="[0, 0]", meshes=COARSE):
    sweep = sweep or "scheme: fitted"
    job_file(
        f"problems: {{p: {{{problem}}}}}\nsweep: {{problem: p, beta: 1.5, h: {meshes}, {sweep}}}\nprobes: [{probe}]"
    )
    table = open_results(run_job("job.yaml", quiet=True))[-1].quantities
    return table["refusal"][0], table["needed_h"][0], table["note"][0]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("problem", "sweep", "cause", "helps", "words"),
    [
        ("source: 1, inside: abs(y - 0.1) > 0.0002 or x < 0.2", "", "unresolved", True, "crack.*, 0.1\\)"),
        ("eigenvalues: 1, inside: 'hypot(x - 0.3, y) > 0.0005'", "", "unresolved", True, r"hole.*\(0.3, 0\)"),
        ("source: 1, inside: y != 0.1 or x < 0.2", "", "unresolved", False, "no mesh"),
        ("source: cos(1000*x)", "", "unresolved", True, "source has detail"),
        ("source: 1 / ((x - 0.3)^2 + (y - 0.01)^2)", "", "unresolved", False, r"\(0.3, 0.01\)"),
        ("source: exp(-((x - 0.3)^2 + y^2) / 1e-6)", "scheme: central", "unresolved", True, r"source.*\(0.3, 0\)"),
        ("source: x > 0.1", "scheme: bilinear", "scheme", False, "use `scheme: fitted`"),
        ("source: 1", "scheme: fitted, lambda: 50", "tempering", True, "1/lambda"),
    ],
)
def test_a_refusal_names_its_cause_and_says_whether_a_finer_mesh_helps(problem, sweep, cause, helps, words):
    found, needed, note = refusal(problem, sweep)
    assert found == cause and re.search(words, note)
    assert (needed < 1 / 64, "add finer meshes" in note) == (helps, helps)
    assert note in tflap("table", OUT).stdout and cause in tflap("export", OUT, "--quantities").stdout


@pytest.mark.slow
@pytest.mark.parametrize(
    ("problem", "sweep", "probe", "meshes", "cause"),
    [
        ("source: 1", "", "[0, 0]", [8, 16], "short"),
        ("source: 1", "", "[0.95, 0]", [4, 8, 16, 32], "near_boundary"),
        ("source: 1", "scheme: central", "[0.8, 0]", [4, 8, 16, 32], "near_boundary"),
        ("source: 1", "scheme: fitted, lambda: 20", "[0, 0]", [4, 8, 16, 32], "tempering"),
        ("source: 1, inside: 'hypot(x - 0.5, y) > 0.01'", "", "[-0.2, 0]", [4, 8, 16, 32], "unresolved"),
        ("source: exp(-(x^2 + y^2) / 0.01^2)", "", "[0, 0]", [4, 8, 16, 32], "unresolved"),
    ],
)
def test_the_mesh_that_a_refusal_names_gives_digits(problem, sweep, probe, meshes, cause):
    found, needed, _ = refusal(problem, sweep, probe, [1 / cells for cells in meshes])
    assert found == cause and needed >= 1 / 512
    while meshes[-1] < round(1 / needed):
        meshes = [*meshes, 2 * meshes[-1]]
    assert refusal(problem, sweep, probe, [1 / cells for cells in meshes])[0] == ""


def test_a_smooth_source_is_still_taken_at_the_nodes():
    source, options = "exp(-20*((x - 0.3)^2 + y^2))", {"beta": 1, "h": 1 / 8, **DISK}
    sampled = solve(lambda x, y: np.exp(-20 * ((x - 0.3) ** 2 + y**2)), **options)
    np.testing.assert_allclose(solve(source, **options).u, sampled.u, atol=1e-14)


def test_strong_tempering_near_beta_two():
    assert solve(1, 1.94, 20.3, h=1 / 16, **DISK).converged
