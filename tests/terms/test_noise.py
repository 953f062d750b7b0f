"""Jumps along the axes, and a noise that is missing, Brownian or varying, against answers that are found otherwise."""

import math

import numpy as np
import pytest
from driving import assert_holds
from scipy.integrate import quad

from benchmarks.interval import Interval, exit_time
from benchmarks.paths import along_the_axes
from tflap_hpc import TflapError, eigenmodes, evolve, solve
from tflap_hpc.numerics.kernels.axial import Axial
from tflap_hpc.numerics.weights.symbols import THREE_POINT

AXES = {"jumps": "axes"}
FITTED = {"jumps": "axes", "scheme": "fitted"}
DISK = {"inside": "x^2 + y^2 < 1"}
POINT = (0.3, -0.4)


def constant(value):
    return lambda t: value + 0 * t


@pytest.mark.parametrize(("beta", "lam"), [(0.05, 0), (1, 0), (1.97, 0), (1, 0.3), (1.5, 1e-4), (0.4, 3)])
def test_the_weights_along_an_axis_have_its_symbol(beta, lam):
    kernel, angles = Axial(beta, lam), np.array([0.3, 3])
    w = kernel.weights(THREE_POINT, [20_000]) * kernel.constant()
    found = w[0] + 2 * np.cos(np.outer(angles, np.arange(1, len(w)))) @ w[1:]
    np.testing.assert_allclose(found, kernel.symbol(np.log(2 * np.sin(angles / 2))), rtol=1e-5)
    np.testing.assert_allclose(-kernel.constant() * np.exp(kernel.log_weight(np.array([4.0, 50]))), w[[4, 50]], 1e-6)


@pytest.mark.parametrize("beta", [0.6, 1, 1.4])
def test_the_symbol_is_that_of_the_kernel(beta):
    kernel, k = Axial(beta, 0.7), 2.0
    integral = quad(lambda z: 4 * math.sin(k * z / 2) ** 2 * math.exp(-0.7 * z) / z ** (1 + beta), 0, 60, limit=200)[0]
    assert kernel.symbol(np.log([k]))[0] == pytest.approx(kernel.constant() * integral, 1e-5)
    expected = kernel.constant() if beta == 1 else 1 / (2 * abs(math.gamma(-beta)))
    assert kernel.constant("tempered") == pytest.approx(expected)


@pytest.mark.parametrize(("beta", "beta_y", "rate"), [(1, 1, 1), (1.6, 0.6, 3), (2, 1.2, 0.05)])
def test_on_a_rectangle_the_two_coordinates_are_independent(beta, beta_y, rate):
    x, y = Interval.of(beta, constant(1), count=100), Interval.of(beta_y, constant(rate), count=100)
    options = {"beta": beta, "beta_y": beta_y, "intensity": (1, rate), "accuracy": 1e-3, "probes": [POINT], **AXES}
    s, u = solve(1, **options), exit_time(x, y)
    assert s.converged
    assert_holds(s.limits["probe_0"], x.reading(POINT[0]) @ u @ y.reading(POINT[1]), 1e-5)
    assert_holds(s.limits["integral"], x.weights @ u @ y.weights, 1e-6)
    sums = np.sort(np.add.outer(x.eigenvalues(3), y.eigenvalues(3)), axis=None)
    for k, limit in enumerate(
        map(eigenmodes(3, **options | {"probes": []}).limits.get, ("eigenvalue_0", "eigenvalue_1"))
    ):
        assert_holds(limit, sums[k], 1e-6)
    survival = (x.weights @ x.survival(0.3)) * (y.weights @ y.survival(0.3))
    assert_holds(evolve(1, [0.3], **options).limits["integral"], survival, 1e-5)


@pytest.mark.parametrize("scheme", ["fitted", "central"])
def test_a_varying_intensity_and_a_drift_on_each_axis(scheme):
    x = Interval.of(1.7, lambda t: 1 + t * t, lambda t: 0.5 - t, 100)
    y = Interval.of(2, lambda t: np.exp(t) / 2, lambda t: t, 100)
    noise = {"intensity": ("1 + x^2", 0), "diffusion": (0, "exp(y)/2"), "drift": ("0.5 - x", "y")}
    found = solve(1, 1.7, h=1 / 32, scheme=scheme, **AXES, **noise).at(*POINT)
    truth = x.reading(POINT[0]) @ exit_time(x, y) @ y.reading(POINT[1])
    assert found == pytest.approx(truth, 1e-3 if scheme == "fitted" else 1e-2)


