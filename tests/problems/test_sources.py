import math

import h5py
import numpy as np
import pytest
from driving import job_file, tflap
from scipy.special import hyp1f1

from tflap_hpc import TflapError, open_results, run_job, solve
from tflap_hpc.job.reader import load_job
from tflap_hpc.numerics.kernels.tempered import Tempered
from tflap_hpc.numerics.mesh.grid import SQUARE, Grid
from tflap_hpc.problems.arrays.samples import FileKeys
from tflap_hpc.problems.arrays.source import ArrayData, ArraySource
from tflap_hpc.problems.bumps import bump_source
from tflap_hpc.problems.manufactured import manufactured_source
from tflap_hpc.problems.polar import polar_operator

FROM_FILE = "problems: {p: {source: {file: f.npy}}}\nsweep: {problem: p, beta: 1, h: 1/8}"


@pytest.mark.parametrize("power", [2, 3])
@pytest.mark.parametrize(("beta", "lam"), [(0.01, 0), (0.01, 1e-8), (1, 0.5), (1.99, 0), (1.99, 100), (0.5, 100)])
@pytest.mark.parametrize("cells", [15, 512])
def test_the_gaussian_mixture_matches_the_polar_quadrature(power, beta, lam, cells):
    grid = Grid.with_spacing(2 / cells)
    i, j = np.array([[0, 0, cells // 2, 3, -1], [0, cells // 2, cells // 2, -5, 2]])
    slow = polar_operator(
        lambda x, y: ((1 - x * x) * (1 - y * y)) ** power, Tempered(beta, lam), grid.box, grid.x[i], grid.y[j], 48
    )
    np.testing.assert_allclose(
        bump_source(power, Tempered(beta, lam), grid)[i, j], slow, rtol=0, atol=1e-10 * np.abs(slow).max()
    )


@pytest.mark.parametrize("beta", [0.3, 1.7])
def test_the_polar_quadrature_matches_the_closed_form_on_a_gaussian(beta):
    grid = Grid.with_spacing(1 / 4, ((-1.5, 2), (-1.25, 1.25)))
    f, error = manufactured_source(lambda x, y: np.exp(-20 * (x * x + y * y)), Tempered(beta), grid)
    exact = (
        80 ** (beta / 2) * math.gamma(1 + beta / 2) * hyp1f1(1 + beta / 2, 1, -20 * np.add.outer(grid.x**2, grid.y**2))
    )
    np.testing.assert_allclose(Tempered(beta, 0).constant() * f, exact, rtol=0, atol=1e-10 * exact.max())
    assert error < 1e-10


@pytest.mark.slow
def test_interpolating_the_quadrature_on_a_fine_mesh_loses_nothing():
    grid = Grid.with_spacing(1 / 150)
    f, _ = manufactured_source(lambda x, y: np.square((1 - x * x) * (1 - y * y)), Tempered(1.2, 0.5), grid)
    np.testing.assert_allclose(f, bump_source(2, Tempered(1.2, 0.5), grid), rtol=0, atol=1e-10 * f.max())


def test_a_rough_exact_solution_is_reported():
    assert "good to only" in solve(exact="max(0, 0.5 - x^2 - y^2)^2", beta=1.5, h=1 / 4).message


def test_an_own_exact_solution_converges_on_a_rectangle():
    job = """
    problems:
      mine: {exact: 'sin(pi*x/3)^4 * (y*(1 - y))^4 * (1 + beta*x)', domain: {x: [0, 3], y: [0, 1]}}
    sweep: {problem: mine, beta: 0.7, lambda: 1, scheme: central, h: [1/8, 1/16, 1/32]}
    """
    with open_results(run_job(job_file(job))) as results:
        assert results[-1].u.shape == (95, 31)
        assert results[-1].rate_error_linf == pytest.approx(2, abs=0.1)
        assert results[-1].error_linf < 1e-2 * results[-1].u_max


def test_a_source_that_is_not_finite_names_the_point_unless_that_is_outside_the_shape():
    job = "problems: {p: {source: 1/(x - 0.5)%s}}\nsweep: {problem: p, beta: 1, h: 1/4}"
    assert "inf at (x, y) = (0.5, -0.75)" in tflap("run", job_file(job % ""), status=1).stdout
    tflap("run", job_file(job % ", inside: x < 0.4"))


@pytest.mark.parametrize(("placement", "inset"), [("boundary", 0), ("interior", 1), ("cells", 0.5)])
@pytest.mark.parametrize("name", ["f.npy", "f.h5", "f.txt", "f.csv", "windows.csv"])
def test_arrays_are_placed_on_the_domain_and_interpolated(tmp_path, name, placement, inset):
    x, y = (length * (np.arange(n) + inset) / (n - 1 + 2 * inset) for length, n in ((2, 21), (1, 12)))
    data, path = 1 + x[:, None] * (3 + y), tmp_path / name
    if name == "f.npy":
        np.save(path, data)
    elif name == "f.h5":
        with h5py.File(path, "w") as file:
            file["deep/f"], file["x"] = data, x
    elif name == "windows.csv":
        path.write_text("".join(";".join(map(repr, row)) + ";\r\n" for row in data.tolist()) + ";;\r\n", "utf-16")
    else:
        np.savetxt(path, data, delimiter="," if name == "f.csv" else " ", header="a comment")
    grid = Grid.with_spacing(1 / 7, ((0, 2), (0, 1)))
    np.testing.assert_allclose(
        ArraySource.of(ArrayData.read(path, FileKeys()), placement, grid.box, None).on(grid),
        1 + grid.x[:, None] * (3 + grid.y),
    )


def test_a_pickled_array_is_never_loaded():
    np.save("f.npy", np.array([[print, 1], [2, 3]], dtype=object))
    assert "f.npy" in tflap("run", job_file(FROM_FILE), status=2).stderr


def test_data_is_found_beside_the_job_and_decides_the_id():
    job, ids = job_file(FROM_FILE, "elsewhere/job.yaml"), []
    for data in (np.ones((4, 4)), np.ones((4, 4), int), np.full((4, 4), 2.0)):
        np.save("elsewhere/f.npy", data)
        ids.append(load_job(job).cases[0].id)
    assert ids[0] == ids[1] != ids[2]
    with open_results(run_job(job)) as results:
        np.testing.assert_allclose(results[0].u, solve(2, 1, h=1 / 8).u, rtol=1e-9)


def test_data_that_changes_during_a_run_is_not_stored_under_the_old_id(tmp_path):
    np.save("f.npy", np.full((3, 3), 7.0))
    source = ArraySource.of(ArrayData.read(tmp_path / "f.npy", FileKeys()), "boundary", SQUARE, None)
    np.save("f.npy", np.zeros((3, 3)))
    with pytest.raises(TflapError, match="changed"):
        source.on(Grid.with_spacing(0.5))
