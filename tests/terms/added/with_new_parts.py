"""test_new_parts.py runs these in a process that has loaded new_parts.py first."""

import math
import re
import shutil

import h5py
import numpy as np
import pytest
from driving import OUT, ROOT, job_file, tflap

from tflap_hpc import open_results, run_job, solve
from tflap_hpc.analysis.figures.canvas import Choices
from tflap_hpc.analysis.figures.kinds import figures


def drawn(kind):
    with open_results(OUT) as results:
        return next(figures(results, [kind], Choices()))[1].axes[0]


def limit_in_the_table(quantity):
    line = next(line for line in tflap("table", OUT).stdout.splitlines() if quantity in line)
    return map(float, re.search(r"(\S+) ± (\S+)", line).groups())


def test_a_term_that_is_not_symmetric_and_keeps_the_mirrors():
    job_file(
        "problems: {p: {exact: (1 - x^2)^4 * (1 - y^2)^4 * (1 + y), mixing: 0.1 + x^2/4}}\n"
        "sweep: {problem: p, scheme: central, beta: 1.2, h: [1/4, 1/8, 1/16]}"
    )
    assert "time:" in tflap("plan").stdout
    assert [run_job("job.yaml").solved for _ in range(2)] == [3, 0]
    assert float(tflap("table", OUT).stdout.splitlines()[-1].split()[-2]) == pytest.approx(2, abs=0.1)
    errors = drawn("convergence").lines[0].get_ydata()
    assert min(errors) == pytest.approx(max(errors) / 16, rel=0.2)
    with open_results(OUT) as results:
        case = results[-1]
        assert case.has_mixing and case.preconditioner == "multigrid" and "mixing = 0.1 + x^2/4" in case.definition
    assert "mixing needs the scheme central" in tflap("run", "--set", "sweep.scheme=fitted", status=2).stderr
    options = {"beta": 1.2, "h": 1 / 16, "scheme": "central", "mixing": lambda x, y: 0.1 + x**2 / 4}
    np.testing.assert_allclose(solve("1 + y", **options).u, solve("1 + y", symmetry=False, **options).u, atol=1e-9)


def test_a_term_with_a_velocity_is_fitted_stored_and_drawn():
    """A rotation does not change the exit time from the disk."""
    job_file(
        "problems: {p: {source: 1, swirl: 2, inside: x^2 + y^2 < 1}}\n"
        "sweep: {problem: p, beta: 1, accuracy: 1e-2}\nprobes: [[0, 0]]"
    )
    run_job("job.yaml")
    value, bar = limit_in_the_table("(0, 0)")
    assert abs(value - 2 / math.pi) < bar < 1e-2
    assert drawn("solution").patches  # the streamlines' arrows
    with open_results(OUT) as results:
        case = results[-1]
        same = solve(1, 1, h=case.h, scheme="fitted", drift=("-2*y", "2*x"), inside="x^2 + y^2 < 1")
        assert case.at(0.99, 0) == pytest.approx(same.at(0.99, 0), rel=1e-6)


def test_an_isotropic_kernel_serves_fitted_and_exterior_data():
    """The operator multiplies a wave by its symbol."""
    job_file(
        "problems: {p: {jumps: relativistic, inside: x^2 + y^2 < 1, exterior: cos(2*x),\n"
        "  source: ((4 + lambda^2)^(beta/2) - lambda^beta)*cos(2*x)}}\n"
        "sweep: {problem: p, beta: 1.2, lambda: 0.7, accuracy: 1e-2}\nprobes: [[0.25, 0]]"
    )
    assert [run_job("job.yaml").solved > 0 for _ in range(2)] == [True, False]
    value, bar = limit_in_the_table("(0.25, 0)")
    assert abs(value - math.cos(0.5)) < bar < 2e-3
    assert drawn("solution").images[0].get_array().max() == pytest.approx(1, abs=2e-3)
    with open_results(OUT) as results:
        assert results[-1].jumps == "relativistic" and "jumps = relativistic" in results[-1].definition
        assert results[-1].at(0.99, 0) == pytest.approx(math.cos(1.98), abs=2e-3)


def test_its_profile_is_found_from_its_symbol():
    """As λ → 0 it is the fractional Laplacian."""
    s = solve(1, 1, 1e-9, jumps="relativistic", inside="x^2 + y^2 < 1", h=1 / 32, scheme="fitted")
    assert s.at(0, 0) == pytest.approx(2 / math.pi, rel=2e-4)


def test_a_kernel_that_is_not_isotropic():
    """Its first eigenvalue on the square is twice that of the interval, which Kulczycki et al. (2010) give."""
    job_file(
        "problems: {p: {jumps: cross, eigenvalues: 1}}\n"
        "sweep: {problem: p, beta: 1, scheme: central, h: [1/8, 1/16, 1/32, 1/64]}"
    )
    run_job("job.yaml")
    value, bar = limit_in_the_table("eigenvalue 0")
    assert abs(value - 2 * 1.1577738836977) < bar < 2e-3
    assert drawn("modes").get_title().startswith("eigenvalue 0 = 2.315")
    refusal = tflap("run", "--set", "sweep.scheme=fitted", status=2).stderr
    assert "`fitted` cannot take `jumps: cross`; use central or spectral" in refusal
    job_file("problems: {p: {jumps: cross, exterior: 1}}\nsweep: {problem: p, beta: 1, scheme: central, h: 1/8}")
    assert "exterior data needs isotropic jumps" in tflap("run", status=2).stderr


def test_an_older_file_opens_and_a_new_one_has_a_new_version():
    shutil.copy(ROOT / "tests/fixtures/format-5-terms.h5", "old.h5")
    with open_results("old.h5") as old:
        assert set(old["jumps"]) == {"isotropic"} and not old["has_swirl"].any()
    run_job(job_file("sweep: {problem: exit_time, beta: 1, h: 1/4}"), "old.h5")
    with h5py.File("old.h5") as file:
        assert file.attrs["format_version"] == 8 and len(file["summary/has_mixing"]) > 1