@pytest.mark.parametrize("beta", [0.5, 1.4, 2])
def test_the_exit_time_from_a_tilted_ellipse_has_second_order(beta):
    def error(h):
        s = solve(1, beta, h=h, intensity=(1, 3), inside="1.5*x^2 - x*y + 2*y^2 < 1", **FITTED)
        rate = math.gamma(1 + beta) * (1.5 ** (beta / 2) + 3 * 2 ** (beta / 2))
        return abs(s.integral * rate * (1 + beta / 2) * math.sqrt(2.75) / math.pi - 1)

    assert error(1 / 64) < min(1e-3, error(1 / 16) / 10)


def test_the_bar_allows_for_lines_that_graze_a_shape():
    beta, xx, xy, yy, intensity = 0.76, 0.601, 0.037026716, 0.0026298488, (0.55334, 21.31725)
    box = [[-1.53048959, 1.53048959], [-23.13674326, 23.13674326]]
    shape = {"inside": f"{xx}*x^2 + {xy}*x*y + {yy}*y^2 < 1", "domain": box}
    s = solve(
        1, beta, jumps="axes", intensity=intensity, accuracy=1e-3, probes=[(0.32, -4.19), (0.085, -7.84)], **shape
    )
    rate = math.gamma(1 + beta) * (intensity[0] * xx ** (beta / 2) + intensity[1] * yy ** (beta / 2))
    assert_holds(s.limits["integral"], math.pi / (rate * (1 + beta / 2) * math.sqrt(xx * yy - xy**2 / 4)))


def test_a_point_next_to_the_boundary_is_read_with_the_local_profile():
    s = solve("1 + x^2", 1.2, h=1 / 32, intensity="1 + x^2", **FITTED, **DISK)
    x = np.array([0.9, 0.99, 0.999])
    np.testing.assert_allclose(s.at(0.6 * x, 0.8 * x), (1 - x * x) ** 0.6 / (2 * math.gamma(2.2)), rtol=6e-3)


@pytest.mark.parametrize("jumps", ["isotropic", "axes"])
@pytest.mark.parametrize("lam", [0, 3])
def test_brownian_motion_is_at_the_end_of_the_curve(jumps, lam):
    near, end = (solve(1, beta, lam, h=1 / 16, scheme="fitted", jumps=jumps, **DISK).at(0, 0) for beta in (1.999, 2))
    assert end == pytest.approx(0.25, 5e-3) and near == pytest.approx(end, 5e-3)
    assert solve(1, 1, h=1 / 16, scheme="fitted", intensity=0, diffusion=1, **DISK).at(0, 0) == pytest.approx(end)


def test_isotropic_jumps_with_a_varying_intensity_take_the_source_over_it():
    options = {"beta": 0.8, "lam": 1, "h": 1 / 32, "scheme": "fitted", **DISK}
    varying, plain = solve(1, intensity=lambda x, y: 2 + x, **options), solve("1/(2 + x)", **options)
    np.testing.assert_allclose(varying.u, plain.u, atol=3e-4)


def test_an_intensity_that_vanishes_at_the_boundary_has_a_bar_that_holds():
    s = solve(1, 1.2, intensity="(1 - x^2 - y^2)^0.3", accuracy=2e-2, **DISK)
    assert s.converged
    assert_holds(s.limits["integral"], math.pi / 1.3 / (2**1.2 * math.gamma(1.6) ** 2))


@pytest.mark.parametrize("drift", [0, "-x", "1 - x^2"])
def test_without_noise_along_x_a_walker_may_leave_only_along_y(drift):
    s = solve(1, 1.5, intensity=(0, 1), drift=(drift, 0), accuracy=1e-4, probes=[POINT], **AXES)
    line = 1 / math.gamma(2.5)
    assert s.converged
    assert_holds(s.limits["probe_0"], line * (1 - POINT[1] ** 2) ** 0.75)
    assert_holds(s.limits["integral"], 2 * line * quad(lambda y: (1 - y * y) ** 0.75, -1, 1)[0])


def test_without_any_noise_the_drift_carries_it_out_or_a_potential_kills_it():
    assert solve(1, 1, h=1 / 16, scheme="fitted", intensity=0, drift=(2, 0)).at(0.5, 0.3) == pytest.approx(0.25, 1e-3)
    assert solve(1, 1, h=1 / 4, scheme="fitted", intensity=0, potential=4).at(0, 0) == pytest.approx(0.25)


@pytest.mark.parametrize("scheme", ["fitted", "central"])
@pytest.mark.parametrize(
    "noise",
    [
        {"intensity": 0},
        {"intensity": 0, "drift": ("0.03 - x", "-y")},
        {"intensity": 0, "drift": ("y - 0.03", "0.03 - x")},
        {"intensity": 0, "drift": ("y", "-x"), "inside": "0.1 < x^2 + y^2 < 1"},
        {"intensity": "x^2 + y^2 > 0.25", "drift": ("-x", "-y")},
        {"intensity": 0, "diffusion": ("abs(x) < 0.5", 0), "drift": ("-x", 0)},
    ],
    ids=["at rest", "sink", "vortex", "ring", "quiet core", "diffusion that stops"],
)
def test_a_walker_that_cannot_leave_is_refused_as_that(noise, scheme):
    with pytest.raises(TflapError, match=r"a walker that starts near \(.*\) cannot leave"):
        solve(1, 1.5, h=1 / 8, scheme=scheme, **noise)


