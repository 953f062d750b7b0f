import math
from functools import cache

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.special import hyp2f1, j0

from tflap_hpc import TemperedLaplacian, TflapError
from tflap_hpc.numerics.kernels.tempered import Tempered
from tflap_hpc.numerics.weights import symbols

NODES, WEIGHTS = np.polynomial.legendre.leggauss(30)
NODES, WEIGHTS = (NODES + 1) / 2, WEIGHTS / 2


def tail(beta, lam, radius):
    return float(lam**beta * mpmath.gammainc(-beta, lam * radius)) if lam else radius**-beta / beta


def slow_weights(beta, lam, gamma, h, nx, ny):
    """The paper's sum, cell by cell, in its own units."""
    alpha = gamma - beta
    hats = np.zeros((nx + 1, ny + 1))
    for i, j in np.ndindex(nx, ny):
        if i or j:
            kernel = h * h * (h * np.hypot(i + NODES[:, None], j + NODES)) ** (alpha - 2)
            sides = np.array([1 - NODES, NODES]) * WEIGHTS
            hats[i : i + 2, j : j + 2] += sides @ kernel @ sides.T
    g00 = 2 * quad(lambda angle: (h / math.cos(angle)) ** alpha / alpha, 0, math.pi / 4, epsrel=1e-13)[0]
    hats[:2, :2] += (4 / 3 if gamma == 2 else 1) * g00 / 4
    r = h * np.hypot(*np.indices(hats.shape))
    r[0, 0], hats[0, 0] = 1, 0
    w = hats * np.exp(-lam * r) / r**gamma
    beyond = sum(
        quad(lambda angle, a=a: tail(beta, lam, h * a / math.cos(angle)), 0, math.atan2(b, a), epsabs=0, epsrel=1e-12)[
            0
        ]
        for a, b in ((nx, ny), (ny, nx))
    )
    total = w.sum()
    w[0] *= 2
    w[:, 0] *= 2
    w[0, 0] = -4 * (total + beyond)
    return -Tempered(beta, lam).constant() * w


@pytest.mark.parametrize(
    ("beta", "lam", "gamma"),
    [(0.01, 0, 2), (0.01, 1e-8, 0.01 + 1e-9), (1.99, 100, 2), (1.99, 1e-8, 1.990001), (1, 0.5, 1.5), (0.5, 100, 0.51)],
)
@pytest.mark.parametrize(("nx", "ny"), [(2, 2), (7, 7), (64, 65), (70, 70), (600, 3), (5, 66)])
def test_bilinear_weights_match_a_slow_quadrature(beta, lam, gamma, nx, ny):
    h = 2 / max(nx, ny)
    A = TemperedLaplacian(beta, lam, gamma, h=h, domain=((0, nx * h), (0, ny * h)))
    np.testing.assert_allclose(A.weights, slow_weights(beta, lam, gamma, h, nx, ny), rtol=2e-11, atol=0)


def test_far_weights_of_a_large_mesh():
    A = TemperedLaplacian(0.3, 0.5, 0.31, h=1 / 600)
    for i, j in [(65, 64), (511, 700), (700, 511), (520, 520), (1199, 3), (0, 900)]:
        hat = np.r_[NODES, 1 - NODES] * np.r_[WEIGHTS, WEIGHTS]
        offsets = np.r_[NODES - 1, NODES]
        integral = hat @ np.hypot(i + offsets[:, None], j + offsets) ** (0.01 - 2) @ hat
        r = math.hypot(i, j)
        expected = -A.constant * A.h**-0.3 * integral * math.exp(-0.5 * A.h * r) * r**-0.31
        assert A.weights[i, j] == pytest.approx(expected, rel=2e-11, abs=0)


@pytest.mark.parametrize("beta", [0.01, 0.999999, 1, 1.99])
@pytest.mark.parametrize("lam", [1e-30, 1e-8, 0.5, 100])
def test_radial_tail_is_an_incomplete_gamma_function(beta, lam):
    assert Tempered(beta, lam).tail(np.array([2.0]))[0] == pytest.approx(tail(beta, lam, 2), rel=1e-12, abs=0)


@given(
    beta=st.floats(0.01, 1.99),
    lam=st.sampled_from([0, 1e-8, 0.5, 10]),
    share=st.floats(1e-6, 1),
    cells=st.integers(2, 90),
    scheme=st.sampled_from(["bilinear", "central"]),
)
def test_weights_are_symmetric_negative_and_diagonally_dominant(beta, lam, share, cells, scheme):
    w = TemperedLaplacian(beta, lam, min(2, beta + share * (2 - beta)), h=2 / cells, scheme=scheme).weights
    np.testing.assert_allclose(w, w.T, rtol=1e-12)
    assert (w.ravel()[1:] < 0).all()
    offsets = np.abs(np.arange(2 - cells, cells - 1))
    # With strong tempering, the margin is a tail below the diagonal's rounding error.
    assert w[np.ix_(offsets, offsets)].sum() > (0 if lam < 1 else -1e-14 * w[0, 0])


def symbol(beta, lam, k2):
    """Equation (1.3) of the paper, which belongs to the tempered constant."""
    if lam == 0:
        return k2 ** (beta / 2)
    series = hyp2f1(-beta / 2, (1 + beta) / 2, 1, k2 / (lam**2 + k2))
    return (-1) ** math.floor(beta) * ((lam**2 + k2) ** (beta / 2) * series - lam**beta)


