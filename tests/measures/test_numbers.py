"""The quantities of `measure`, against closed forms, duality and dense matrices."""

import math

import numpy as np
import pytest
from scipy.integrate import quad
from solved import L_SHAPE

from benchmarks.trust import measured
from benchmarks.trust.calls import outcome_of
from tflap_hpc import TflapError, eigenmodes, evolve, solve

DISK = {"inside": "x^2 + y^2 < 1"}


def holds(limit, truth, widest=math.inf):
    return abs(limit.value - truth) <= limit.uncertainty <= widest


def height(beta):
    """Of the exit time from the unit disk, which is this times (1 - r²)^(β/2)."""
    return 1 / (2**beta * math.gamma(1 + beta / 2) ** 2)


@pytest.mark.parametrize("beta", [0.4, 1.3])
def test_the_exit_time_from_a_disk_that_is_far_from_the_origin(beta):
    s, top, shares = beta / 2, height(beta), [0.2, 0.7, 0.999]
    regions = ["x > 5000.3", "hypot(x - 5000.2, y + 70) < 0.004", "hypot(x - 5000, y + 70) > 0.99", "y < 1e6"]
    options = {"inside": "(x - 5000)^2 + (y + 70)^2 < 1", "domain": ((4999, 5001), (-71, -69))}
    levels = [top * share for share in shares] + [2 * top, -1, 0]
    found = solve(1, beta, accuracy=1e-2, max_unknowns=2e4, peak=True, levels=levels, regions=regions, **options).limits
    assert holds(found["peak"], top, 1e-3) and holds(found["peak_x"], 5000, 1e-3) and holds(found["peak_y"], -70, 1e-3)
    for k, share in enumerate(shares):
        assert holds(found[f"area_{k}"], math.pi * (1 - share ** (1 / s)), 0.03)
    assert (
        found["area_3"][:2] == (0, 0)
        and holds(found["area_4"], math.pi, 1e-3)
        and holds(found["area_5"], math.pi, 1e-3)
    )
    cap = top * quad(lambda x: (1 - x * x) ** (s + 0.5), 0.3, 1)[0] * quad(lambda t: (1 - t * t) ** s, -1, 1)[0]
    assert holds(found["region_0"], cap, 2e-3 * cap)
    assert holds(found["region_1"], top * 0.96**s * math.pi * 0.004**2, 1e-6)
    assert holds(found["region_2"], top * math.pi * (1 - 0.99**2) ** (1 + s) / (1 + s))
    assert found["region_3"].value == pytest.approx(found["integral"].value, rel=1e-12)


def test_the_variance_of_brownian_motion_in_a_disk():
    """Its second moment is (3 - 4r² + r⁴)/32."""
    s = solve(1, 2, accuracy=1e-3, variance=True, probes=[(0, 0), (0.5, 0), (0.9, 0.9)], **DISK)
    assert s.converged and holds(s.limits["variance_0"], 1 / 32) and holds(s.limits["variance_1"], (1 - 0.5**4) / 32)
    assert s.limits["variance_2"][:2] == (0, 0)
    np.testing.assert_allclose(s.variance, np.maximum(1 - (s.x[:, None] ** 2 + s.y**2) ** 2, 0) / 32, atol=2e-4)


def test_the_variance_of_a_lifetime_that_killing_alone_ends():
    s = solve(1, 1, intensity=0, potential=4, accuracy=1e-3, variance=True, probes=[(0, 0)])
    assert s.limits["variance_0"].value == pytest.approx(1 / 16)


def test_the_variance_is_refused_where_walkers_multiply():
    s = solve(1, 1, potential=-0.5, h=1 / 8, variance=True, probes=[(0, 0)])
    assert s.converged and s.limits["variance_0"].refusal == "undefined" and "negative" in s.limits["variance_0"].note


def test_a_regions_integral_is_by_duality_that_of_its_own_source():
    options, region = {"beta": 0.9, "lam": 1, "polygon": L_SHAPE, "accuracy": 2e-3}, "x + 2*y < -0.3"
    own = solve(1, regions=[region, lambda x, y: x + 2 * y < -0.3, "x < 0 and y > 0"], **options).limits
    for names, source in ((("region_0", "region_1"), region), (("region_2",), "x < 0 and y > 0")):
        dual = solve(source, **options).limits["integral"]
        assert all(abs(own[name].value - dual.value) < own[name].uncertainty + dual.uncertainty for name in names)


@pytest.mark.slow
def test_the_chance_of_being_in_a_region_is_by_duality_a_backward_solution():
    options = {"beta": 1.4, "jumps": "axes", "intensity": 0.3, "drift": ("y + 0.3", "-x"), "accuracy": 3e-3}
    bump = "exp(-30*((x + 0.3)^2 + y^2))"
    forward = evolve(bump, [0.6], forward=True, regions=["y > 0.2"], **options)
    backward = evolve("y > 0.2", [0.6], **options)
    x, y = np.meshgrid(backward.x, backward.y, indexing="ij")
    mean = np.sum(np.exp(-30 * ((x + 0.3) ** 2 + y**2)) * backward.u[0]) * (x[1, 0] - x[0, 0]) ** 2
    assert forward.limits["region_0"].value[0] == pytest.approx(mean, rel=4e-3)


def test_a_linear_function_outside_is_one_inside_too():
    """So its levels are straight, and reach the boundary."""
    triangle = [[-1, -1], [1, -1], [-1, 1]]
    s = solve(beta=1.6, exterior="x", polygon=triangle, accuracy=1e-2, levels=[0.13], regions=["y > 0"])
    assert holds(s.limits["area_0"], 0.87**2 / 2, 4e-3) and holds(s.limits["region_0"], -1 / 3, 4e-3)
    top = solve(beta=1.6, exterior="x", polygon=triangle, accuracy=1e-2, max_unknowns=2e4, peak=True).limits["peak"]
    assert top.refusal == "unresolved" and "at the boundary" in top.note