@pytest.mark.parametrize(
    "noise",
    [
        {"beta": 1.3, "intensity": "1 + x/2 + y^2", **DISK},
        {"beta": 1.6, "beta_y": 0.7, "intensity": ("1 + x*y/2", "exp(x)"), **AXES},
        {"beta": 1.5, "intensity": (0, "1 + y/2"), **AXES},
        {"beta": 2, "intensity": "0.3 + x^2/4", "diffusion": (0, "(1 + y)^2/8"), "potential": "1 + x"},
    ],
    ids=["isotropic", "axes", "inertial", "Brownian"],
)
def test_the_density_and_the_survival_are_dual(noise):
    """The mass that is left of a density is the mean of the survival probability over that density."""
    cloud, options = "exp(-30*((x - 0.2)^2 + (y + 0.1)^2))", {"drift": ("y", "-x - y/2"), "scheme": "fitted", **noise}
    density, survival = evolve(cloud, [0.4], h=1 / 32, forward=True, **options), evolve(1, [0.4], h=1 / 32, **options)
    weights = np.exp(-30 * ((survival.x[:, None] - 0.2) ** 2 + (survival.y + 0.1) ** 2)) / 32**2
    assert density.integral[0] == pytest.approx(np.vdot(weights, survival.u[0]), 3e-3)


@pytest.mark.parametrize("scheme", ["fitted", "central"])
@pytest.mark.parametrize("shape", [{}, DISK], ids=["square", "disk"])
@pytest.mark.parametrize(("beta", "beta_y", "lam"), [(1.5, 0.6, 0), (0.7, 2, 1.5)])
def test_a_wave_outside_goes_on_inside(beta, beta_y, lam, shape, scheme):
    x, y = (((complex(lam, k) ** b).real - lam**b) / math.cos(math.pi * b / 2) for k, b in ((2, beta), (1, beta_y)))
    source = f"((1 + x/2)*{x} + {y})*cos(2*x + y)"
    noise = {"beta_y": beta_y, "intensity": ("1 + x/2", 1), "scheme": scheme, **AXES}
    s = solve(source, beta, lam, exterior="cos(2*x + y)", h=1 / 16, **noise, **shape)
    np.testing.assert_allclose(s.u, np.cos(2 * s.x[:, None] + s.y), atol=3e-3)


def test_the_sides_share_the_walkers_and_a_target_off_their_lines_gets_none():
    options = {"beta": 0.7, "h": 1 / 16, **FITTED}
    assert solve(exterior="x >= 1", **options).at(0, 0) == pytest.approx(0.25, 5e-3)
    assert solve(exterior="x > 1.5 and y > 1.5", **options).at(0, 0) == pytest.approx(0, abs=1e-9)


def test_landing_far_along_an_axis_follows_the_poisson_kernel():
    s = solve(exterior="2 < x < 5", beta=0.8, intensity=(1, 0), accuracy=1e-3, probes=[POINT], **AXES)
    truth = quad(lambda z: ((1 - POINT[0] ** 2) / (z * z - 1)) ** 0.4 / (z - POINT[0]), 2, 5)[0]
    assert s.converged
    assert_holds(s.limits["probe_0"], truth * math.sin(0.4 * math.pi) / math.pi)


def test_a_source_is_manufactured_for_a_brownian_or_a_varying_noise():
    exact = "((1 - x^2)*(1 - y^2))^4"
    for noise in ({"beta": 2, "diffusion": (0, "1 + x")}, {"beta": 1.2, "intensity": "2 + x"}):
        s = solve(exact=exact, h=1 / 32, scheme="central", **noise)
        np.testing.assert_allclose(s.u, np.outer(1 - s.x**2, 1 - s.y**2) ** 4, atol=2e-3)


@pytest.mark.parametrize(
    "noise",
    [{"beta": 1.9, "beta_y": 0.3}, {"beta": 1.5, "intensity": (100, 1)}, {"beta": 1.9, "intensity": (0, 1)}],
    ids=["unequal", "100 apart", "one axis"],
)
@pytest.mark.parametrize("setting", [{}, DISK, {"drift": ("y", "-x - y/2")}], ids=["square", "disk", "drift"])
def test_the_iterations_stay_few(noise, setting):
    assert solve(1, h=1 / 64, **setting, **noise, **FITTED).iterations <= 30


