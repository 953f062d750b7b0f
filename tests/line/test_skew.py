"""Skewed jumps, against their symbol, closed forms, and paths that SciPy draws."""

import math

import numpy as np
import pytest
from scipy.special import betainc
from scipy.stats import levy_stable

from benchmarks.interval import Interval, exponents
from benchmarks.trust.on_a_line import symbol
from tflap_hpc import TflapError, eigenmodes, evolve, solve

LINE = {"interval": (-1, 1)}
NOISES = [
    {"beta": 1.5, "skew": 0.6},
    {"beta": 1, "skew": -0.5},
    {"beta": 1, "skew": 0.4, "lam": 2, "lam_minus": 0.5},
    {"beta": 1.001, "skew": 1, "lam": 1},
    {"beta": 0.97, "skew": 0.8},
    {"beta": 0.5, "lam": 1, "lam_minus": 3},
]


def assert_holds(found, name, truth):
    limit = found.limits[name]
    assert found.converged and np.all(np.abs(limit.value - truth) <= limit.uncertainty)


def on_a_wave(value, phase):
    """The formula for an operator with this value of its symbol, applied to cos(phase)."""
    return f"{value.real}*cos({phase}) - {value.imag}*sin({phase})"


@pytest.mark.parametrize(("beta", "skew"), [(1.7, 1), (1.05, 0.6), (0.5, -0.5), (0.6, 1)])
def test_the_exit_time_has_its_own_power_at_each_end(beta, skew):
    a, b, size = exponents(beta, skew)
    s = solve(1, beta, skew=skew, **LINE, accuracy=1e-5, probes=[0.4])
    assert_holds(s, "probe_0", 0.6**a * 1.4**b / math.gamma(1 + beta) / size)


@pytest.mark.parametrize("noise", NOISES, ids=str)
def test_a_wave_outside_goes_on_inside(noise):
    source = on_a_wave(symbol(2, **noise), "2*x + 1")
    s = solve(source, **noise, exterior="cos(2*x + 1)", **LINE, accuracy=1e-3, probes=[0.3])
    assert_holds(s, "probe_0", math.cos(1.6))


@pytest.mark.parametrize("noise", NOISES, ids=str)
def test_the_scheme_is_of_second_order_on_a_manufactured_source(noise):
    def error(h):
        s = solve(exact="(1 - x^2)^4*exp(x)", **noise, **LINE, h=h, scheme="central")
        return np.abs(s.u - (1 - s.x**2) ** 4 * np.exp(s.x)).max()

    assert error(1 / 64) / error(1 / 128) == pytest.approx(4, abs=0.3)


def test_the_s0_form_is_continuous_through_beta_one():
    def exit_time(beta):
        drift = 0 if beta == 1 else -0.5 * math.tan(math.pi * beta / 2)
        return solve(1, beta, skew=0.5, drift=drift, **LINE, accuracy=1e-4, probes=[0.2]).limits["probe_0"].value

    assert [exit_time(0.9999), exit_time(1.0001)] == pytest.approx([exit_time(1)] * 2, abs=1e-4)


def test_a_density_moves_with_the_jumps_and_a_mode_against_them():
    line, noise = Interval.of(1.5, np.ones_like, skew=0.7), {"beta": 1.5, "skew": 0.7, "accuracy": 1e-4, **LINE}
    mass = line.weights @ (line.survival(0.5) * np.exp(-30 * (line.nodes - 0.3) ** 2))
    assert_holds(evolve("exp(-30*(x - 0.3)^2)", [0.5], forward=True, **noise), "integral", mass)
    assert_holds(eigenmodes(2, **noise), "eigenvalue_1", line.eigenvalues(2)[1])


