import numpy as np
import pytest
import scipy.signal
import scipy.sparse.linalg

from tflap_hpc import TemperedLaplacian, solve
from tflap_hpc.numerics.mesh.grid import SQUARE, Grid
from tflap_hpc.numerics.operators.toeplitz import Toeplitz
from tflap_hpc.numerics.solvers import tau

pytestmark = pytest.mark.usefixtures("fft_library")

MESHES = [(2, 2), (3, 3), (2, 5), (8, 8), (9, 9), (14, 14), (10, 7), (23, 16)]


def arguments(nx, ny, **more):
    return {"beta": 1.3, "lam": 0.5, "h": 0.1, "domain": ((0, nx / 10), (1, 1 + ny / 10))} | more


def dense(A):
    i, j = np.divmod(np.arange(A.shape[0]), A.grid.shape[1])
    return A.weights[abs(i[:, None] - i), abs(j[:, None] - j)]


def convolved(A, u):
    rows, columns = (np.abs(np.arange(1 - n, n)) for n in u.shape)
    return scipy.signal.fftconvolve(u, A.weights[np.ix_(rows, columns)], "same")


def noise(*shape):
    return np.random.default_rng(1).normal(size=shape)


@pytest.mark.parametrize(("nx", "ny"), MESHES)
def test_product_matches_the_dense_matrix(nx, ny):
    A = TemperedLaplacian(**arguments(nx, ny))
    B, v = dense(A), noise(A.shape[0], 3)
    for vector in (v, v[:, 0], v[:, 0] + 1j * v[:, 1], np.ones(A.shape[0], int)):
        np.testing.assert_allclose(A @ vector, B @ vector, atol=1e-13 * B[0, 0])
    np.testing.assert_allclose(A.T @ v, B @ v, atol=1e-13 * B[0, 0])


@pytest.mark.parametrize(("nx", "ny", "threads"), [(700, 333, 1), (1018, 801, 2), (800, 800, 3)])
def test_blocked_and_threaded_product_matches_a_convolution(nx, ny, threads):
    A, u = TemperedLaplacian(**arguments(nx, ny, threads=threads)), noise(nx - 1, ny - 1)
    np.testing.assert_allclose(A.apply(u), convolved(A, u), atol=1e-13 * A.weights[0, 0])
    np.testing.assert_array_equal(A.apply(u), TemperedLaplacian(**arguments(nx, ny)).apply(u))


@pytest.mark.parametrize(("nx", "ny"), MESHES)
@pytest.mark.parametrize("scheme", ["bilinear", "spectral"])
@pytest.mark.parametrize("preconditioner", ["tau", "none"])
def test_solution_matches_a_dense_solve(nx, ny, scheme, preconditioner):
    B, f = dense(TemperedLaplacian(**arguments(nx, ny, scheme=scheme))), noise(nx - 1, ny - 1)
    s = solve(f, **arguments(nx, ny, scheme=scheme), preconditioner=preconditioner)
    np.testing.assert_allclose(s.u.ravel(), np.linalg.solve(B, f.ravel()), atol=1e-9 * np.abs(s.u).max())
    assert s.residual == pytest.approx(np.linalg.norm(B @ s.u.ravel() - f.ravel()) / np.linalg.norm(f), abs=1e-14)
    assert s.converged and s.residual <= 1e-10
    assert s.residuals[0] == 1 and len(s.residuals) == s.iterations + 1


@pytest.mark.parametrize("source", ["1", "x", "y", "x*y", "exp(x)", "exp(x + y/2)", "1 + 1e-8*x*y", "1 + 1e-13*x"])
@pytest.mark.parametrize("cells", [32, 37, 34])
@pytest.mark.parametrize("inside", [None, "x^2 + y^2 < 0.9"])
def test_parity_classes_agree_with_the_whole_mesh(source, cells, inside):
    common = {"beta": 1.5, "lam": 0.5, "h": 2 / cells, "inside": inside}
    fast, general = solve(source, **common), solve(source, **common, symmetry=False, rtol=1e-13)
    np.testing.assert_allclose(fast.u, general.u, atol=2e-10 * np.abs(general.u).max())


