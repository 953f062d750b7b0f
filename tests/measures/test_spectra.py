"""Several eigenvalues with a drift, and the quasi-stationary density."""

import numpy as np
import pytest

from tflap_hpc import eigenmodes, evolve
from tflap_hpc.api.arguments import posed
from tflap_hpc.api.options import with_defaults
from tflap_hpc.equations.discrete.assembly import discretise
from tflap_hpc.equations.eigen import Eigen
from tflap_hpc.equations.interface import Case, SolveOptions
from tflap_hpc.problems.problem import ZERO, Problem

DISK = {"inside": "x^2 + y^2 < 1"}
WELLS = {"drift": ("x - x^3", "-y"), "intensity": 0.1, "domain": ((-2, 2), (-1, 1))}


@pytest.mark.parametrize(
    ("count", "options"),
    [
        (7, WELLS),
        (6, {"drift": ("30*y", "-30*x"), **DISK}),
        (5, {"drift": ("-x", "-y"), "symmetry": False, **DISK}),
        (5, {"drift": ("y", "-x - y/2"), "jumps": "axes", "intensity": (0, 0.2)}),
        (4, {"drift": (2, 1), "potential": "-9 + x"}),
        (24, {"drift": ("2*y - x", "-2*x"), "intensity": "1 + x/2"}),
    ],
    ids=["two wells", "a fast rotation", "double values", "an oscillator", "a negative potential", "many"],
)
def test_they_are_the_leftmost_of_the_dense_matrix(count, options):
    options = options | {"h": 1 / 10, "scheme": "fitted"}
    case = Case(*posed(Problem("", ZERO), Eigen(count), (1.3, 0, 2), with_defaults(options)))
    dense = np.sort(np.linalg.eigvals(discretise(case, SolveOptions())._matrix.dense()))[:count]
    answer = case.solve(SolveOptions(symmetry=options.get("symmetry", True)))
    found = {
        name: [each.value for key, each in answer.quantities.items() if key.quantity == name]
        for name in ("eigenvalue", "frequency")
    }
    assert answer.solution.converged
    np.testing.assert_allclose(found["eigenvalue"], dense.real, rtol=1e-6)
    np.testing.assert_allclose(found["frequency"], np.abs(dense.imag), atol=1e-5)


def test_a_rotation_adds_imaginary_parts_and_changes_nothing_else():
    """Without it the values are known to more digits, and belong to e^{imφ} with m = 0, ±1, ±2 and 0."""
    still = eigenmodes(6, 1.5, accuracy=1e-4, **DISK).limits
    turning = eigenmodes(6, 1.5, drift=("5*y", "-5*x"), accuracy=1e-2, **DISK)
    assert turning.converged
    for k, m in enumerate([0, 1, 1, 2, 2, 0]):
        real, imaginary = turning.limits[f"eigenvalue_{k}"], turning.limits[f"frequency_{k}"]
        assert (
            abs(real.value - still[f"eigenvalue_{k}"].value) < real.uncertainty + still[f"eigenvalue_{k}"].uncertainty
        )
        assert abs(imaginary.value - 5 * m) <= imaginary.uncertainty
    assert abs(np.vdot(turning.modes[1], turning.modes[2])) < 1e-2 * np.vdot(turning.modes[1], turning.modes[1])


def test_a_frequency_is_refused_if_its_real_part_ties_with_another():
    """In the whole plane, this spiral has 2 and 2 ± 2i."""
    options = {"drift": ("y - x", "-x - y"), "intensity": 0.03, "accuracy": 1e-2, "max_unknowns": 5e3}
    found = eigenmodes(4, 2, **options).limits
    assert abs(found["frequency_1"].value - 1) <= found["frequency_1"].uncertainty
    assert found["frequency_3"].refusal == "tie" and found["eigenvalue_3"].value == pytest.approx(2, rel=0.02)


def test_a_double_wells_second_is_its_rate_of_switching():
    """The odd part of a density decays at that rate in the end."""
    found = eigenmodes(2, 1.5, accuracy=1e-2, **WELLS).limits
    odd = evolve("x", [8, 12], 1.5, accuracy=1e-2, probes=[(1, 0)], **WELLS).limits["probe_0"].value
    assert found["eigenvalue_1"].value == pytest.approx(np.log(odd[0] / odd[1]) / 4, rel=0.01)
    assert found["frequency_1"].value == 0


@pytest.mark.slow
def test_the_quasi_stationary_density_is_what_a_density_comes_to():
    options = {"beta": 1.5, "drift": ("0.5 - x + y", "-y"), "intensity": 0.3, "forward": True, "accuracy": 3e-3}
    probes = [(0.2, 0.1), (-0.5, 0.3)]
    found, late = eigenmodes(1, probes=probes, **options), evolve(1, [9], probes=probes, **options).limits
    backward = eigenmodes(1, **options | {"forward": False}).limits["eigenvalue_0"]
    assert found.limits["integral"].value == pytest.approx(1) and found.modes[0].min() >= 0
    assert found.limits["eigenvalue_0"].value == pytest.approx(backward.value, rel=3e-3)
    for name in ("probe_0", "probe_1"):
        assert found.limits[name].value == pytest.approx(late[name].value[0] / late["integral"].value[0], rel=5e-3)


def test_too_few_iterations_are_reported():
    found = eigenmodes(4, 1.5, h=1 / 16, scheme="fitted", max_iterations=2, **WELLS)
    assert not found.converged and "raise max_iterations" in found.message
