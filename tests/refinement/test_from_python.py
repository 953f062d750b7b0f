"""Accuracy against closed forms. The exit time from a disk of radius R is c (R² - r²)^{β/2}."""

import math
import re
import subprocess
import sys

import numpy as np
import pytest
import xarray
from solved import L_SHAPE

from tflap_hpc import TflapError, eigenmodes, evolve, solve
from tflap_hpc.equations.interface import Case

DISK = "x^2 + y^2 < 1"


def exit_time(beta, radius=1.0, r=0.0):
    return (radius**2 - r**2) ** (beta / 2) / (2**beta * math.gamma(1 + beta / 2) ** 2)


def assert_met(limit, truth, accuracy):
    assert np.all(np.abs(limit.value - truth) <= limit.uncertainty) and np.all(
        limit.uncertainty <= accuracy * truth * 1.01
    )


@pytest.mark.parametrize(
    ("x", "y", "radius"), [(0, 0, 1), (0.013, -0.4, 0.037), (3e6, -5e5, 250), (0, 0, 1e-7), (-40, 7, 3**0.5)]
)
def test_a_disk_is_found_and_solved_at_any_scale_and_place(x, y, radius):
    inside, probe = f"(x - {x})^2 + (y - {y})^2 < {radius}^2", (x + 0.6 * radius, y)
    s = solve(1.0, 1.3, inside=inside, accuracy=1e-5, probes=[probe, (x + 5 * radius, y)])
    assert s.converged and "probe_0 as h → 0" in repr(s)
    assert_met(s.limits["probe_0"], exit_time(1.3, radius, 0.6 * radius), 1e-5)
    assert_met(s.limits["integral"], exit_time(1.3, radius) * math.pi * radius**2 / 1.65, 1e-5)
    assert s.limits["probe_1"][:2] == (0, 0)
    assert 1.9 * radius < np.ptp(s.x) < 2.05 * radius


def test_more_digits_take_more_meshes_and_no_more_than_they_need():
    sizes = [len(solve(1.0, 1.0, inside=DISK, accuracy=accuracy).x) + 1 for accuracy in (1e-2, 1e-5, 1e-6)]
    assert sizes[0] < sizes[1] <= sizes[2] <= 512
    coarser = solve(1.0, 1.0, inside=DISK, accuracy=1e-6, max_unknowns=(sizes[2] / 2) ** 2)
    assert not coarser.converged and coarser.limits["integral"].uncertainty > 1e-6 * coarser.integral


def test_a_rectangle_that_no_mesh_divides_is_the_same_problem_as_its_condition():
    plain = solve("1 + x", 0.8, domain=((0, 1), (0, 2**0.5)), accuracy=1e-4).limits["integral"]
    cut = solve("1 + x", 0.8, domain=((0, 1), (0, 3)), inside="y < 2^0.5", accuracy=1e-4).limits["integral"]
    mesh = solve("1 + x", 0.8, domain=((0, 1), (0, 1.5)), inside="y < 2^0.5", h=1 / 256, scheme="fitted").integral
    assert abs(plain.value - cut.value) < plain.uncertainty + cut.uncertainty and plain.value == pytest.approx(
        mesh, 1e-4
    )


def test_an_unbounded_condition_is_cut_by_the_default_rectangle():
    half = solve(1.0, 1.0, inside="y > 0.137", accuracy=1e-4).limits["integral"]
    same = solve(1.0, 1.0, polygon=[[-1, 0.137], [1, 0.137], [1, 1], [-1, 1]], accuracy=1e-4).limits["integral"]
    assert abs(half.value - same.value) < half.uncertainty + same.uncertainty


def test_landing_eigenvalues_and_time():
    landing = solve(exterior="x^2 + y^2 > 4", beta=1, inside=DISK, accuracy=1e-3, probes=(0, 0))
    assert_met(landing.limits["probe_0"], 2 / math.pi * math.asin(1 / 2), 1e-3)  # from the Poisson kernel
    modes = eigenmodes(2, 1, inside=DISK, accuracy=1e-3)
    assert modes.converged and set(modes.limits) == {"eigenvalue_0", "eigenvalue_1", "integral"}
    assert_met(modes.limits["eigenvalue_0"], 2.006119033, 1e-3)  # Rayleigh-Ritz
    flow = evolve(
        f"(1 - x^2 - y^2)^0.5 * {exit_time(1)}", [0.5, 0.1], 1, source=1, inside=DISK, accuracy=1e-3, probes=[(0, 0)]
    )
    assert_met(flow.limits["probe_0"], np.full(2, exit_time(1)), 1e-3)  # it starts at its steady state
    later, earlier = evolve(1.0, [0.5, 0.1], 1, accuracy=1e-3).limits["integral"].value
    assert later < earlier < 4


