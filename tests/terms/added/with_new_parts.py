"""test_new_parts.py runs these in a process that has loaded new_parts.py first."""

import math
import re
import shutil

import h5py
import numpy as np
import pytest
from driving import OUT, ROOT, job_file, tflap

from tflap_hpc import TflapError, eigenmodes, open_results, run_job, solve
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
    assert float(tflap("table", OUT).stdout.splitlines()[-2].split()[-2]) == pytest.approx(2, abs=0.1)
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


def test_a_convolution_feels_exterior_data():
    """A hop by 1/4 multiplies the wave cos(2x) by 2 - 2 cos(1/2)."""
    source = "(2^beta + 3*(2 - 2*cos(0.5)))*cos(2*x)"
    s = solve(source, 1.2, exterior="cos(2*x)", hopping=3, h=1 / 16, scheme="central")
    np.testing.assert_allclose(s.u, np.cos(2 * s.x)[:, None] + 0 * s.y, atol=2e-3)


def test_a_kernel_brings_its_own_parameter_to_a_sweep_a_table_and_a_figure():
    """The operator multiplies a wave by its symbol, so with `fitted` and exterior data u is (1 + s) cos(2x)."""
    job_file(
        "problems: {p: {parameters: {s: 0}, jumps: two_masses, share: s, inside: x^2 + y^2 < 1,\n"
        "  define: {light: (4 + lambda^2)^(beta/2) - lambda^beta,\n"
        "    heavy: (4 + 9*lambda^2)^(beta/2) - (3*lambda)^beta},\n"
        "  exterior: (1 + s)*cos(2*x), source: ((1 - s)*light + s*heavy)*(1 + s)*cos(2*x)}}\n"
        "sweep: {problem: p, beta: 1.2, lambda: 0.7, s: [0, 0.4, 0.8], accuracy: 1e-2}\nprobes: [[0.25, 0]]"
    )
    assert [run_job("job.yaml").solved > 0 for _ in range(2)] == [True, False]
    true = np.array([1, 1.4, 1.8]) * math.cos(0.5)
    table = tflap("table", OUT, "--where", "quantity=probe").stdout
    values, bars = np.array(re.findall(r"(\S+) ± (\S+)", table), float).T
    assert np.all(abs(values - true) < bars) and bars.max() < 4e-3
    np.testing.assert_allclose(drawn("values").lines[0].get_xydata().T, [[0, 0.4, 0.8], true], atol=4e-3)
    with open_results(OUT) as results:
        assert sorted(set(results["share"])) == [0, 0.4, 0.8] and set(results["scheme"]) == {"fitted"}
        assert "jumps = two_masses, share = s" in results[-1].definition
        assert results[-1].at(0.99, 0) == pytest.approx(1.8 * math.cos(1.98), abs=4e-3)


def test_the_parameter_is_checked_and_is_an_argument():
    job_file("problems: {p: {source: 1, share: 0.5}}\nsweep: {problem: p, beta: 1, lambda: 1, h: 1/8}")
    assert "add `jumps: two_masses`" in tflap("run", status=2).stderr
    with pytest.raises(TflapError, match="share = 2 is out of range"):
        solve(1, 1, 1, jumps="two_masses", share=2, h=1 / 8)
    assert "The weight of the heavier mass" in solve.__doc__


def test_its_profile_is_found_from_its_symbol():
    """As λ → 0 it is the fractional Laplacian."""
    s = solve(1, 1, 1e-9, jumps="two_masses", share=0.5, inside="x^2 + y^2 < 1", h=1 / 32, scheme="fitted")
    assert s.at(0, 0) == pytest.approx(2 / math.pi, rel=2e-4)


def test_a_kernel_along_the_axes_with_a_parameter():
    """On the square, the first eigenvalue is the sum of one for each axis."""
    job_file(
        "problems: {p: {jumps: tempered_along_y, lambda_y: 2, eigenvalues: 1}}\n"
        "sweep: {problem: p, beta: 1, accuracy: 1e-3}"
    )
    run_job("job.yaml")
    value, bar = limit_in_the_table("eigenvalue 0")
    along_y = eigenmodes(1, 1, 2, jumps="axes", accuracy=1e-4).limits["eigenvalue_0"].value / 2
    assert abs(value - 1.1577738836977 - along_y) < bar < 2e-3  # Kulczycki et al. (2010) give the first
    assert "`spectral` is for isotropic jumps" in tflap("run", "--set", "sweep.scheme=spectral", status=2).stderr


def test_an_older_file_opens_and_a_new_one_has_a_new_version():
    shutil.copy(ROOT / "tests/fixtures/format-5-terms.h5", "old.h5")
    with open_results("old.h5") as old:
        assert set(old["jumps"]) == {"isotropic"} and not old["has_swirl"].any() and not old["share"].any()
    run_job(job_file("sweep: {problem: exit_time, beta: 1, h: 1/4}"), "old.h5")
    with h5py.File("old.h5") as file:
        assert file.attrs["format_version"] == 11 and len(file["summary/has_mixing"]) > 1