def test_a_level_that_u_has_everywhere_gets_no_narrow_bar():
    s = solve(beta=1, exterior=1, accuracy=1e-2, max_unknowns=5e3, levels=[1])
    assert not s.converged and not s.limits["area_0"].uncertainty < 1


@pytest.mark.slow
@pytest.mark.parametrize("scheme", ["bilinear", "central", "fitted"])
def test_a_smooth_bump_with_each_scheme(scheme):
    exact = "(1 - x^2)^4 * (1 - y^2)^4 * exp(x)"
    found = solve(
        exact=exact, beta=0.8, scheme=scheme, accuracy=3e-3, peak=True, regions=["x > 0.3"], levels=[0.5]
    ).limits
    x = math.sqrt(17) - 4

    def along_x(x):
        return (1 - x * x) ** 4 * math.exp(x)

    assert holds(found["peak_x"], x) and holds(found["peak"], along_x(x))
    assert holds(found["region_0"], quad(along_x, 0.3, 1)[0] * 256 / 315)
    assert holds(
        found["area_0"], quad(lambda x: 2 * max(1 - (0.5 / along_x(x)) ** 0.25, 0) ** 0.5, -0.9, 0.9, limit=200)[0]
    )


@pytest.mark.parametrize(("tilt", "is_a_tie"), [(0, True), (1e-7, True), (0.05, False)])
def test_two_peaks_that_tie_have_their_height_but_no_place(tilt, is_a_tie):
    source = f"exp(-20*(abs(x) - 0.5)^2 - 20*y^2) * (1 + {tilt}*x)"
    found = solve(source, 1, accuracy=1e-2, max_unknowns=2e4, peak=True).limits
    assert found["peak"].uncertainty < 1e-2 * found["peak"].value
    for name in ("peak_x", "peak_y"):
        assert (found[name].refusal == "tie") == is_a_tie
        assert not is_a_tie or ("(0.4" in found[name].note and "(-0.4" in found[name].note)
    assert is_a_tie or found["peak_x"].value == pytest.approx(0.48, abs=0.02)


def test_a_ring_of_maxima_has_no_place():
    found = solve(
        1, 1, inside="0.2 < x^2 + y^2 < 1", accuracy=1e-2, max_unknowns=2e4, peak=True, probes=[(0.7, 0)]
    ).limits
    assert found["peak_x"].refusal == "tie" and found["peak"].value == pytest.approx(found["probe_0"].value, rel=0.01)


def test_in_time_each_is_an_array_that_starts_with_the_initial_value():
    initial = "exp(-8*((x - 0.21)^2 + y^2))"
    found = evolve(initial, [0.3, 0], 1.2, accuracy=1e-2, peak=True, levels=[0.5], regions=["x > 0.21"]).limits
    half = quad(lambda x: math.exp(-8 * x * x), 0, 0.79)[0] * quad(lambda y: math.exp(-8 * y * y), -1, 1)[0]
    for name, truth in {"peak": 1, "peak_x": 0.21, "area_0": math.pi * math.log(2) / 8, "region_0": half}.items():
        assert abs(found[name].value[1] - truth) <= found[name].uncertainty[1] < 1e-2
    assert found["peak"].value[0] < 0.5 and found["area_0"].value[0] == 0


def test_a_variable_in_its_own_unit_only_scales_them():
    options = {"beta": 1.5, "jumps": "axes", "accuracy": 1e-2, "peak": True, "levels": [0.2], "variance": True}
    plain = solve("1 + y", regions=["y > 0.3"], probes=[(0, 0.5)], **options).limits
    options |= {"domain": ((-1, 1), (-0.01, 0.01)), "intensity": (1, 0.01**1.5), "probes": [(0, 0.005)]}
    flat = solve("1 + 100*y", regions=["y > 0.003"], **options).limits
    for name, factor in {"peak": 1, "variance_0": 1, "peak_y": 0.01, "area_0": 0.01, "region_0": 0.01}.items():
        assert flat[name].value == pytest.approx(factor * plain[name].value, rel=1e-5)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: solve(beta=1, exterior=1, h=1 / 4, variance=True), "no exterior data"),
        (lambda: evolve(1, [1], 1, h=1 / 4, variance=True), "steady problem"),
        (lambda: eigenmodes(1, 1, h=1 / 4, variance=True), "steady problem"),
        (lambda: solve(1, 1, h=1 / 4, regions=["2*x"]), "no condition"),
        (lambda: solve(1, 1, h=1 / 4, regions="z > 0"), "unknown name 'z'"),
        (lambda: solve(1, 1, h=1 / 4, regions=[lambda x, y: x]), "True or False"),
        (lambda: solve(1, 1, h=1 / 4, levels=[math.nan]), "not a finite number"),
        (lambda: solve(1, 1, h=1 / 4, peak="yes"), "neither True nor False"),
    ],
)
def test_what_cannot_be_measured_is_refused(call, message):
    with pytest.raises(TflapError, match=message):
        call()


@pytest.mark.slow
@pytest.mark.parametrize("family", measured.FAMILIES, ids=lambda family: family.__name__)
def test_a_random_problem_of_each_family_against_its_independent_answers(family):
    problem = measured.drawn(7, family, 0)
    problem["kwargs"]["accuracy"] = 1e-2
    scores = outcome_of(problem).scores
    assert scores and all(score.excess <= 1 for score in scores)
