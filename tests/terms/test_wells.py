"""Walkers that a drift holds in a well for an exponentially long time."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.linalg import solve as dense_solve
from scipy.linalg import toeplitz

from tflap_hpc import eigenmodes, evolve, solve
from tflap_hpc.numerics.operators.stencil import StencilMatrix
from tflap_hpc.numerics.operators.upwind import upwind

DISK = {"beta": 2, "inside": "x^2 + y^2 < 1"}
TURNING = ("y - x", "-x - y")


def exit_time(noise):
    """From the middle of the disk, with the drift -r. A rotation does not change it."""
    return quad(lambda r: np.expm1(r * r / (2 * noise)) / r, 0, 1, epsrel=1e-12)[0]


def holds(limit, truth, accuracy):
    return abs(limit.value - truth) <= limit.uncertainty <= accuracy * abs(truth)


def test_an_exit_time_of_tens_of_thousands():
    found = solve(1, 2, intensity=0.04, drift=("-x", "-y"), probes=[(0, 0)], accuracy=1e-2)
    assert found.converged and holds(found.limits["probe_0"], 35185.42, 1e-2)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:stopped at the rounding floor")
@pytest.mark.parametrize("drift", [("-x", "-y"), TURNING])
def test_an_exit_time_of_ten_million_and_its_rate_get_three_digits(drift):
    options, truth = (
        {**DISK, "intensity": 0.0253, "drift": drift, "accuracy": 1e-3, "max_unknowns": 11e5},
        exit_time(0.0253),
    )
    assert truth > 1e7
    assert holds(solve(1, probes=[(0, 0)], **options).limits["probe_0"], truth, 1e-3)
    assert holds(eigenmodes(1, refine_for="eigenvalue_0", **options).limits["eigenvalue_0"], 1 / truth, 1e-3)


def tempered_rate(beta, lam, intensity, cells):
    """The lowest eigenvalue on (-1, 1) with the drift -x, by Grünwald's shifted weights and central differences."""
    h, k = 2 / cells, np.arange(cells)
    grunwald = np.cumprod(np.append(1, 1 - (beta + 1) / k[1:])) * np.exp(-(k - 1) * lam * h)
    weights = np.append(2 * grunwald[1], grunwald[2:])
    weights[0] -= 2 * np.exp(lam * h) * (1 - np.exp(-lam * h)) ** beta
    weights[1] += grunwald[0]
    x, ones = -1 + h * k[1:, None], np.eye(cells - 1, k=1) - np.eye(cells - 1, k=-1)
    matrix = intensity * toeplitz(weights) / (2 * np.cos(np.pi * beta / 2) * h**beta) + x * ones / (2 * h)
    once = dense_solve(matrix, np.ones(cells - 1))
    return once[cells // 2] / dense_solve(matrix, once)[cells // 2]


@pytest.mark.slow
def test_strongly_tempered_jumps_leave_a_well_at_the_rate_of_two_walkers_on_a_line():
    """The reference is of first order with a term in h^1.5, so it is extrapolated from three meshes."""
    cells = np.array([1000, 2000, 4000])
    logs = [np.log(tempered_rate(1.5, 20, 0.3, n)) for n in cells]
    truth = 2 * np.exp(np.linalg.solve((1000 / cells[:, None]) ** np.array([0, 1, 1.5]), logs)[0])
    found = eigenmodes(1, 1.5, 20, jumps="axes", intensity=0.3, drift=("-x", "-y"), accuracy=1e-3)
    assert found.converged and truth < 2e-5
    assert found.limits["eigenvalue_0"].value == pytest.approx(truth, rel=3e-3)


@pytest.mark.parametrize("noise", [0.012, 0.005])
def test_an_escape_beyond_rounding_is_refused_by_that_cause(noise):
    options = {**DISK, "intensity": noise, "drift": ("-x", "-y"), "accuracy": 1e-2, "max_unknowns": 7e4}
    for found in solve(1, probes=[(0, 0)], **options), eigenmodes(1, **options):
        assert not found.converged and "rounding outweighs their escape" in found.message


def test_a_switching_rate_is_not_held_up_by_a_tiny_rate_of_escape():
    """Kramers' formula gives twice the rate from one well to within a few percent."""
    options = {"intensity": 0.03, "drift": ("x - x^3", "-2*y"), "domain": ((-2, 2), (-1, 1)), "accuracy": 2e-2}
    found = eigenmodes(2, 2, refine_for=["eigenvalue_1"], **options)
    assert found.converged and not found.limits["eigenvalue_0"].uncertainty < 2e-2 * found.values[0]
    assert found.limits["eigenvalue_1"].value == pytest.approx(np.sqrt(2) / np.pi * np.exp(-0.25 / 0.03), rel=0.07)


@pytest.mark.parametrize("peclet", [0.01, 1, 4, 30])
def test_the_differences_are_exact_on_the_exponential_and_on_a_parabola(peclet):
    j = np.arange(9.0)[:, None] + np.zeros(3)
    drift = StencilMatrix(upwind([np.full(j.shape, peclet), 0 * j], (1, 1), (1.0, 1.0), np.False_, False))

    def applied(u):
        return (drift.times(u)[1:-1] - np.diff(u, 2, axis=0))[2, 1]

    assert applied(np.exp(-peclet * (j - 3))) == pytest.approx(0, abs=1e-9 * np.exp(peclet))
    assert applied(j * j) == pytest.approx(-2 - 6 * peclet)


@pytest.mark.parametrize("drift", [("-x", "-y"), ("2*y - x", "-2*x - y")])
def test_a_density_in_a_well_keeps_its_mass_and_its_sign(drift):
    options = {"beta": 2, "intensity": 0.02, "drift": drift, "forward": True, "h": 1 / 32}
    found = evolve("exp(-20*((x - 0.2)^2 + y^2))", [10, 100], **options)
    assert found.integral[1] == pytest.approx(found.integral[0], rel=1e-6)
    assert found.u[1].min() > -1e-7 * found.u[1].max()