def test_one_asymmetric_value_is_not_overlooked():
    A, f = TemperedLaplacian(1.2, h=1 / 200), np.ones((399, 399))
    f[391, 2] += 1e-4
    assert np.abs(convolved(A, solve(f, 1.2, h=1 / 200, rtol=1e-11).u) - f).max() < 1e-8


@pytest.mark.parametrize("inside", ["x^2 + y^2 < 0.7", "x + y < 0.3", "(abs(y) < 0.5) & (x > -0.2)"])
def test_a_shape_matches_the_dense_submatrix(inside):
    s = solve("2 + x", 1.1, 0.3, h=1 / 10, inside=inside)
    keep = s.u.ravel() != 0
    B, f = dense(TemperedLaplacian(1.1, 0.3, h=1 / 10)), np.repeat(2 + s.x, len(s.y))
    assert 50 < keep.sum() < 300
    np.testing.assert_allclose(s.u.ravel()[keep], np.linalg.solve(B[np.ix_(keep, keep)], f[keep]), rtol=1e-8)


@pytest.mark.parametrize("cells", [256, 251, 254])
@pytest.mark.parametrize(("beta", "lam"), [(0.01, 0), (0.5, 100), (1.5, 0.5), (1.99, 0)])
def test_tau_needs_few_iterations_in_either_precision(cells, beta, lam, monkeypatch):
    single = solve("exp(x + y/2)", beta, lam, h=2 / cells)
    monkeypatch.setattr(tau, "_SINGLE_PRECISION_UP_TO", 0.5)
    double = solve("exp(x + y/2)", beta, lam, h=2 / cells)
    assert single.converged and single.iterations <= min(13, double.iterations + 1)
    np.testing.assert_allclose(single.u, double.u, rtol=1e-7)


def test_plain_cg_takes_as_many_steps_as_scipys():
    A, steps = TemperedLaplacian(1.5, 0.5, h=1 / 32), []
    scipy.sparse.linalg.cg(A, np.ones(A.shape[0]), rtol=1e-10, callback=steps.append)
    assert solve(1, 1.5, 0.5, h=1 / 32, preconditioner="none").iterations == pytest.approx(len(steps), abs=2)


@pytest.mark.parametrize("scale", [0, 1e-300, 1e-30, 1e30, 1e300])
def test_the_size_of_the_source_does_not_matter(scale):
    s = solve(scale, 1.5, h=1 / 16)
    assert s.converged
    np.testing.assert_allclose(s.u, scale * solve(1, 1.5, h=1 / 16).u, rtol=1e-9)


def test_the_rounding_floor_counts_as_converged_and_a_lack_of_iterations_does_not():
    floor = solve(1, 1.9, h=1 / 64, rtol=1e-30)
    assert floor.converged and "rounding floor" in floor.message and floor.residual < 1e-11 and floor.iterations < 30
    short = solve(1, 1.9, h=1 / 64, max_iterations=2)
    assert not short.converged and short.iterations == 2 and "max_iterations" in short.message


@pytest.mark.parametrize("shape", [(1, 1), (1, 6), (7, 4), (31, 50)])
def test_the_unsplit_product_is_the_convolution(shape):
    random = np.random.default_rng(0)
    weights, u, out = random.random((shape[0] + 2, shape[1] + 2)), random.random(shape), np.empty(shape)
    Toeplitz(weights, Grid.on(SQUARE, [size + 1 for size in shape]), 1).unsplit()(u, out)
    rows, columns = (np.abs(np.arange(1 - nodes, nodes)) for nodes in shape)
    np.testing.assert_allclose(out, scipy.signal.convolve2d(u, weights[np.ix_(rows, columns)], "same"), rtol=1e-12)
