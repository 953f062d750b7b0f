"""The further terms against answers that use no mesh."""

import math

import numpy as np
import pytest

from benchmarks.galerkin import Galerkin, Model
from benchmarks.paths import exit_time
from tflap_hpc import TflapError, eigenmodes, evolve, solve

DISK = {"scheme": "fitted", "inside": "x^2 + y^2 < 1"}
INWARDS = ("-x", "-y")


@pytest.mark.parametrize(
    ("drift", "diffusion", "beta", "truth"),
    [
        (INWARDS, 0, 0.5, (0.892595, 2.66787168)),
        (INWARDS, 0, 1, (0.70994397, 1.91616008)),
        (("x", "y"), 0, 0.5, (0.46001916, 0.96700663)),
        (INWARDS, 0.1, 1.5, (0.3546048, 0.80214485)),
        ((1, 0), 0, 1.5, (0.25525314, 0.70572853)),
    ],
)
def test_exit_times_from_the_disk(drift, diffusion, beta, truth):
    s = solve(1, beta, h=1 / 64, drift=drift, diffusion=diffusion, **DISK)
    assert (s.at(0.5, 0), s.integral) == pytest.approx(truth, rel=2.5e-4) and s.iterations <= 15


def test_u_jumps_where_the_flow_enters_and_is_read_up_to_there():
    points = [0.9999, 0.97j, -0.6 + 0.79j]
    truth = Galerkin(Model(0.5, np.negative), 150).steady(np.ones_like, points)[:3]
    s = solve(1, 0.5, h=1 / 32, drift=INWARDS, **DISK)
    assert s.at(np.real(points), np.imag(points)) == pytest.approx(truth, rel=5e-3) and truth[0] > 0.5


@pytest.mark.parametrize(
    ("terms", "model"),
    [
        ({"drift": ("-x - 2*y", "2*x - y"), "intensity": 0.1}, Model(0.7, lambda z: (-1 + 2j) * z, 0.1)),
        ({"diffusion": 0.02}, Model(0.4, diffusion=0.02)),
        ({"potential": "3*(x^2 + y^2) - 1"}, Model(0.6, potential=lambda z: 3 * abs(z) ** 2 - 1)),
        ({"potential": "20*(hypot(x, y) < 0.2)"}, Model(1.5, step=(0.2, 20))),
    ],
)
def test_an_accuracy_is_met_and_its_bars_hold(terms, model):
    s = solve(1, model.beta, accuracy=3e-3 if any(model.step) else 3e-4, probes=[(0.5, 0)], **DISK, **terms)
    for limit, truth in zip(s.limits.values(), Galerkin(model, 150).steady(np.ones_like, [0.5]), strict=True):
        assert s.converged and abs(limit.value - truth) < limit.uncertainty


def test_a_tempered_flight_in_a_wind_on_a_polygon_against_simulated_paths():
    mean, error = exit_time(0, lambda z: abs(z.real) + abs(z.imag) < 1, lambda z: 0.8 - 1j * z, 0.6, 0.7, 0.5, 10**5, 1)
    diamond = [[1, 0], [0, 1], [-1, 0], [0, -1]]
    s = solve(1, 0.6, 0.7, h=1 / 32, scheme="fitted", polygon=diamond, drift=("0.8 + y", "-x"), intensity=0.5)
    assert abs(s.at(0, 0) - mean) < 4 * error < 0.01 * mean


def test_the_escape_rate_and_survival():
    assert eigenmodes(1, 1, h=1 / 32, drift=INWARDS, **DISK).values[0] == pytest.approx(1.41867557, rel=1e-3)
    assert evolve(1, [0.5], 1.5, h=1 / 32, drift=INWARDS, **DISK).at(0.5, 0) == pytest.approx(0.31303401, rel=1e-3)


@pytest.mark.parametrize(("beta", "truth"), [(0.5, 1.59204589), (1.5, 3.51248101)])
def test_eigenvalues_with_a_potential_of_either_sign(beta, truth):
    values = eigenmodes(3, beta, h=1 / 32, potential="x^2 + y^2", **DISK).values
    assert values[0] == pytest.approx(truth, rel=5e-5) and values[1] == pytest.approx(values[2])
    assert eigenmodes(3, beta, h=1 / 32, potential="x^2 + y^2 - 9", **DISK).values == pytest.approx(values - 9)


def test_eigenvalues_with_a_diffusion():
    found = eigenmodes(4, 1.2, h=1 / 32, diffusion=0.3, **DISK)
    assert found.values[0] == pytest.approx(Galerkin(Model(1.2, diffusion=0.3), 60).first_eigenvalue(), rel=1e-3)


@pytest.mark.parametrize(("beta", "intensity"), [(0.5, 0.1), (1.5, 0.5)])
def test_the_density_and_survival_are_dual(beta, intensity):
    """With weak noise the density gathers more narrowly than the mesh, and must keep its mass all the same."""
    options = {"h": 1 / 24, "drift": ("x - 2*x^3 + 0.3", "x/2 - y"), "intensity": intensity, "potential": "y^2"}
    density = evolve("exp(-20*((x - 0.2)^2 + y^2))", [0, 1], beta, 0.5, forward=True, **options, **DISK)
    survival = evolve(1, [1], beta, 0.5, **options, **DISK)
    assert density.integral[1] == pytest.approx(np.vdot(density.u[0], survival.u[0]) / 24**2, rel=5e-3)


