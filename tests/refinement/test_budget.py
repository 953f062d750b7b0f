"""Each error that a bar must hold, on a problem whose answer is known."""

import math
import pickle
import re

import numpy as np
import pytest
from driving import assert_holds
from scipy.integrate import quad

from benchmarks import disk
from tflap_hpc import TflapError, eigenmodes, evolve, solve
from tflap_hpc.numerics.exterior import far

DISK = "x^2 + y^2 < 1"


def exit_time(beta, r=0.0):
    return (1 - r * r) ** (beta / 2) / (2**beta * math.gamma(1 + beta / 2) ** 2)


def test_a_bar_is_the_sum_of_its_budget_and_a_limit_still_has_five_fields():
    found = evolve("x > 0.2", [0.1, 1], 1.2, inside=DISK, accuracy=1e-2, probes=[(0, 0.1)])
    for limit in pickle.loads(pickle.dumps(found.limits)).values():
        _, uncertainty, _, _, _ = limit
        np.testing.assert_allclose(sum(limit.budget), uncertainty)
        assert np.min(limit.budget) > 0


@pytest.mark.parametrize("terms", [{}, {"drift": ("-3*y", "3*x")}, {"preconditioner": "none"}], ids=str)
def test_a_loose_linear_solve_is_in_the_bar_and_the_advice_works(terms):
    options = {"inside": DISK, "accuracy": 1e-3, "probes": [(0, 0)], **terms}
    loose = solve(1, 1.5, rtol=1e-2, **options)
    assert not loose.converged and "lower solver.rtol, which is 0.01, or leave it out" in loose.message
    assert len(loose.x) < 100  # no finer mesh was tried
    limit = loose.limits["probe_0"]
    assert limit.budget.solver > 1e-3 * limit.value
    assert_holds(limit, exit_time(1.5))
    assert solve(1, 1.5, **options).converged


def test_fewer_digits_take_fewer_iterations_unless_rtol_is_given():
    rough, given = (solve(1, 1.5, inside=DISK, accuracy=1e-2, rtol=rtol) for rtol in (None, 1e-10))
    assert rough.u.shape == given.u.shape and rough.iterations < given.iterations
    assert given.residual <= 1e-10 < rough.residual


@pytest.mark.parametrize("terms", [{}, {"drift": ("-y", "x")}], ids=str)
def test_a_tiny_survival_probability_has_its_digits(terms):
    times = np.array([0.2, 1.5])
    found = evolve(1, times, 1.3, inside=DISK, potential=30, accuracy=3e-3, probes=[(0, 0)], **terms)
    assert found.converged
    assert_holds(found.limits["probe_0"], np.exp(-30 * times) * disk.survival(1.3, times))


def test_a_survival_probability_that_underflows_is_refused_and_spares_the_earlier_time():
    found = evolve(1, [0.5, 1000], 1, inside=DISK, accuracy=1e-2, probes=[(0, 0)])
    limit = found.limits["probe_0"]
    assert limit.refusal == "solver" and np.isnan(limit.value[1]) and "ask for earlier times" in found.message
    assert abs(limit.value[0] - disk.survival(1, [0.5])[0]) <= limit.uncertainty[0] < 1e-2 * limit.value[0]


def test_an_early_time_does_not_inherit_the_bar_of_one_that_has_grown():
    limit = evolve(1, [0.1, 1.5], 1, inside=DISK, potential=-25, accuracy=1e-2, probes=[(0, 0)]).limits["probe_0"]
    assert_holds(limit, np.exp([2.5, 37.5]) * disk.survival(1, [0.1, 1.5]))
    assert np.all(limit.uncertainty < 1e-2 * limit.value)


@pytest.mark.slow
def test_a_badly_conditioned_escape_rate_is_within_its_bar():
    brownian = {"intensity": 1e-12, "diffusion": 1, "drift": (18, 0)}
    found = eigenmodes(1, 1, **brownian, rtol=1e-5, accuracy=3e-2, max_unknowns=7e4)
    assert_holds(found.limits["eigenvalue_0"], math.pi**2 / 2 + 81)


@pytest.mark.slow
def test_a_drift_with_a_zero_at_every_node_is_not_taken_for_none():
    """Homogenised, the diffusion along x is divided by the means of e^(cos) and of e^(-cos)."""
    along_x = quad(lambda x: math.exp(math.cos(math.pi * x)), 0, 1)[0] ** -2
    terms = {"intensity": 1e-9, "diffusion": 1, "drift": ("2*pi*sin(2*pi*x)", 0)}
    found = solve(1, 1, inside="x^2 + y^2 < 32^2", **terms, accuracy=1e-2, probes=[(0, 0)], max_unknowns=2e4)
    limit = found.limits["probe_0"]
    assert not found.converged and not abs(limit.value - 32**2 / (2 + 2 * along_x)) > limit.uncertainty


