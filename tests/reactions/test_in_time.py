"""Reactions and data that varies in time, from Python, against closed forms and Fourier series."""

import math
import re
from math import pi

import numpy as np
import pytest
from driving import assert_holds
from scipy.integrate import solve_ivp

from benchmarks.reactions import by_fourier
from benchmarks.trust.calls import outcome_of
from benchmarks.trust.reacting import FAMILIES, drawn
from tflap_hpc import Refusal, TflapError, eigenmodes, evolve, solve
from tflap_hpc.numerics.interrupt import Interrupted, interruptible

ROD, RING = {"interval": (-1, 1)}, {"interval": (-pi, pi), "walls": "periodic"}
UNIFORM = RING | {"probes": [1], "accuracy": 1e-4}
COARSE = ROD | {"h": 1 / 16}


@pytest.mark.slow
def test_a_time_in_the_flank_of_a_pulse_has_its_digits():
    flow = evolve(0, [0.59, 1], 1.5, source="exp(-((t - 0.6)/2e-3)^2)", **RING, h=pi / 2, rtol=1e-7)
    assert flow.at(0) == pytest.approx(1e-3 * math.sqrt(pi) * np.array([math.erfc(5), 2]), rel=1e-3, abs=0)


@pytest.mark.slow
@pytest.mark.parametrize("family", FAMILIES)
def test_the_bars_of_a_random_problem_hold(family):
    outcome = outcome_of(drawn(1, family, 1))
    assert outcome.is_met and outcome.is_true and max(score.excess for score in outcome.scores) <= 1


def test_the_error_of_the_steps_is_in_the_budget():
    """u is the same everywhere, so the mesh has no error."""
    flow = evolve(1e-3, [4, 9], 1.2, reaction="u*(1 - u)", **RING, accuracy=1e-3, probes=[0])
    limit = flow.limits["probe_0"]
    error = np.abs(limit.value - 1 / (1 + 999 * np.exp(-flow.times)))
    assert flow.converged and np.all((error > 1e-12) & (error <= limit.budget.solver))


@pytest.mark.parametrize("mean", [0, 1e-9, 1e-6])
def test_errors_that_cancel_in_the_integral_do_not_widen_its_bar(mean):
    """The mean grows like e^t, and so does its error, however large the wave beside it is."""
    flow = evolve(f"{mean} + cos(x)", [3], 1.5, reaction="u", intensity=0.2, **RING, accuracy=0.1)
    limit = flow.limits["integral"]
    assert abs(limit.value[0] - 2 * pi * mean * math.exp(3)) <= limit.uncertainty[0]
    assert flow.converged and (mean or limit.budget.solver[0] < 1e-3 * np.abs(flow.u).max() * flow.residual)


@pytest.mark.slow
def test_a_value_that_has_decayed_out_of_range_is_refused():
    flow = evolve(1, [1, 130], 1.5, reaction="-u", **RING, accuracy=0.1, rtol=1e-7, probes=[0])
    limit = flow.limits["probe_0"]
    assert abs(limit.value[0] - math.exp(-1)) <= limit.uncertainty[0]
    assert not flow.converged and math.isnan(limit.value[1]) and "earlier times" in flow.message


@pytest.mark.slow
def test_a_tempered_front_is_refused_once_rounding_errors_have_outgrown_it():
    options = {"reaction": "u*(1 - u)", "interval": (-150, 150), "walls": "periodic", "h": 1 / 2}
    flow = evolve("exp(-x^2)", [15, 60], 1.2, 2, **options)
    assert flow.times.tolist() == [15] and not flow.converged and "no digit left" in flow.message


def test_steps_agree_with_the_exponential_where_both_apply():
    options = {
        "beta": 1.3,
        "h": 1 / 8,
        "scheme": "fitted",
        "inside": "x^2 + y^2 < 1",
        "exterior": "x > 0",
        "rtol": 1e-8,
    }
    by_steps, plain = (evolve("1 + y", [0, 0.3], **options, **own) for own in ({"reaction": "-2*u"}, {"potential": 2}))
    np.testing.assert_allclose(by_steps.at(0.25, 0), plain.at(0.25, 0), atol=2e-4)
    np.testing.assert_allclose(by_steps.u, plain.u, atol=5e-3)  # they differ in how they continue g inwards