def test_each_axis_of_the_plane_has_its_own_skew():
    options = {"jumps": "axes", "skew": (0.6, -0.9), "beta_y": 0.8, "accuracy": 1e-2, "probes": [(0.3, -0.2)]}
    lines = Interval.of(1.5, np.ones_like, skew=0.6), Interval.of(0.8, np.ones_like, skew=-0.9, count=300)
    truth = math.prod(line.reading(c) @ line.survival(0.2) for line, c in zip(lines, (0.3, -0.2), strict=True))
    assert evolve(1, [0.2], 1.5, **options).limits["probe_0"].value == pytest.approx(truth, rel=3e-3)


@pytest.mark.slow
@pytest.mark.parametrize("beta", [1.5, 0.99])
def test_a_wave_on_a_disk_with_a_tempering_for_each_side(beta):
    value = symbol(2, beta, 1, 0.6, 2) + symbol(1, beta, 1, -0.3, 0)
    options = {"skew": (0.6, -0.3), "lam_minus": (2, 0), "jumps": "axes", "inside": "x^2 + y^2 < 1", "accuracy": 3e-3}
    s = solve(on_a_wave(value, "2*x + y"), beta, 1, exterior="cos(2*x + y)", probes=[(-0.4, -0.3)], **options)
    assert_holds(s, "probe_0", math.cos(1.1))


@pytest.mark.parametrize(("beta", "skew"), [(1.4, 0.8), (1, 0.8), (0.7, -0.5)])
def test_paths_of_scipy_leave_on_the_same_side_and_as_soon(beta, skew):
    """Over a short step, the S1 law at β = 1 has a shift besides its scale."""
    random, step, x, times = np.random.default_rng(1), 2e-3, np.zeros(2000), 0.0
    shift = 2 / np.pi * skew * step * math.log(step) if beta == 1 else 0
    jumps = step ** (1 / beta) * levy_stable.rvs(beta, skew, size=400_000, random_state=random) + shift
    while (stays := np.abs(x) < 1).any():
        x[stays] += random.choice(jumps, stays.sum())
        times += step * stays.mean()
    options = {"beta": beta, "skew": skew, "h": 1 / 64, **LINE}
    right = solve(exterior="x >= 1", **options).at(0)
    assert abs(right - 0.5) > 0.1 and right == pytest.approx(np.mean(x > 0), abs=0.05)
    assert solve(1, **options).at(0) == pytest.approx(times, rel=0.12)
    if beta != 1:
        assert right == pytest.approx(betainc(*exponents(beta, skew)[1::-1], 0.5), abs=1e-4)


def test_the_manual_translates_riemann_liouville_weights_and_cgmy():
    k, alpha, p, (C, G, M) = 1.7, 1.6, 0.8, (0.4, 2, 5)
    of_a_density = abs(math.cos(math.pi * alpha / 2)) * symbol(-k, alpha, skew=2 * p - 1)
    assert -of_a_density == pytest.approx(p * (1j * k) ** alpha + (1 - p) * (-1j * k) ** alpha)
    for Y in (0.6, 1.6):
        c = math.gamma(1 + Y) * math.sin(math.pi * Y / 2) / math.pi
        drift = C * math.gamma(1 - Y) * (M ** (Y - 1) - G ** (Y - 1)) if Y > 1 else 0
        exponent = C * math.gamma(-Y) * ((M - 1j * k) ** Y - M**Y + (G + 1j * k) ** Y - G**Y)
        assert 1j * k * drift - C / c * symbol(k, Y, M, 0, G) == pytest.approx(exponent)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"skew": 1.2, **LINE}, "-1 <= skew <= 1"),
        ({"skew": "beta", **LINE}, "at beta = 1.5 .* skew = 1.5 is out of range"),
        ({"skew": 0.5}, "add `jumps: axes`"),
        ({"lam_minus": -1, **LINE}, "lambda_minus >= 0"),
        ({"skew": (0.5, 0), **LINE}, "is a pair"),
        ({"skew": "x", **LINE}, "the same everywhere"),
        ({"skew": 0.5, "scheme": "spectral", **LINE}, "cannot take a skew"),
    ],
)
def test_a_wrong_skew_is_refused(options, words):
    with pytest.raises(TflapError, match=words):
        solve(1, 1.5, h=1 / 4, **options)