def test_a_source_with_a_zero_at_every_node_is_not_taken_for_none():
    found = solve("sin(16*pi*x)", 1, accuracy=1e-2, probes=[(1 / 32, 0)], max_unknowns=1000)
    limit = found.limits["probe_0"]
    assert not found.converged and not abs(limit.value - 1 / (16 * math.pi)) > limit.uncertainty


def test_numerical_diffusion_that_outweighs_the_noise_is_refused():
    spin = {"drift": ("-3e7*y", "3e7*x"), "inside": DISK, "max_unknowns": 5000}
    found = solve(1, 1.2, exterior=1, accuracy=1e-2, **spin)
    assert not found.converged and "numerical diffusion outweighs the noise" in found.limits["integral"].note
    assert "ask for less" not in found.message


@pytest.mark.slow
def test_a_layer_at_a_probe_widens_its_bar_alone():
    """By symmetry, the chance is a half on the separatrix."""
    across, along = "(0.6*x + 0.8*y)", "(0.6*y - 0.8*x)"
    saddle = f"0.6*{across} + 0.8*{along}", f"0.8*{across} - 0.6*{along}"
    options = {"inside": DISK, "accuracy": 1e-2, "probes": [(-0.4, 0.3), (0.3, 0.4)], "max_unknowns": 7e4}
    found = solve(0, 0.9, exterior=f"{across} > 0", drift=saddle, intensity=0.005, **options)
    assert not found.converged and found.limits["probe_1"].uncertainty < 1e-3
    assert_holds(found.limits["probe_0"], 0.5)


def test_a_drift_that_jumps_reaches_three_digits():
    spin = "4*sign(0.3 - x^2 - y^2)"
    found = solve(1, 1.4, inside=DISK, drift=(f"-{spin}*y", f"{spin}*x"), accuracy=1e-3, probes=[(0.5, 0.1)])
    assert found.converged and len(found.x) < 300
    assert_holds(found.limits["probe_0"], exit_time(1.4, math.hypot(0.5, 0.1)))


def test_a_nearly_singular_potential_starts_on_a_mesh_that_can_tell():
    values, shares = disk.spectrum(1.5, 0, 400)
    depth = 0.985 * values[0]
    found = solve(1, 1.5, inside=DISK, potential=-depth, accuracy=1e-2, probes=[(0, 0)])
    assert found.converged
    assert_holds(found.limits["probe_0"], shares @ (1 / (np.abs(values) - depth)))
    with pytest.raises(TflapError, match="indefinite"):
        solve(1, 1.5, inside=DISK, potential=-1.1 * values[0], accuracy=1e-2)


@pytest.mark.parametrize("terms", [{}, {"drift": ("y", "1 - x"), "diffusion": 0.1}], ids=str)
def test_a_solution_that_the_scheme_gives_exactly_is_met(terms):
    found = solve(6, 1.3, exterior=2, potential=3, inside=DISK, accuracy=1e-4, probes=[(0.2, 0.1)], **terms)
    assert found.converged
    assert_holds(found.limits["probe_0"], 2)


def test_progress_has_a_line_for_each_mesh(capsys):
    solve(1, 1, accuracy=1e-2)
    assert capsys.readouterr() == ("", "")
    solve(1, 1, accuracy=1e-2, progress=True)
    lines = capsys.readouterr().err.splitlines()
    assert len(lines) == 4 and lines[0].endswith("no limit yet; next is h = 1/8") and lines[-1].endswith("digits")


def test_the_limit_on_unknowns_that_is_advised_is_enough():
    short = solve(1, 1.5, inside=DISK, accuracy=3e-6, max_unknowns=5000)
    advised = float(re.search(r"with (\S+) unknowns", short.message)[1])
    assert not short.converged and solve(1, 1.5, inside=DISK, accuracy=3e-6, max_unknowns=advised).converged


@pytest.mark.slow
def test_a_sweep_of_the_intensity_integrates_the_far_field_once_and_gets_the_same_bits(monkeypatch):
    def landing(intensity):
        return solve(0, 1.2, exterior="x > 1.37", drift=(1, 0), intensity=intensity, h=1 / 4, scheme="fitted").u

    monkeypatch.setattr(far, "_remembered", {})
    alone = landing(0.5)
    far._remembered.clear()
    landing(2)
    monkeypatch.delattr(far, "_far_modes")
    np.testing.assert_array_equal(landing(0.5), alone)


def test_a_spike_of_half_a_cell_keeps_its_mass_when_few_digits_are_asked_for():
    spike = "exp(-((x - 0.1)^2 + (y - 0.1)^2) / (2*0.016^2)) / (2*pi*0.016^2)"
    s = solve(spike, 1.5, inside="x^2 + y^2 < 1", accuracy=1e-3, max_unknowns=2e4)
    assert s.integral == pytest.approx(0.98**0.75 / (2**1.5 * math.gamma(1.75) ** 2), 5e-4) and len(s.x) == 63
