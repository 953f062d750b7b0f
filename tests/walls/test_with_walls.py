"""Walls, infinite ends and stationary densities from Python, against closed forms."""

import math
import pickle
from math import inf, pi

import numpy as np
import pytest
from scipy.special import betainc, erf, i0, i1

from benchmarks.trust.between_walls import FAMILIES, drawn
from benchmarks.trust.calls import outcome_of
from tflap_hpc import Refusal, TflapError, TflapWarning, eigenmodes, evolve, solve, stationary

LINE, HALF, PLANE = {"interval": (-inf, inf)}, {"interval": (0, inf)}, {"domain": ((-inf, inf), (-inf, inf))}
RING, TORUS = {"interval": (0, 2 * pi), "walls": "periodic"}, {"domain": ((0, 1), (0, 1)), "walls": "periodic"}


def assert_holds(found, **truths):
    assert found.converged
    for name, truth in truths.items():
        assert np.all(np.abs(found.limits[name].value - truth) <= found.limits[name].uncertainty), name


@pytest.mark.slow
@pytest.mark.parametrize("family", FAMILIES)
def test_the_bars_of_random_problems_hold(family):
    for number in range(2):
        outcome = outcome_of(drawn(1, family, number))
        assert outcome.is_met and outcome.is_true and max(score.excess for score in outcome.scores) <= 1


def test_cauchy_noise_in_a_quartic_well_has_its_mass_its_sign_and_its_tail():
    s = stationary(1, drift="-x^3", **LINE, h=1 / 64, moments=["x^2"])
    truth, is_near = 1 / (pi * (1 - s.x**2 + s.x**4)), np.abs(s.x) < 1000
    assert s.u.min() >= 0 and np.vdot(s.u, s.weights) == pytest.approx(1, abs=1e-12)
    np.testing.assert_allclose(s.u[is_near], truth[is_near], rtol=0.1)
    assert s.at(100) == pytest.approx(1 / (pi * 1e8), rel=0.05)


@pytest.mark.slow
def test_that_density_has_six_digits():
    assert_holds(stationary(1, drift="-x^3", **LINE, accuracy=1e-6, probes=[0]), probe_0=1 / pi)


@pytest.mark.parametrize("window", [None, (-1, 6)])
def test_a_result_does_not_depend_on_the_window(window):
    s = stationary(1, drift="-x", **LINE, window=window, accuracy=1e-2, probes=[-2], regions=["x > 1"])
    assert_holds(s, probe_0=1 / (5 * pi), region_0=0.25)


def test_a_narrow_well_far_from_the_origin_is_found_even_in_a_function():
    options = {"intensity": 1e-4, "accuracy": 1e-3, "probes": [1000], "peak": True, **LINE}
    s = stationary(2, drift=lambda x: 1000 - x, moments=[lambda x: (x - 1000) ** 2], **options)
    assert_holds(s, probe_0=100 / math.sqrt(2 * pi), moment_0=1e-4, peak_x=1000)


def test_a_mirror_doubles_a_density_and_has_its_peak():
    s = stationary(2, drift="-x", **HALF, walls="reflecting", accuracy=1e-3, probes=[0], peak=True, levels=[0.3])
    top = math.sqrt(2 / pi)
    assert_holds(s, probe_0=top, peak=top, peak_x=0, area_0=math.sqrt(2 * math.log(top / 0.3)))
    assert s.at(-0.1) == 0


def test_a_ring_has_no_seam():
    s = stationary(2, drift="-sin(x)", **RING, accuracy=1e-3, probes=[0, 2 * pi], peak=True, moments=["cos(x)"])
    top = math.e / (2 * pi * i0(1))
    assert_holds(s, probe_0=top, probe_1=top, peak=top, peak_x=0, moment_0=i1(1) / i0(1))


def test_a_ring_counts_every_image_of_a_jump():
    assert_holds(eigenmodes(4, 1.2, **RING, accuracy=1e-3), eigenvalue_0=0, eigenvalue_2=1, eigenvalue_3=2**1.2)
    flow = evolve("cos(x)", [1, 5], 0.5, source=1, **RING, accuracy=1e-3, probes=[0])
    assert_holds(flow, probe_0=np.exp([-1, -5]) + np.array([1, 5]), integral=np.array([2 * pi, 10 * pi]))


def test_a_target_on_a_ring_is_the_same_wherever_it_lies():
    def search(middle):
        target = f"min(abs(x - {middle}), 1 - abs(x - {middle})) > 0.125"
        return solve(1, 1.5, interval=(0, 1), walls="periodic", inside=target, accuracy=1e-4).limits["integral"]

    first, second = search(0.5), search(0)
    assert abs(first.value - second.value) <= first.uncertainty + second.uncertainty


@pytest.mark.parametrize("side", [(0, 2 * pi), (-inf, inf)])
def test_a_channel_or_a_strip_has_the_exit_time_of_its_interval(side):
    walls = {"y": "periodic"} if side[0] == 0 else None
    s = solve(1, 1.1, domain=((-1, 1), side), walls=walls, accuracy=1e-2, probes=[(0.4, 1)])
    assert_holds(s, probe_0=0.84**0.55 / math.gamma(2.1))


def test_a_quarter_of_a_disk_between_mirrors_is_the_disk():
    walls = dict.fromkeys("xy", ("reflecting", "absorbing"))
    options = {"domain": ((0, 1.25), (0, 1.25)), "walls": walls, "inside": "x^2 + y^2 < 1", "accuracy": 1e-2}
    s = solve(1, 1, **options, probes=[(0, 0.6)], moments=["x^2"], levels=[1 / pi], variance=True)
    assert_holds(s, probe_0=1.6 / pi, integral=1 / 3, moment_0=1 / 15, area_0=3 * pi / 16)