def test_a_probe_whose_value_is_zero_counts_by_the_size_of_the_solution():
    s = solve("x", 1.0, inside=DISK, accuracy=1e-3, probes=[(0, 0.3)])
    assert s.converged and abs(s.limits["probe_0"].value) < 1e-12 and len(s.x) < 128


def test_functions_and_labelled_arrays_are_refined_like_expressions():
    options = {"beta": 1, "inside": DISK, "accuracy": 1e-3}
    stepped = solve("x > 0.123", **options).limits["integral"]
    assert solve(lambda x, y: 1.0 * (x > 0.123), **options).limits["integral"].value == pytest.approx(
        stepped.value, 1e-5
    )
    x = np.linspace(-1, 1, 5)
    tilted = xarray.DataArray(2 + x[:, None] + 0 * x, coords={"x": x, "y": x})
    assert_met(solve(tilted, **options).limits["integral"], 2 * exit_time(1) * math.pi / 1.5, 1e-3)


def test_the_first_mesh_suits_the_probes_and_the_tempering(monkeypatch):
    solved, original = [], Case.solve
    monkeypatch.setattr(Case, "solve", lambda case, asked: solved.append(case.grid.nx) or original(case, asked))
    for options in ({"probes": [(0.93, 0)]}, {"lam": 30}):
        solved.clear()
        assert solve(1.0, 1.0, inside=DISK, accuracy=1e-2, **options).converged
        assert len(solved) == 4 and solved[-1] >= 256


@pytest.mark.parametrize(
    ("options", "words", "most_cells"),
    [
        ({"accuracy": 1e-8, "max_unknowns": 20000}, "solver.max_unknowns is 2e+04", 128),
        ({"accuracy": 1e-13}, "the solver's own error", 512),
        ({"accuracy": 1e-6, "rtol": 1e-4}, "lower solver.rtol", 512),
        ({"accuracy": 1e-9, "rtol": 1e-13, "inside": None, "polygon": L_SHAPE}, "shrinks about", 512),
    ],
)
def test_what_is_out_of_reach_stops_early_and_keeps_its_best(options, words, most_cells):
    s = solve(1.0, 1.0, **{"inside": DISK} | options)
    assert not s.converged and words in s.message and re.search(r"it has [\d.]+ digits", s.message)
    assert len(s.x) < most_cells and s.limits["integral"].value == pytest.approx(s.integral, 1e-3)


def test_one_hopeless_probe_does_not_spoil_the_others():
    s = solve(1.0, 1.0, inside=DISK, accuracy=1e-5, probes=[(1 - 1e-7, 0), (0, 0)])
    assert not s.converged and "u(0.9999999, 0)" in s.message and s.limits["probe_0"].refusal == "near_boundary"
    assert_met(s.limits["probe_1"], exit_time(1), 1e-5)


def test_it_stops_for_memory_and_for_a_solver_that_does_not_converge(monkeypatch):
    s = solve(1.0, 1.9, inside=DISK, accuracy=1e-3, max_iterations=60, preconditioner="none")
    assert not s.converged and "raise max_iterations" in s.message and s.residual < 1e-8
    monkeypatch.setattr("tflap_hpc.api.solving.free_for_one_process", lambda: 1e6)
    s = solve(1.0, 1.0, inside=DISK, accuracy=2e-8)
    assert not s.converged and "of memory" in s.message and len(s.x) == 511


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"h": 1 / 8}, "not both"),
        ({"accuracy": None}, "give either"),
        ({"accuracy": 5}, "like 1e-5"),
        ({"probes": [1, 2, 3]}, "not points"),
        ({"source": np.ones((7, 7))}, "only one mesh"),
        ({"inside": np.ones((7, 7), bool)}, "only one mesh"),
        ({"inside": DISK, "scheme": "central"}, "leave out the scheme"),
        ({"scheme": "central", "domain": ((0, 1), (0, 2**0.5))}, "simple ratio"),
        ({"max_unknowns": 5}, "no mesh was solved"),
    ],
)
def test_what_cannot_be_refined_is_refused(options, words):
    with pytest.raises(TflapError, match=words):
        solve(**{"source": 1.0, "beta": 1, "accuracy": 1e-3} | options)


def test_another_scheme_is_refined_on_a_rectangle_and_one_mesh_gives_no_limit():
    central, fitted = (solve(1.0, 1, accuracy=1e-3, scheme=name).limits["integral"] for name in ("central", "fitted"))
    assert abs(central.value - fitted.value) < central.uncertainty + fitted.uncertainty
    assert solve(1.0, 1, h=1 / 8).limits["integral"].refusal == "short"


def test_it_loads_neither_mpi_nor_hdf5():
    code = "import sys, tflap_hpc; tflap_hpc.solve(1, 1, accuracy=0.01); print({'mpi4py', 'h5py'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
