"""A noise with detail that is finer than the mesh, or that vanishes at the boundary."""

import numpy as np
import pytest

from benchmarks.trust.calls import outcome_of
from benchmarks.trust.diffusing import drawn
from tflap_hpc import solve

STRIP = {"beta": 2, "intensity": 0, "accuracy": 1e-2, "max_unknowns": 3e5}


def holds(found, truth):
    limit = found.limits["probe_0"]
    return abs(limit.value - truth) <= limit.uncertainty


@pytest.mark.slow
@pytest.mark.parametrize(
    ("diffusion", "truth"),
    [
        ("where(abs(x - 0.3) < 0.01, 0.01, 1)", 0.8888587),
        ("1 - 0.99*exp(-((x - 0.3)/0.01)^2)", 0.5479024),
    ],
)
def test_a_walker_lingers_in_a_strip_of_weak_noise(diffusion, truth):
    found = solve(1, diffusion=[diffusion, 0.2], probes=[(0, 0)], **STRIP)
    assert found.converged and holds(found, truth)


def test_a_function_with_a_step_gives_what_its_expression_does():
    steps = "where(x > 0.3, 0.05, 1)", lambda x, y: np.where(x > 0.3, 0.05, 1.0)
    first, second = (solve(1, diffusion=[step, 0.2], probes=[(0, 0)], **STRIP).limits["probe_0"] for step in steps)
    assert first.value == pytest.approx(second.value, rel=1e-4)


def test_a_weak_noise_along_a_strip_hardly_matters():
    plain = solve(1, diffusion=[1, 0.2], probes=[(0, 0)], **STRIP).limits["probe_0"].value
    found = solve(1, diffusion=[1, "where(abs(x - 0.3) < 0.002, 0.002, 0.2)"], probes=[(0, 0)], **STRIP)
    assert found.converged and found.limits["probe_0"].value == pytest.approx(plain, rel=2e-3)


def test_a_layer_of_weak_noise_along_the_boundary_is_not_passed_over():
    options = STRIP | {"inside": "x^2 + y^2 < 1", "probes": [(0.1, 0)], "max_unknowns": 2e4}
    limit = solve(1, diffusion="where(hypot(x, y) > 0.99, 0.002, 1)", **options).limits["probe_0"]
    assert not abs(limit.value - 0.272368) > limit.uncertainty


def test_jumps_linger_in_a_ring_of_weak_intensity():
    ring = "where(abs(hypot(x, y) - 0.47) < 0.005, 0.02, 1)"
    found = solve(1, 1.2, intensity=ring, inside="x^2 + y^2 < 1", h=1 / 32, scheme="fitted")
    assert found.at(0, 0) == pytest.approx(0.8592233, rel=1e-3)


@pytest.mark.parametrize(
    ("a", "inflow", "x", "truth"), [(0.05, 0.02, 0.5, 1.9943422), (0.5, 0.625, 0.3, 1.2906178)], ids=["left", "kept"]
)
@pytest.mark.parametrize("is_turned", [False, True])
def test_a_diffusion_that_vanishes_like_the_distance(a, inflow, x, truth, is_turned):
    """Walkers reach that side only if the inflow is below a."""
    options = {"diffusion": [f"{a}*x", 0.2], "drift": [f"{inflow} - x", 0], "domain": [(0, 1), (-1, 1)]}
    if is_turned:
        options = {"diffusion": [0.2, f"-{a}*y"], "drift": [0, f"-{inflow} - y"], "domain": [(-1, 1), (-1, 0)]}
    found = solve(1, probes=[(0, -x) if is_turned else (x, 0)], **options, **STRIP)
    assert found.converged and holds(found, truth)


@pytest.mark.slow
@pytest.mark.parametrize("drawing", [(7, "curved", 0), (7, "curved", 1), (2030, "ring", 4)])
def test_a_diffusion_that_vanishes_along_a_circle_or_dips_just_inside_it(drawing):
    outcome = outcome_of(drawn(*drawing))
    assert all(score.is_refused or score.excess < 1 for score in outcome.scores)
    assert not all(score.is_refused for score in outcome.scores)