@cache
def on_gaussian(beta, lam, r):
    """The operator on exp(-40 r²), through its Fourier transform."""

    def integrand(k):
        return symbol(beta, lam, k * k) * math.exp(-k * k / 160) * j0(k * r) * k / 80

    return quad(integrand, 0, 90, limit=400, epsabs=1e-11, epsrel=1e-11)[0]


@pytest.mark.parametrize(("beta", "lam"), [(0.5, 0), (1, 0), (0.4, 2), (1.5, 0.5), (1.99, 30), (0.01, 1)])
@pytest.mark.parametrize(("scheme", "tolerance"), [("bilinear", 2e-2), ("central", 2e-3), ("spectral", 1e-9)])
def test_operator_matches_the_fourier_symbol_on_a_gaussian(beta, lam, scheme, tolerance):
    errors = []
    for n in (64, 128):
        A = TemperedLaplacian(beta, lam, h=1 / n, scheme=scheme, normalization="tempered")
        product = A.apply(np.exp(-40 * (A.x[:, None] ** 2 + A.y**2)))
        exact = [on_gaussian(beta, lam, r) for r in (0, 0.25, 0.5)]
        errors.append(np.abs(product[[n - 1, n * 5 // 4 - 1, n * 3 // 2 - 1], n - 1] - exact).max() / exact[0])
    if scheme == "bilinear" and lam == 30:  # order 3 - β, with a constant that grows with λ
        assert math.log2(errors[0] / errors[1]) == pytest.approx(1, abs=0.2)
    else:
        assert errors[1] < tolerance
        assert scheme == "spectral" or errors[1] < errors[0] / 2


@pytest.mark.parametrize(("beta", "lam"), [(0.01, 0), (1.99, 0), (0.6, 3), (1.99, 100), (1.3, 1e-8)])
@pytest.mark.parametrize("scheme", ["central", "spectral"])
def test_symbol_weights_are_fourier_coefficients(beta, lam, scheme):
    A = TemperedLaplacian(beta, lam, h=1 / 8, scheme=scheme, normalization="tempered")
    edges = np.pi * np.r_[0, 2.0 ** np.arange(-24, 0), 0.75, 1]  # graded towards the cusp at 0
    theta, weights = (edges[:-1, None] + np.outer(np.diff(edges), NODES)).ravel(), np.outer(np.diff(edges), WEIGHTS)
    sigma = (4 * np.sin(theta / 2) ** 2 if scheme == "central" else theta**2) / A.h**2
    k2 = np.add.outer(sigma, sigma)
    values = symbol(beta, lam, k2) if lam > 1e-6 else k2 ** (beta / 2) * A.constant / Tempered(beta, 0).constant()
    cosines = np.cos(np.outer(np.arange(17), theta)) * weights.ravel() / np.pi
    tolerance = 1e-8 if lam == 1e-8 else 1e-11
    np.testing.assert_allclose(A.weights, cosines @ values @ cosines.T, rtol=0, atol=tolerance * A.weights[0, 0])


def test_the_tempered_constant_falls_back_where_it_is_undefined():
    assert Tempered(1, 0).constant() == pytest.approx(1 / (2 * math.pi))
    assert Tempered(0.5, 1).constant("tempered") == pytest.approx(1 / (4 * math.pi**1.5))
    assert Tempered(1, 1).constant("tempered") == Tempered(1, 1).constant()
    assert Tempered(0.5, 0).constant("tempered") == Tempered(0.5, 0).constant()


@pytest.mark.parametrize(
    "wrong",
    [{"beta": 2}, {"lam": -1}, {"gamma": 1}, {"h": 0.3}, {"h": 0}, {"h": 2}, {"scheme": "x"}, {"normalization": "x"}],
)
def test_bad_parameters_are_named(wrong):
    with pytest.raises(TflapError, match=next(iter(wrong))):
        TemperedLaplacian(**{"beta": 1, "h": 0.5} | wrong)


@pytest.mark.parametrize("scheme", ["central", "spectral"])
@pytest.mark.parametrize("sides", [(40, 3), (3, 40), (40, 20)])
def test_weights_that_are_built_in_blocks_are_the_same(scheme, sides, monkeypatch):
    domain = [(0, side) for side in sides]
    whole = TemperedLaplacian(1.2, 0.1, h=1, scheme=scheme, domain=domain).weights
    monkeypatch.setattr("tflap_hpc.numerics.weights.symbols._HELD_ROWS", 7)
    blocks = TemperedLaplacian(1.2, 0.1, h=1, scheme=scheme, domain=domain).weights
    np.testing.assert_allclose(blocks, whole, rtol=1e-12, atol=1e-17)


@pytest.mark.parametrize("scheme", ["central", "spectral"])
@pytest.mark.parametrize("sides", [(150, 90), (3, 70), (64, 63)])
def test_narrow_kernels_count_wherever_they_reach(scheme, sides, monkeypatch):
    domain = [(0, side) for side in sides]
    found = TemperedLaplacian(0.8, 0.3, h=1, scheme=scheme, domain=domain).weights
    monkeypatch.setattr(
        symbols, "_multiply", lambda x, weights, y, out: np.einsum("ik,k,jk->ij", x, weights, y, out=out)
    )
    plain = TemperedLaplacian(0.8, 0.3, h=1, scheme=scheme, domain=domain).weights
    np.testing.assert_allclose(found, plain, rtol=1e-12, atol=0 if scheme == "central" else 1e-18)