def test_a_half_line_takes_exterior_data_and_gives_no_infinite_integral():
    s = solve(0, 1.5, exterior="x < -1", **HALF, accuracy=1e-3, probes=[3])
    assert_holds(s, probe_0=betainc(0.75, 0.25, 0.75))
    assert pickle.loads(pickle.dumps(s)).at([-2, -0.5]).tolist() == [1, 0]
    assert math.isnan(s.integral) and s.limits["integral"].refusal is Refusal.UNDEFINED


def test_a_walker_may_miss_a_disk_for_ever():
    s = solve(0, 1, exterior=1, inside="x^2 + y^2 > 1", **PLANE, accuracy=3e-2, probes=[(2, 0)])
    assert_holds(s, probe_0=1 / 3)


def test_brownian_survival_on_a_half_line_and_a_level_of_the_cauchy_oscillator():
    assert_holds(evolve(1, [1], 2, **HALF, accuracy=1e-3, probes=[1]), probe_0=erf(0.5))
    assert_holds(eigenmodes(1, 1, potential="x^2", **LINE, accuracy=1e-4), eigenvalue_0=1.0187929716)


def test_an_oscillator_with_noise_on_its_velocity_settles_to_the_law_of_gibbs():
    s = stationary(2, intensity=0, diffusion=(0, 1), drift=("y", "-x - y"), **PLANE, accuracy=1e-2, probes=[(0, 0)])
    assert_holds(s, probe_0=1 / (2 * pi))


def test_a_density_and_its_adjoint_switch_at_one_rate():
    options = {"drift": "x - x^3", "intensity": 0.2, "accuracy": 1e-2, "refine_for": "eigenvalue_1", **LINE}
    forward, backward = (eigenmodes(2, 1.5, forward=each, **options).limits["eigenvalue_1"] for each in (True, False))
    assert abs(forward.value - backward.value) <= forward.uncertainty + backward.uncertainty < 1e-2 * forward.value


def test_a_strip_of_weak_noise_is_no_barrier():
    options = {"interval": (0, 1), "walls": "reflecting", "accuracy": 1e-2, "probes": [0.8]}
    assert_holds(stationary(2, intensity="where(abs(x - 0.3) < 0.01, 0.01, 1)", **options), probe_0=1 / 2.98)


def test_a_moment_that_diverges_is_refused_as_such():
    s = stationary(1.5, drift="-x", **LINE, accuracy=1e-2, moments=["x^2", "cos(0*x)"])
    assert not s.converged and "diverges" in s.limits["moment_0"].note
    assert s.limits["moment_1"].value == pytest.approx(1)


def test_a_moment_on_a_bounded_domain():
    assert_holds(
        solve(1, 1, interval=(-1, 1), accuracy=1e-4, moments=["x^2", "abs(x)"]), moment_0=pi / 8, moment_1=2 / 3
    )


@pytest.mark.parametrize(
    ("call", "arguments", "options", "words"),
    [
        (solve, (1, 1.5), HALF, "solution is infinite"),
        (solve, (1, 0.7), HALF | {"drift": -1}, "solution is infinite"),
        (solve, (1, 1.5), RING, "no way out"),
        (solve, ("exp(-x^2)", 1.2), LINE, "always come back"),
        (solve, (1, 1), {"walls": {"x": "periodic"}, "jumps": "axes", "intensity": (1, 0)}, "no way out"),
        (stationary, (1.5,), LINE, "spread for ever"),
        (stationary, (0.6,), LINE | {"drift": "-tanh(x)"}, "spread for ever"),
        (stationary, (1.5,), HALF | {"drift": "-x"}, "escape"),
        (stationary, (1.5,), {}, "escape"),
        (stationary, (1.5,), RING | {"potential": 1}, "kills"),
        (stationary, (1.5,), TORUS | {"jumps": "axes", "intensity": (1, 0)}, "several"),
        (stationary, (2,), LINE | {"intensity": "x^2", "drift": "x - x^3"}, "several"),
        (eigenmodes, (1, 1.5), HALF, "spectrum is continuous"),
        (eigenmodes, (2, 2), LINE | {"potential": "-1/cosh(x)^2"}, "continuous above the first 1"),
        (solve, (1, 1), {"interval": (0, 1), "walls": ("reflecting", "absorbing"), "skew": 0.5}, "skewed"),
        (solve, (1, 1), {"walls": {"x": "reflecting"}, "scheme": "central"}, "set the scheme to fitted"),
        (solve, ("exp(-x^2 - y^2)", 1), PLANE | {"inside": "y > x"}, "at a slant"),
        (solve, (0, 1), RING | {"exterior": 1}, "nothing absorbs"),
        (solve, (1, 1), {"walls": "mirror"}, "unknown kind of wall"),
        (solve, (1, 1), {"walls": {"x": ("periodic", "absorbing")}}, "at one end only"),
        (solve, (1, 1), {"walls": ("periodic", "absorbing")}, "name the axes"),
        (solve, (1, 1), LINE | {"walls": "reflecting"}, "no side is finite"),
        (solve, (1, 1), {"window": ((0, 1), (0, 1))}, "with an infinite end"),
        (solve, (1, 1), HALF | {"window": (-1, 1)}, "no finite part"),
    ],
)
def test_a_question_without_an_answer_is_refused_by_its_cause(call, arguments, options, words):
    with pytest.raises(TflapError, match=words):
        call(*arguments, **options, accuracy=1e-2)


def test_data_that_jumps_at_a_seam_gets_a_warning():
    with pytest.warns(TflapWarning, match="`drift` differs at x = 0 and x = 6.28"):
        stationary(1.5, drift="-x", **RING, h=2 * pi / 16)