def test_a_wind_carries_the_density_with_it():
    density = evolve("exp(-50*(x^2 + y^2))", [0.5], 1.5, h=1 / 16, drift=(1, 0), intensity=0.02, forward=True, **DISK)
    assert np.average(density.x, weights=density.u[0].sum(axis=1)) == pytest.approx(0.5, abs=0.01)


@pytest.mark.parametrize(("beta", "diffusion"), [(0.5, 0), (1.3, 0.1)])
def test_exterior_data_that_the_solution_continues(beta, diffusion):
    source = f"(0.5*2^beta + 4*{diffusion} + x^2)*cos(2*x) + 2*(1 + y)*sin(2*x)"
    terms = {"drift": ("1 + y", "x"), "potential": "x^2", "intensity": 0.5, "diffusion": diffusion}
    s = solve(source, beta, exterior="cos(2*x)", h=1 / 32, **terms, **DISK)
    errors = np.abs(s.u - np.cos(2 * s.x[:, None]))
    assert (
        errors[16:-16, 16:-16].max() < 2e-3 and errors.max() < 0.02
    )  # it is largest where the flow grazes the boundary


def test_a_walker_that_touches_the_boundary_feels_a_thin_layer_there():
    """Brownian motion leaves through the boundary itself, where g is 1, and hardly ever jumps."""
    s = solve(exterior="hypot(x, y) < 1.01", beta=1, h=1 / 16, diffusion=1, intensity=1e-3, **DISK)
    assert s.at(0, 0) == pytest.approx(1, abs=1e-3)
    options = {"accuracy": 1e-2, "max_unknowns": 5e3, "diffusion": 1, "intensity": 1e-3}
    assert solve(exterior="hypot(x, y) < 1.00001", beta=1, **options, **DISK).limits["integral"].refusal == "unresolved"


def test_central_is_of_second_order_on_a_manufactured_solution():
    terms = {"drift": ("x - x^3", "1 - y"), "potential": "x^2", "intensity": 0.5, "diffusion": 0.05}
    errors = []
    for h in (1 / 8, 1 / 16):
        s = solve(exact="(1 - x^2)^4 * (1 - y^2)^4", beta=0.7, lam=1, h=h, scheme="central", **terms)
        errors.append(np.abs(s.u - (1 - s.x[:, None] ** 2) ** 4 * (1 - s.y**2) ** 4).max())
    assert 1.9 < math.log2(errors[0] / errors[1]) < 3 and errors[1] < 0.02  # the upwind share falls with h too


@pytest.mark.parametrize("scheme", ["bilinear", "central", "spectral", "fitted"])
def test_every_scheme_takes_an_intensity_and_a_potential(scheme):
    options = {"beta": 1.2, "lam": 0.5, "h": 1 / 16, "scheme": scheme}
    np.testing.assert_allclose(solve(1, intensity="0.5^beta", **options).u, solve(2**1.2, **options).u, rtol=1e-8)
    s = solve("bump3", intensity=0.3, potential="5 + x", **options)
    assert np.abs(s.u - (1 - s.x[:, None] ** 2) ** 3 * (1 - s.y**2) ** 3).max() < 3e-3
    plain, growing = (evolve(1, [0.1, 2], potential=q, **options).u for q in (0, -7))
    np.testing.assert_allclose(growing, plain * np.exp([[[0.7]], [[14]]]), rtol=1e-6)


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        ({"potential": -2.5}, "indefinite: its lowest eigenvalue is -0.49"),
        ({"potential": -2.006119}, "singular, as far as h = 1/16 can tell"),
        ({"potential": -1.5, "drift": INWARDS}, "indefinite: its lowest eigenvalue is -0.07"),
    ],
)
def test_a_steady_problem_without_a_steady_state_says_so(terms, words):
    with pytest.raises(TflapError, match=words):
        solve(1, 1, h=1 / 16, **terms, **DISK)


def test_a_spike_in_the_potential_between_the_nodes_is_not_missed():
    spike = "1e6*exp(-((x - 0.31)^2 + (y - 0.11)^2) / 0.001^2)"
    s = solve(1, 1.5, accuracy=1e-3, max_unknowns=2e4, potential=spike, **DISK)
    assert not s.converged and "the potential has detail that is finer than the mesh: near (0.31, 0.11)" in s.message


def test_a_walker_that_hardly_ever_leaves_gets_no_wrong_exit_time():
    """The true one is about 1e7."""
    options = {"diffusion": 0.025, "intensity": 1e-20, "drift": INWARDS, **DISK}
    with pytest.raises(TflapError, match="leave too rarely for h = 1/8"):
        solve(1, 1.5, h=1 / 8, **options | {"drift": ("2*y - x", "-2*x - y")})
    s = solve(1, 1.5, accuracy=1e-2, max_unknowns=2e4, probes=[(0, 0)], **options)
    assert not s.converged and not abs(s.limits["probe_0"].value - 1.283e7) > s.limits["probe_0"].uncertainty
