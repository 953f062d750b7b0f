"""The τ preconditioner: the inverse of the matrix nearest the operator that sine transforms diagonalise.

Its eigenvalues are Σ w[|i|, |j|] cos(i θx) cos(j θy) at θ = kπ/N, for 0 < k < N. They vary slowly in
log k, so they are summed at a few dozen k along each axis and their reciprocals interpolated, which
is good to about 1% and keeps the matrix positive definite. The spectrum is then a product of thin
factors, so the one transform that has the mesh's own, possibly prime, length is cheap.
"""

import copy
import math
from functools import lru_cache

import numpy as np

from ..grid import Array
from .multiplier import Basis, Multiplier, staggered
from .parity import Parity, half_size
from .transforms import is_fast

_SAMPLE_RATIO = 1.15
_SINGLE_PRECISION_UP_TO = 1e6  # condition number; past it, float32 noise costs iterations


class Tau:
    def __init__(self, weights: Array, threads: int = 1) -> None:
        self._cells = nx, ny = weights.shape[0] - 1, weights.shape[1] - 1
        self._threads = threads
        eigenvalues = _cosines(nx) @ weights @ _cosines(ny).T
        self._invert(np.maximum(np.abs(eigenvalues), 1e-15 * weights[0, 0]))

    def shifted(self, shift: float) -> "Tau":
        """For the operator plus so many times the identity."""
        other = copy.copy(self)
        other._invert(self._eigenvalues + shift)
        return other

    def _invert(self, eigenvalues: Array) -> None:
        self._eigenvalues = eigenvalues
        self.scale = eigenvalues.min()  # what is applied is this times the inverse, which keeps float32 in range
        self._inverse = self.scale / eigenvalues
        self._dtype = np.float32 if self._inverse.min() > 1 / _SINGLE_PRECISION_UP_TO else np.float64

    def on(self, parity: Parity) -> Multiplier:
        (x, along_x), (y, along_y) = map(_axis, self._cells, parity)
        spectrum = staggered(y.length, x.length, self._dtype)
        factors = (along_y @ self._inverse.T).astype(self._dtype), along_x.T.astype(self._dtype)
        np.matmul(*factors, out=spectrum[:, : x.length])
        return Multiplier(x, y, spectrum, self._threads)


def sample_count(cells: int) -> int:
    return 2 + int(math.log(cells) / math.log(_SAMPLE_RATIO))


def _samples(cells: int) -> Array:
    return np.unique(np.round((cells - 1.0) ** np.linspace(0, 1, sample_count(cells))))


@lru_cache(maxsize=8)
def _cosines(cells: int) -> Array:
    cosines = 2 * np.cos(np.outer(_samples(cells), np.arange(cells + 1) * (np.pi / cells)))
    cosines[:, [0, -1]] /= 2
    return cosines


@lru_cache(maxsize=16)
def _axis(cells: int, odd: bool) -> tuple[Basis, Array]:
    """A basis for one axis, and the matrix that takes values at the sampled k to its spectrum."""
    samples, modes = _samples(cells), np.arange(2 if odd else 1, cells, 2)
    hats = np.array([np.interp(modes, samples, unit) for unit in np.eye(len(samples))]).T
    size = half_size(cells - 1, odd)
    if is_fast(cells):
        forward, inverse = (1, 1) if odd else (3, 2)
        return Basis(size, size, odd, forward, inverse, not odd), hats / cells
    # The mesh has no fast transform of its own. On one parity the inverse is a convolution too,
    # and that can be padded to a fast length.
    from scipy.fft import dct  # loading it takes a tenth of a second

    basis = Basis.padded(cells - 1, odd)
    spectrum = np.zeros((cells + 1, len(samples)))
    spectrum[modes] = hats
    kernel = dct(spectrum, 1, axis=0)[: cells - 1] / cells
    return basis, dct(kernel, 3, n=basis.length, axis=0) / (2 * basis.length)