@pytest.mark.parametrize("noise", [{"intensity": (0, "1 + x^2")}, {"beta_y": 0.6, "diffusion": ("1 + y^2", 0), **DISK}])
def test_the_parity_classes_give_what_the_whole_mesh_does(noise):
    split, whole = (
        solve(1, 1.4, h=1 / 16, drift=("-x", "y"), symmetry=each, **noise, **FITTED) for each in (True, False)
    )
    np.testing.assert_allclose(split.u, whole.u, atol=1e-8)


@pytest.mark.slow
def test_an_oscillator_with_noise_in_its_velocity_alone_agrees_with_simulated_paths():
    def is_inside(z):
        return np.maximum(np.abs(z.real), np.abs(z.imag)) < 1

    def drift(z):
        return z.imag - 1j * (z.real + z.imag / 2)

    times, places = along_the_axes(0.5, is_inside, drift, lambda z: 1j * (1 + z.real**2), (0.8, 0.8), 2e-3, 100_000, 0)
    options = {"beta": 0.8, "intensity": (0, "1 + x^2"), "drift": ("y", "-x - y/2"), "h": 1 / 64, **FITTED}
    assert solve(1, **options).at(0.5, 0) == pytest.approx(times.mean(), 0.012)
    assert solve(exterior="y >= 1", **options).at(0.5, 0) == pytest.approx(np.mean(places.imag > 1), abs=0.006)


@pytest.mark.parametrize("target", ["x >= 1", lambda x, y: x > 1])
def test_a_whole_side_as_the_target_is_not_rough(target):
    s = solve(exterior=target, beta=1.5, accuracy=1e-3, probes=[(0, 0)], **AXES)
    assert s.converged and s.limits["probe_0"].budget.data == 0 and len(s.x) < 128
    assert_holds(s.limits["probe_0"], 0.25)


def test_brownian_motion_feels_a_thin_target_on_one_side_as_the_whole_side():
    thin, whole = (solve(exterior=g, beta=2, h=1 / 16, scheme="fitted").at(0.3, 0) for g in ("1 < x < 1.01", "x > 1"))
    assert thin == pytest.approx(whole, 0.02)


@pytest.mark.parametrize("power", [1, 2], ids=["too slow", "infinite"])
def test_an_intensity_that_vanishes_too_fast_gets_no_limit(power):
    s = solve(1, 0.3, intensity=f"(1 - x^2 - y^2)^{power}", accuracy=0.1, max_unknowns=2e4, **DISK)
    assert not s.converged and "do not settle" in s.limits["integral"].note


def test_a_side_of_a_shape_that_runs_along_the_only_noise_keeps_second_order():
    s = solve(1, 1.5, intensity=(0, 1), polygon=[[0, 0], [1, 0], [0, 1]], h=1 / 64, **FITTED)
    assert s.integral == pytest.approx(math.gamma(1.75) ** 2 / math.gamma(3.5) / math.gamma(2.5) / 3.5, 4e-3)


@pytest.mark.parametrize("tilt", [0, 0.4], ids=["in classes", "whole"])
def test_several_eigenvalues_with_a_noise_that_varies(tilt):
    line = Interval.of(1.3, lambda t: 1 + tilt * t + t * t, count=100).eigenvalues(5)
    found = eigenmodes(5, 1.3, intensity=[f"1 + {tilt}*{c} + {c}^2" for c in "xy"], accuracy=1e-2, **AXES)
    assert found.converged and abs(np.vdot(found.modes[1], found.modes[2])) < 0.99 * np.vdot(
        found.modes[1], found.modes[1]
    )
    for k, truth in enumerate(np.sort(np.add.outer(line, line), axis=None)[:5]):
        assert_holds(found.limits[f"eigenvalue_{k}"], truth)


@pytest.mark.parametrize("shape", [{}, DISK], ids=["square", "disk"])
@pytest.mark.parametrize("given", [str, lambda text: lambda x, y: 2 + np.tanh(x)], ids=["expression", "function"])
def test_a_density_outside_jumps_in_at_its_own_rate(shape, given):
    """Its product with the intensity is a wave, so with the right source it stays as it is."""
    density, rate = "cos(2*x + y) / (2 + tanh(x))", sum((complex(1, k) ** 1.4).real - 1 for k in (2, 1))
    source = f"{rate / math.cos(0.7 * math.pi)}*cos(2*x + y)"
    options = {"intensity": given("2 + tanh(x)"), "exterior": density, "source": source, "forward": True}
    flow = evolve(density, [2], 1.4, 1, h=1 / 16, **options, **FITTED, **shape)
    expected = np.cos(2 * flow.x[:, None] + flow.y) / (2 + np.tanh(flow.x[:, None]))
    np.testing.assert_allclose(flow.u[0], expected, atol=3e-3)
