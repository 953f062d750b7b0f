"""The same linear system, solved with SciPy alone. The weights are given."""

import math
from collections.abc import Callable

import numpy as np
from scipy import fft
from scipy.interpolate import RectBivariateSpline
from scipy.linalg import lu_factor, lu_solve
from scipy.sparse.linalg import LinearOperator, cg


def product(weights: np.ndarray) -> LinearOperator:
    """The block-Toeplitz matrix, embedded in a circulant of twice the size and applied by rfft2."""
    n = len(weights) - 1
    m = n - 1
    wrapped = np.r_[0 : n + 1, n - 1 : 0 : -1]
    eigenvalues = fft.rfft2(weights[np.ix_(wrapped, wrapped)]).real.copy()

    def matvec(v: np.ndarray) -> np.ndarray:
        spectrum = fft.rfft2(v.reshape(m, m), (2 * n, 2 * n))
        spectrum *= eigenvalues
        return fft.irfft2(spectrum, (2 * n, 2 * n), overwrite_x=True)[:m, :m].ravel()

    return LinearOperator((m * m, m * m), matvec, dtype=float)


def tau(weights: np.ndarray) -> LinearOperator:
    eigenvalues = fft.dctn(weights, 1)[1:-1, 1:-1]

    def matvec(v: np.ndarray) -> np.ndarray:
        spectrum = fft.dstn(v.reshape(eigenvalues.shape), 1)
        spectrum /= eigenvalues
        return fft.idstn(spectrum, 1, overwrite_x=True).ravel()

    return LinearOperator((eigenvalues.size,) * 2, matvec, dtype=float)


def baseline(weights: np.ndarray, f: np.ndarray, preconditioned: bool) -> np.ndarray:
    u, info = cg(product(weights), f.ravel(), rtol=1e-10, M=tau(weights) if preconditioned else None)
    if info:
        raise RuntimeError("the baseline did not converge")
    return u.reshape(f.shape)


def true_residual(weights: np.ndarray, u: np.ndarray, f: np.ndarray) -> float:
    return float(np.linalg.norm(product(weights) @ u.ravel() - f.ravel()) / np.linalg.norm(f))


def dense_with_drift(weights: np.ndarray, drift: np.ndarray, h: float) -> np.ndarray:
    """The exit time, with upwind differences of first order in a dense matrix. The drift is bx + i by at the nodes."""
    size = len(drift)
    gaps, nodes = np.abs(np.arange(size)[:, None] - np.arange(size)), np.arange(size * size).reshape(size, size)
    matrix = weights[gaps[:, None, :, None], gaps[None, :, None, :]].reshape(size * size, -1)
    for along, places in ((drift.real / h, nodes), (drift.imag.T / h, nodes.T)):
        matrix[places, places] += np.abs(along)
        matrix[places[:-1], places[1:]] -= np.maximum(along[:-1], 0)
        matrix[places[1:], places[:-1]] += np.minimum(along[1:], 0)
    return lu_solve(lu_factor(matrix.T, overwrite_a=True), np.ones(len(matrix)), trans=1).reshape(size, size)


def dense_along_the_axes(beta: float, rates: tuple, drift: Callable, box: tuple, cells: int, point: tuple) -> float:
    """The exit time from a point, by fractional centred differences and by upwind ones of first order."""
    k, s = np.arange(cells - 2), beta / 2
    line = math.gamma(1 + beta) / math.gamma(1 + s) ** 2 * np.append(1, np.cumprod((k - s) / (k + 1 + s)))
    (x, across), (y, up) = (np.linspace(low, high, cells + 1, retstep=True) for low, high in box)
    weights = np.zeros((cells - 1, cells - 1))
    weights[:, 0] += rates[0] * across**-beta * line
    weights[0] += rates[1] * up**-beta * line
    along_x, along_y = drift(*np.meshgrid(x[1:-1], y[1:-1], indexing="ij"))
    u = dense_with_drift(weights, along_x / across + 1j * along_y / up, 1)
    return float(RectBivariateSpline(x[1:-1], y[1:-1], u)(*point)[0, 0])
