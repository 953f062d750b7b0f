"""Problems in one dimension, from Python, against closed forms and collocation."""

import math
import pickle

import numpy as np
import pandas
import pytest
import xarray
from scipy.integrate import quad
from scipy.special import betainc

from benchmarks.interval import Interval
from benchmarks.trust.calls import outcome_of
from benchmarks.trust.on_a_line import FAMILIES, drawn
from tflap_hpc import Refusal, TflapError, eigenmodes, evolve, solve
from tflap_hpc.numerics.kernels.axial import Axial
from tflap_hpc.numerics.operators.schemes import SPECTRAL

LINE = {"interval": (-1, 1)}


def assert_holds(found, name, truth):
    limit = found.limits[name]
    assert found.converged and np.all(np.abs(limit.value - truth) <= limit.uncertainty)


@pytest.mark.parametrize("scheme", ["fitted", "central", "spectral"])
def test_each_scheme_gives_the_exit_time(scheme):
    s = solve(1, 1.2, **LINE, scheme=scheme, accuracy=1e-3, probes=[0, 0.6])
    assert s.u.shape == s.x.shape and s.y is None
    assert_holds(s, "probe_1", 0.64**0.6 / math.gamma(2.2))
    assert s.at([0.6, 3]) == pytest.approx([s.limits["probe_1"].value, 0], rel=0.02)


def test_the_spectral_weights_are_the_cosine_integrals_of_the_symbol():
    kernel = Axial(1.4, 0.3)
    weights = kernel.constant() * kernel.weights(SPECTRAL.difference(), [40])
    for j in (0, 1, 40):
        integral = quad(lambda k: kernel.symbol(np.log([k + 1e-99]))[0], 0, np.pi, weight="cos", wvar=j)[0]
        assert weights[j] == pytest.approx(integral / np.pi, rel=1e-8)


@pytest.mark.slow
def test_the_lowest_cauchy_eigenvalue_has_eight_digits():
    found = eigenmodes(1, 1, **LINE, accuracy=1e-8)
    assert found.converged and found.limits["eigenvalue_0"].value == pytest.approx(1.1577738837, abs=1e-8)


def test_modes_and_a_density_with_a_drift_and_a_varying_noise_agree_with_collocation():
    line = Interval.of(1.4, lambda x: 1 + x / 2, lambda x: (1 - x * x) ** 2)
    terms = {"beta": 1.4, "intensity": lambda x: 1 + x / 2, "drift": "(1 - x^2)^2", "accuracy": 1e-3, **LINE}
    assert_holds(eigenmodes(2, **terms), "eigenvalue_1", line.eigenvalues(2)[1])
    mass = line.weights @ (line.survival(0.4) * np.exp(-20 * line.nodes**2))
    assert_holds(evolve("exp(-20*x^2)", [0.4], forward=True, **terms), "integral", mass)


@pytest.mark.parametrize("target", ["x >= 1", lambda x: 1.0 * (x >= 1)], ids=["text", "function"])
def test_a_landing_probability(target):
    s = solve(exterior=target, beta=0.8, **LINE, accuracy=1e-4, probes=0.3)
    assert_holds(s, "probe_0", betainc(0.4, 0.4, 0.65))
    assert s.at([-2, 0.999, 2]) == pytest.approx([0, betainc(0.4, 0.4, 0.9995), 1], abs=2e-3)


def test_a_brownian_walker_is_held_by_its_own_piece_wherever_that_ends():
    end = 1 / math.pi
    s = solve(
        1, 2, **LINE, inside=f"x < -0.2 or x > {end}", accuracy=1e-5, probes=[-0.5, 0, 0.5], peak=True, levels=[0.06]
    )
    for name, truth in {
        "probe_0": 0.075,
        "probe_1": 0,
        "probe_2": (0.5 - end) / 4,
        "peak_x": -0.6,
        "area_0": 0.4,
    }.items():
        assert_holds(s, name, truth)
    assert "peak_y" not in s.limits


@pytest.mark.parametrize("gap", ["abs(x - 0.3) > 1e-9", "abs(x - 0.25) > 1e-9"])
def test_a_gap_that_no_mesh_resolves_is_refused(gap):
    s = solve(1, 1.5, **LINE, inside=gap, accuracy=1e-3, max_unknowns=600)
    assert s.limits["integral"].refusal is Refusal.UNRESOLVED and "thinner than the mesh: near 0." in s.message


def test_a_spike_between_all_nodes_keeps_its_mass():
    s = solve("1e6*(0.3001 < x < 0.300101)", 2, **LINE, accuracy=1e-4, probes=[-0.5], regions=["x < 0"])
    assert_holds(s, "probe_0", 0.5 * (1 - 0.3001005) / 2)
    assert_holds(s, "region_0", (1 - 0.3001005) / 4)


def test_every_form_of_data_gives_the_same():
    plain, x = solve("2 + x", 1.3, **LINE, h=1 / 8, drift="-x"), np.array([1, 0.2, -1])
    forms = (
        lambda x: 2 + x,
        2 + plain.x,
        xarray.DataArray(2 + x, coords={"x": x}),
        pandas.Series(2 + x, index=x),
        pandas.DataFrame({"f": 2 + x, "x": x}),
    )
    for form, drift in zip(forms, (lambda x: -x, -plain.x, ["-x"], "-x", "-x"), strict=True):
        np.testing.assert_allclose(solve(form, 1.3, **LINE, h=1 / 8, drift=drift).u, plain.u, rtol=1e-8)
    assert pickle.loads(pickle.dumps(plain)).at(0.95) == plain.at(0.95) and "15 nodes" in repr(plain)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"source": "x*y"}, r"source: 'x\*y' has a y"),
        ({"inside": "y > 0"}, "inside: .* has a y"),
        ({"drift": ("x", 0)}, "is a pair"),
        ({"source": lambda x, y: x}, "takes x and y"),
        ({"probes": [(0, 0)]}, "only x"),
        ({"regions": ["y > 0"]}, "has a y"),
        ({"beta_y": 1}, "is for y"),
        ({"domain": ((0, 1), (0, 1))}, "only one of them"),
        ({"scheme": "bilinear"}, "is for the plane"),
        ({"interval": (1, 0)}, "lower one first"),
        ({"interval": ((0, 1), (0, 1))}, "not two numbers"),
    ],
)
def test_what_belongs_to_the_plane_is_refused(options, words):
    with pytest.raises(TflapError, match=words):
        solve(**{"source": 1, "beta": 1.5, "h": 1 / 4, **LINE} | options)


def test_a_point_has_as_many_coordinates_as_its_problem():
    for s, point in ((solve(1, 1, h=1 / 4, **LINE), (0, 0)), (solve(1, 1, h=1 / 4), (0,))):
        with pytest.raises(TflapError, match="a point of this problem is"):
            s.at(*point)


@pytest.mark.slow
@pytest.mark.parametrize("family", FAMILIES)
def test_the_bars_of_random_problems_hold(family):
    for number in range(3):
        scores, is_met, is_true = outcome_of(drawn(7, family, number))
        assert is_met and is_true and max(score.excess for score in scores) <= 1
