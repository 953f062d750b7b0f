"""Steady states of a reaction, with their branch and their stability."""

import math
from math import inf

import numpy as np
import pytest
from driving import assert_holds
from scipy.integrate import solve_bvp
from scipy.optimize import brentq

from tflap_hpc import TflapError, TflapWarning, eigenmodes, solve

BRATU = {"beta": 2, "interval": (-1, 1), "accuracy": 1e-4, "probes": [0]}


def bratu(low, high):
    """The height 2 log cosh(a) of the solution of -u'' = 0.4 exp(u), for the root a in this range."""
    return 2 * math.log(math.cosh(brentq(lambda a: 2 * a * a - 0.4 * math.cosh(a) ** 2, low, high)))


def test_the_guess_chooses_among_two_branches_of_which_one_is_stable():
    lower = solve(reaction=lambda u: 0.4 * np.exp(u), **BRATU)
    with pytest.warns(TflapWarning, match="unstable"):
        upper = solve(reaction="0.4*exp(u)", guess="3*(1 - x^2)", **BRATU)
    assert_holds(lower.limits["probe_0"], bratu(0, 1.2))
    assert_holds(upper.limits["probe_0"], bratu(1.2, 9))
    assert (lower.stability, upper.stability) == ("stable", "unstable") and lower.growth_rate < 0 < upper.growth_rate


def test_beyond_the_fold_no_state_is_found():
    with pytest.raises(TflapError, match="found no steady state; give another `guess`"):
        solve(reaction="3*exp(u)", **BRATU)


@pytest.mark.slow
def test_the_soliton_of_benjamin_and_ono_has_its_shape_and_its_unstable_rate():
    with pytest.warns(TflapWarning, match="unstable"):
        s = solve(beta=1, reaction="u^2 - u", guess="2*exp(-x^2/2)", interval=(-inf, inf), accuracy=1e-3, probes=[1])
    assert_holds(s.limits["probe_0"], 1)
    assert s.growth_rate == pytest.approx((1 + math.sqrt(5)) / 2, rel=0.01)


@pytest.mark.filterwarnings("ignore:the steady state is unstable")
@pytest.mark.parametrize("rate", [2, 3])
def test_an_empty_disk_is_invaded_if_the_growth_outruns_the_escape(rate):
    disk = {"beta": 1.2, "h": 1 / 16, "scheme": "fitted", "inside": "x^2 + y^2 < 1"}
    empty, escape = solve(reaction=f"{rate}*u*(1 - u)", **disk), eigenmodes(1, **disk).values[0]
    assert not empty.u.any() and empty.growth_rate == pytest.approx(rate - escape, abs=0.02)
    assert empty.stability == {2: "stable", 3: "unstable"}[rate]


def test_a_population_in_a_flow_solves_the_forward_equation():
    def slopes(x, state):
        """The unknowns are the intensity times u, and the flux."""
        u, flux = state[0] / (0.3 + 0.2 * x), state[1]
        return np.array([np.sin(3 * x) * u - flux, 4 * u * (1 - u)])

    x = np.linspace(-1, 1, 41)
    truth = solve_bvp(slopes, lambda left, right: [left[0], right[0]], x, [0.3 * (1 - x**2), x], tol=1e-7)
    s = solve(reaction="4*u*(1 - u)", guess=1, drift="sin(3*x)", intensity="0.3 + 0.2*x", forward=True, **BRATU)
    assert_holds(s.limits["probe_0"], truth.sol(0)[0] / 0.3)
    assert truth.success and s.stability == "stable"


@pytest.mark.parametrize(
    ("keys", "cause"), [({"source": 1}, "give reaction"), ({"exact": "1 - x^2", "reaction": "-u"}, "manufactured")]
)
def test_forward_needs_a_reaction_and_a_source(keys, cause):
    with pytest.raises(TflapError, match=cause):
        solve(forward=True, **keys, **BRATU)


def test_a_death_rate_that_levels_off_far_out_acts_like_that_potential():
    line = {
        "beta": 1.5,
        "drift": "-x",
        "interval": (-inf, inf),
        "forward": True,
        "accuracy": 1e-2,
        "guess": "exp(-x^2)",
    }
    within = solve(reaction="u*(2 - u - 4*x^2/(1 + x^2))", **line).limits["integral"]
    beside = solve(reaction="u*(2 - u)", potential="4 - 4/(1 + x^2)", **line).limits["integral"]
    assert within.value == pytest.approx(beside.value, abs=within.uncertainty + beside.uncertainty)
    assert within.uncertainty < 1e-2 * within.value


def test_a_trap_between_the_nodes_counts_in_proportion_to_u():
    s = solve(2e9, reaction="-u*(abs(x - 0.123) < 1e-6)", **BRATU | {"accuracy": 1e-2})
    at_the_trap, green = 1e9 * (1 - 0.123**2), (1 - 0.123) / 2
    assert_holds(s.limits["probe_0"], 1e9 - 2e-6 * green * at_the_trap)


def test_the_source_of_an_exact_solution_holds_the_reaction():
    s = solve(exact="(1 - x^2)^4", reaction="x - 5*u^3", beta=1.5, interval=(-1, 1), h=1 / 32, scheme="spectral")
    np.testing.assert_allclose(s.u, (1 - s.x**2) ** 4, atol=1e-5)