@pytest.mark.parametrize(
    ("source", "mass"),
    [
        ("t > 0.75", 0.25),
        ("1e8*(t > 0.3)*(t < 0.3 + 1e-8)", 1),
        ("1e6*exp(-((t - 0.6)*1e6)^2)", math.sqrt(pi)),
        (lambda x, t: 1e3 * np.exp(-(((t - 0.6) * 1e3) ** 2)), math.sqrt(pi)),
    ],
)
def test_a_switch_or_a_pulse_between_two_times_is_not_stepped_over(source, mass):
    flow = evolve(0, [0.1, 1], 1.5, source=source, **RING, h=pi / 4, rtol=1e-8)
    assert flow.at(0) == pytest.approx([0, mass], abs=1e-4)


@pytest.mark.slow
def test_a_noise_a_drift_and_a_potential_that_vary_move_a_wave_as_they_should():
    terms = {"intensity": "2*t", "drift": lambda x, t: np.cos(t) + 0 * x, "potential": "t > 0.5", "diffusion": "t^2"}
    flow = evolve("cos(x)", [1], 0.8, **terms, **RING, accuracy=1e-2, probes=[0])
    assert_holds(flow.limits["probe_0"], math.exp(-1 - 0.5 - 1 / 3) * math.cos(math.sin(1)))


