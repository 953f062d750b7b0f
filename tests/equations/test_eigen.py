import numpy as np
import pytest
from driving import OUT, job_file, tflap
from solved import DISK, L_SHAPE, dense, on_the_disk

from benchmarks import disk
from tflap_hpc import TflapError, eigenmodes, open_results, solve
from tflap_hpc.equations.discrete import fitting


def test_the_reference_has_the_known_values():
    np.testing.assert_allclose(
        disk.eigenvalues(1, 6)[[0, 2, 4, 5]], [2.00611903, 3.45333474, 4.76833905, 5.12529545], atol=1e-8
    )


@pytest.mark.slow
@pytest.mark.parametrize("beta", [0.5, 1, 1.7])
def test_the_first_six_of_the_disk(beta):
    table = on_the_disk("eigenvalues: 6", beta).quantities
    limits, uncertainties = (table[name][table["quantity"] == "eigenvalue"] for name in ("extrapolated", "uncertainty"))
    errors = np.abs(limits - disk.eigenvalues(beta, 6))
    assert (errors < 2e-7 * limits).all() and (errors < uncertainties).all() and (uncertainties < 1e-5 * limits).all()


@pytest.mark.parametrize("scheme", ["bilinear", "central", "spectral"])
@pytest.mark.parametrize(
    ("inside", "count", "cells"),
    [
        (None, 13, 20),
        (None, 9, 4),
        ("x < 0 or y < 0", 7, 21),
        ("abs(y) < 0.2", 12, 30),  # the odd classes have no part in these
        ("abs(abs(x) - 0.6) < 0.3 and abs(abs(y) - 0.6) < 0.3", 5, 30),  # four pieces, and clusters of four
    ],
)
def test_none_is_missed_and_repeated_ones_are_repeated(scheme, inside, count, cells):
    options = {"beta": 1.3, "lam": 2, "h": 2 / cells, "scheme": scheme}
    found = eigenmodes(count, inside=inside, **options)
    mask = solve(1, inside=inside, **options).u != 0
    matrix = dense(mask, **options)
    np.testing.assert_allclose(found.values, np.linalg.eigvalsh(matrix)[:count], rtol=1e-10)
    vectors = found.modes[:, mask].T * 2 / cells
    np.testing.assert_allclose(vectors.T @ vectors, np.eye(count), atol=1e-7)
    residuals = np.linalg.norm(matrix @ vectors - found.values * vectors, axis=0) / found.values
    np.testing.assert_allclose(found.residuals, residuals, atol=1e-12)
    assert found.converged and residuals.max() <= 1e-8


@pytest.mark.parametrize("beta", [0.1, 1.9])
def test_modes_have_unit_norm_and_the_same_sign_on_every_mesh(beta):
    coarse, fine = (eigenmodes(3, beta, h=h, scheme="fitted", polygon=L_SHAPE) for h in (1 / 16, 1 / 32))
    np.testing.assert_allclose(np.square(fine.modes).sum(axis=(1, 2)) / 32**2, 1)
    np.testing.assert_allclose(coarse.at(-0.6, 0.4), fine.at(-0.6, 0.4), atol=0.05)
    assert fine.converged and fine.modes[0].min() >= 0


def test_a_disk_off_the_middle_keeps_its_nearly_equal_pairs():
    found = eigenmodes(4, 1, h=1 / 32, scheme="fitted", inside="(x - 0.03)^2 + (y - 0.05)^2 < 0.81")
    assert found.converged
    np.testing.assert_allclose(found.values * 0.9, disk.eigenvalues(1, 4), rtol=2e-3)


def test_too_few_iterations_are_admitted():
    job_file("problems: {p: {eigenvalues: 3}}\nsweep: {problem: p, beta: 1, h: 1/16}\nsolver: {max_iterations: 3}")
    assert "raise max_iterations" in tflap("run", status=1).stdout
    case = open_results(OUT)[0]
    assert case.status == "not_converged" and case.mode_residuals.max() == case.residual > 1e-8
    np.testing.assert_array_equal(case.u, case.modes[0])


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ("eigenvalues: 101", "from 1 to 100"),
        ("eigenvalues: 2.5", "whole number"),
        ("eigenvalues: 2, source: 1", "does not go with"),
        ("eigenvalues: 20, inside: x^2 + y^2 < 0.2", "leaves 9 node(s)"),
    ],
)
def test_what_cannot_work_is_refused_when_the_job_is_read(keys, complaint):
    job_file(f"problems: {{p: {{{keys}}}}}\nsweep: {{problem: p, beta: 1, h: 1/4}}")
    assert complaint in tflap("run", status=2).stderr


def test_an_argument_that_does_not_apply_is_refused():
    with pytest.raises(TflapError, match="'exterior' does not apply"):
        eigenmodes(2, 1, h=1 / 4, exterior=1, **DISK)


def test_sixteen_equal_islands_converge():
    found = eigenmodes(16, 1.5, 60, h=1 / 16, scheme="central", inside="hypot(x % 0.5 - 0.25, y % 0.5 - 0.25) < 0.2")
    assert found.converged and found.residual < 1e-8 and np.ptp(found.values) < 1e-2 * found.values[0]


@pytest.mark.slow
def test_thirty_clustered_values_converge():
    table = on_the_disk("eigenvalues: 30", 0.05, "[1/8, 1/16, 1/32, 1/64]").quantities
    last = (table["quantity"] == "eigenvalue") & (table["index"] == 29)
    assert abs(table["extrapolated"][last] - 1.1274996) < table["uncertainty"][last] < 1e-3


def test_a_mode_stays_with_its_value_when_the_correction_moves_the_first(monkeypatch):
    options = {
        "h": 1 / 16,
        "scheme": "fitted",
        "inside": "hypot(x + 0.5, y) < 0.4 or hypot(x - 0.5, y) < 0.37",
        "lam": 30,
    }
    plain = eigenmodes(2, 0.5, **options)
    monkeypatch.setattr(fitting, "fitted_excess_mass", lambda case: 1.0 * (case.system_grid.x[:, None] > 0))
    swapped = eigenmodes(2, 0.5, **options)
    assert swapped.values[0] < 0.7 * plain.values[0]
    np.testing.assert_allclose(swapped.modes, plain.modes[::-1], atol=1e-12)
