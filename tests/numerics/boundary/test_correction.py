import math
from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import quad

from tflap_hpc import TemperedLaplacian, solve
from tflap_hpc.numerics.approximation.quadrature import gauss
from tflap_hpc.numerics.boundary.correction import Layer, correction
from tflap_hpc.numerics.boundary.distance import distances
from tflap_hpc.numerics.boundary.tables import Places, tables_of
from tflap_hpc.numerics.boundary.tracing import trace
from tflap_hpc.numerics.kernels.tempered import Tempered
from tflap_hpc.numerics.mesh.grid import Grid


def value(V, d):
    return np.where(d > 0, V.value(np.abs(d)), 0)


def averaged(V, d, angle, panels):
    """Against a node's hat function, by a plain 2-D rule."""
    t, weights = gauss(4, 2 * panels)
    t = 2 * t - 1
    weights = 2 * weights * (1 - np.abs(t))
    along = (np.cos(angle) * t[:, None] + np.sin(angle) * t).ravel()
    return np.array([value(V, at + along) @ np.outer(weights, weights).ravel() for at in d])


@pytest.mark.parametrize(("beta", "lam"), [(0.1, 0.3), (0.6, 0.01), (1, 0.3), (1.5, 2)])
def test_the_operator_takes_the_tempered_profile_to_zero_on_the_half_plane(beta, lam):
    V, d = Tempered(beta, lam).profile(), 1.7

    def kernel(t):  # integrated along the boundary
        return (
            t ** (-1 - beta) * quad(lambda a: math.cos(a) ** beta * math.exp(-lam * t / math.cos(a)), 0, math.pi / 2)[0]
        )

    def second_difference(t):
        ahead, here, behind = value(V, np.array([d + t, d, d - t]))
        return 2 * here - ahead - behind

    least = 0.03  # below it, the difference is a parabola
    near = second_difference(least / 2) / (least / 2) ** 2 * quad(lambda t: t * t * kernel(t), 0, least)[0]
    ends = [least, d, 10, 40 / lam]
    parts = [near, *(quad(lambda t: second_difference(t) * kernel(t), a, b, limit=200)[0] for a, b in pairwise(ends))]
    assert abs(sum(parts)) < 1e-3 * max(map(abs, parts))


@pytest.mark.parametrize("beta", [0.05, 1, 1.95])
def test_the_tempered_profile_tends_to_the_power(beta):
    d = np.array([1e-6, 0.3, 50])
    np.testing.assert_allclose(
        Tempered(beta, 1e-300).profile().value(d), d ** (beta / 2), rtol=3e-3 if beta < 0.1 else 1e-5
    )


@pytest.mark.parametrize("row", [0, 1, 8, 40, 64])
@pytest.mark.parametrize(("beta", "lam"), [(0.5, 0), (1.5, 0.2)])
def test_the_hat_average_matches_a_quadrature(beta, lam, row):
    d, angle = np.array([-0.75, 0.125, 0.5, 1, 4.25]), row * np.pi / 256
    tabulated = tables_of(Tempered(beta, lam).profile(), Tempered(beta, 0).profile()).p(Places(d, np.full(5, angle)))
    np.testing.assert_allclose(tabulated, averaged(Tempered(beta, lam).profile(), d, angle, 104), atol=3e-5)


@pytest.mark.parametrize("row", [0, 8, 27, 64])
@pytest.mark.parametrize("beta", [0.4, 1.6])
@pytest.mark.parametrize(("lam", "of_the_base"), [(0.5, 0.5), (0.25, 0)])
def test_the_residual_matches_a_sum_over_the_weights(beta, row, lam, of_the_base):
    """With tempering the sum is short."""
    reach, angle = round(25 / lam), row * np.pi / 256
    V, tables = (
        Tempered(beta, lam).profile(),
        tables_of(Tempered(beta, lam).profile(), Tempered(beta, of_the_base).profile()),
    )
    weights = TemperedLaplacian(beta, lam, h=1, scheme="central", domain=[(0, reach)] * 2).weights
    steps = np.arange(-reach, reach + 1)
    for d in (-0.5, 0.25, 1.5, 9):
        at = d + np.cos(angle) * steps[:, None] + np.sin(angle) * steps
        p = value(V, at)
        p[at >= 5] *= 1 + V.far(at[at >= 5])[0] / 12
        near = (at > -math.sqrt(2)) & (at < 5)
        p[near] = tables.p(Places(at[near], np.full(near.sum(), angle)))
        expected = (weights[np.ix_(abs(steps), abs(steps))] * p).sum()
        assert tables.R(Places(np.array([d]), np.array([angle])))[0] == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize(("beta", "lam"), [(0.1, 3.5), (0.3, 3), (0.65, 3.9)])
def test_a_coarse_table_of_the_tempering_gives_the_solution_that_a_fine_one_does(beta, lam, monkeypatch):
    case = {"h": 1 / 16, "scheme": "fitted", "inside": "(x - 0.1)^2 + 3*y^2 + x*y < 0.6"}
    by_the_coarse = solve(1, beta, lam, **case).integral
    monkeypatch.setattr("tflap_hpc.numerics.boundary.correction._SMOOTH_UP_TO", 0)
    by_the_fine = solve(1, beta, lam, **case).integral
    assert 0 < abs(by_the_coarse / by_the_fine - 1) < 1e-6


@pytest.mark.parametrize("beta", [0.1, 1, 1.9])
def test_the_far_field_continues_the_table(beta):
    V, d, angle = Tempered(beta, 0.01).profile(), np.array([23.0]), np.array([0.3])
    far = V.far(d)[2] * V.value(d) * (np.cos(angle) ** 4 + np.sin(angle) ** 4)
    np.testing.assert_allclose(far, tables_of(V, Tempered(beta, 0).profile()).R(Places(d, angle)), rtol=0.01)


@pytest.mark.parametrize(("beta", "lam"), [(0.2, 1e-12), (0.7, 0.003), (1.8, 0.05)])
def test_the_far_field_has_the_second_derivative_of_the_profile(beta, lam):
    V, d = Tempered(beta, lam).profile(), np.array([6.0, 17, 40])
    ratios = [V.value(d * (1 + k / 20)) / V.value(d) for k in range(-2, 3)]
    second = np.array([-1, 16, -30, 16, -1]) @ ratios / (12 * (d / 20) ** 2)
    np.testing.assert_allclose(V.far(d)[0], second, rtol=2e-3)


def test_a_correction_does_not_depend_on_those_before_it():
    grid = Grid.with_spacing(1 / 16)
    inside = grid.x[:, None] ** 2 + grid.y**2 < 0.7
    geometry = distances(trace(lambda x, y: x**2 + y**2 < 0.7, grid), grid, inside)
    cases = [(0.6, 0.1), (0.6, 0), (0.6, 0.01), (0.6, 1), (1.3, 0.01)]
    shared = Layer(geometry)
    in_turn = [correction(shared, Tempered(*case)) for case in cases]
    for case, found in zip(cases, in_turn, strict=True):
        np.testing.assert_array_equal(found[:3], correction(Layer(geometry), Tempered(*case))[:3])