@pytest.mark.slow
def test_survival_in_a_force_that_varies_takes_that_force_in_reverse():
    options = {"beta": 1.6, "intensity": 0.3, **ROD, "h": 1 / 32}
    density = evolve("(x > 0)*(x < 0.5)*2", [1], drift="3*t^2", forward=True, **options)
    chance = evolve(1, [1], drift="3*(1 - t)^2", **options)
    assert density.integral[0] == pytest.approx(chance.at(np.linspace(0.01, 0.49, 25)).mean(), rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("scheme", ["spectral", "fitted"])
def test_phases_on_a_torus_agree_with_a_fourier_script(scheme):
    options = {"intensity": 0.1, "domain": ((-pi, pi),) * 2, "walls": "periodic", "accuracy": 1e-3, "probes": [(0, 0)]}
    flow = evolve("0.3 + 0.4*cos(x)*cos(y) + 0.3*sin(x + y)", [4], 1.5, reaction="u - u^3", scheme=scheme, **options)
    assert flow.converged and flow.limits["probe_0"].value == pytest.approx(by_fourier(96), rel=1e-3)


@pytest.mark.parametrize("unit", [1e-60, 1e60])
def test_the_unit_of_u_does_not_matter(unit):
    plain, scaled = (evolve(c, [0.2], 1.5, reaction=f"u*(1 - u/{c})", **COARSE) for c in (1, unit))
    np.testing.assert_allclose(scaled.u / unit, plain.u, rtol=1e-4)


def test_a_blow_up_keeps_the_times_before_it_with_their_limits():
    flow = evolve(1, [0.5, 0.75, 2], 1.5, reaction=lambda u: u * u, **RING, accuracy=1e-2, probes=[0])
    assert float(re.search(r"blows up near t = ([\d.]+)", flow.message)[1]) == pytest.approx(1, abs=0.02)
    assert not flow.converged and list(flow.times) == [0.5, 0.75] and len(flow.u) == 2
    assert_holds(flow.limits["probe_0"], [2, 4])
    with pytest.raises(TflapError, match="blows up near"):
        evolve(1, [2], 1.5, reaction="u^2", **RING, h=pi / 4)


@pytest.mark.slow
def test_a_front_that_every_mesh_pins_gets_no_limit():
    options = {"intensity": 1e-9, "reaction": "u*(1 - u)*(u - 0.2)", **ROD, "accuracy": 1e-3, "max_unknowns": 600}
    flow = evolve("x < 0", [200], 2, **options)
    assert not flow.converged and flow.limits["integral"].refusal == Refusal.UNRESOLVED


@pytest.mark.parametrize(
    ("keys", "rate"),
    [
        ({"source": "sin(t)/(1 + t^2)"}, lambda t, u: [math.sin(t) / (1 + t * t)]),
        ({"source": "sin(t - 2)/(t - 2)"}, lambda t, u: [np.sinc((t - 2) / math.pi)]),
        ({"reaction": "(exp(u) - 1)/(1 + u)"}, lambda t, u: np.expm1(u) / (1 + u)),
        ({"reaction": "sin(u - 0.2)/(u - 0.2)"}, lambda t, u: np.sinc((u - 0.2) / math.pi)),
        ({"reaction": "1 + (u > 0.3)*(0.3 - u)^3"}, lambda t, u: 1 - np.maximum(u - 0.3, 0) ** 3),
        ({"reaction": "(u > 5) - u"}, lambda t, u: -u),
    ],
)
def test_a_uniform_state_follows_its_ordinary_equation(keys, rate):
    flow = evolve(0.2, [2], 1.5, **keys, **UNIFORM)
    assert_holds(flow.limits["probe_0"], solve_ivp(rate, (0, 2), [0.2], rtol=1e-10, atol=1e-12).y[0, -1])


def test_extinction_is_not_called_a_blow_up():
    flow = evolve(1, [1.5, 3], 1.5, reaction="-sqrt(u)", **UNIFORM)
    assert not flow.converged and "u dies out near t = 2," in flow.message
    assert_holds(flow.limits["probe_0"], 1 / 16)


def test_a_long_run_says_how_far_it_is_and_can_be_stopped(monkeypatch, capsys):
    monkeypatch.setattr("tflap_hpc.api.solving._REPORT_EVERY", 0)
    said = []

    def has_said_something():
        said.append(capsys.readouterr().err)
        return "h = 1/16: t = " in said[-1]

    with pytest.raises(Interrupted), interruptible(has_said_something):
        evolve(1, [1], 1.5, reaction="-u^3", **COARSE, progress=True)
    assert said[-1].endswith(" of 1\n") and "t = 1 of" not in said[-1]


@pytest.mark.parametrize(
    ("call", "complaint"),
    [
        (lambda: solve("t", 1, **COARSE), "times"),
        (lambda: eigenmodes(1, 1, drift="sin(t)", **COARSE), "times"),
        (lambda: solve(0, 1, reaction="t*u", **COARSE), "times"),
        (lambda: evolve(1, [1], 1, source="u", **COARSE), "unknown name 'u'"),
        (lambda: solve(1, 1, guess=1, **COARSE), "give reaction"),
        (lambda: evolve(1, [1], 1, reaction="u*y", **COARSE), "y"),
        (lambda: evolve(1, [1], 1, reaction=lambda a, b, c, d: a, **COARSE), "name its arguments"),
        (lambda: evolve(-1, [1], 1, reaction="sqrt(u)", **COARSE), "the reaction is nan for u = -"),
        (lambda: evolve(0.2, [2], 1, reaction="0.1 + (u > 0.3)", **UNIFORM), "the reaction jumps at u = 0.3,"),
        (lambda: evolve(1, [1], 1, reaction=lambda u, x, t: (u > 0.5) * x * (t < 0.3), **COARSE), "jumps at u = 0.5,"),
        (lambda: solve(0, 2, reaction="2*(u > 0.2)", guess="1 - x^2", **COARSE), "the reaction jumps at u = 0.2,"),
        (lambda: evolve(1, [2], 1, intensity="1 - t", **COARSE), "at t = .* out of range"),
        (lambda: evolve(None, [1], 1, exact="t*(1 - x^2)^3", forward=True, **COARSE), "forward"),
    ],
)
def test_what_has_no_meaning_is_refused(call, complaint):
    with pytest.raises(TflapError, match=complaint):
        call()
