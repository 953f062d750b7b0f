"""The τ preconditioner of a Toeplitz matrix, which is diagonalised by the sine transforms of the second difference.

Its eigenvalues are the symbol Σ w[|i|, |j|] cos(i θx) cos(j θy) at θ = kπ/N, for 0 < k < N. They vary slowly in log k,
so they are summed at only a few dozen k along each axis, and their reciprocals are interpolated. That is good to about
1%, and keeps the matrix positive definite. The spectrum is then a product of thin factors, so the one transform that
has the mesh's own length is cheap, even if that length is prime. On a line, one cosine transform gives them all,
for a line that is lengthened until its transforms are fast.
"""

import copy
import math
from functools import lru_cache, reduce

import numpy as np

from ..arrays import Array
from ..linalg.basis import Basis
from ..linalg.cg import Apply
from ..linalg.line_product import SineMultiplier
from ..linalg.multiplier import Multiplier, staggered
from ..linalg.parity import Parity
from ..linalg.transforms import fast_length, is_fast
from ..mesh.axis import Axis
from ..operators.toeplitz import Toeplitz, on_whole_mesh

_SAMPLE_RATIO = 1.15  # between one sampled k and the next
_SINGLE_PRECISION_UP_TO = 1e6  # at a higher condition number, the rounding of float32 costs iterations
_MOST_CELLS_FOR_MATRICES = 300  # along a side; beyond that, fast transforms beat products with their matrices


class Tau:
    def __init__(self, toeplitz: Toeplitz, threads: int = 1) -> None:
        self._axes, self._threads, weights = toeplitz.grid.axes, threads, toeplitz.weights
        self._invert(np.maximum(np.abs(self._symbol(weights)), 1e-15 * weights.flat[0]))

    def _symbol(self, weights: Array) -> Array:
        return reduce(lambda summed, axis: (_cosines(axis.cells) @ summed).T, self._axes, weights)

    def shifted(self, shift: float) -> "Tau":
        """The preconditioner for the matrix plus so many times the identity."""
        other = copy.copy(self)
        other._invert(self._eigenvalues + shift)
        return other

    def _invert(self, eigenvalues: Array) -> None:
        self._eigenvalues = eigenvalues
        self.scale = eigenvalues.min()  # what is applied is this times the inverse, which keeps float32 in range
        self._inverse = self.scale / eigenvalues
        self._dtype = np.float32 if self._inverse.min() > 1 / _SINGLE_PRECISION_UP_TO else np.float64

    def on(self, parity: Parity) -> Multiplier:
        (x, along_x), (y, along_y) = map(_basis_and_interpolation, self._axes, parity)
        spectrum = staggered(y.length, x.length, self._dtype)
        factors = (along_y @ self._inverse.T).astype(self._dtype), along_x.T.astype(self._dtype)
        np.matmul(*factors, out=spectrum[:, : x.length])
        return Multiplier((x, y), spectrum, self._threads)

    def on_all(self) -> Apply:
        return on_whole_mesh(self.on)

    def unsplit(self) -> Apply:
        """The same as `on_all`, but by the matrices of the sine transforms where the mesh is small, which is faster."""
        if max(axis.cells for axis in self._axes) > _MOST_CELLS_FOR_MATRICES:
            return self.on_all()
        (x, along_x), (y, along_y) = (_sines_and_interpolation(axis.cells, self._dtype) for axis in self._axes)
        spectrum = (along_x @ self._inverse @ along_y.T).astype(self._dtype)

        def apply(vector: Array, out: Array) -> None:
            out[...] = x @ (spectrum * (x @ vector.astype(self._dtype) @ y)) @ y

        return apply


class LineTau(Tau):
    def _symbol(self, weights: Array) -> Array:
        from scipy.fft import dct

        return dct(weights, 1, fast_length(len(weights) - 1) + 1)[1:-1]

    def on_all(self) -> Apply:
        return SineMultiplier(self._inverse)

    unsplit = on_all


def sample_count(cells: int) -> int:
    return 2 + int(math.log(cells) / math.log(_SAMPLE_RATIO))


def _samples(cells: int) -> Array:
    return np.unique(np.round((cells - 1.0) ** np.linspace(0, 1, sample_count(cells))))


@lru_cache(maxsize=8)
def _cosines(cells: int) -> Array:
    cosines = 2 * np.cos(np.outer(_samples(cells), np.arange(cells + 1) * (np.pi / cells)))
    cosines[:, [0, -1]] /= 2
    return cosines


def _hats(cells: int, modes: np.ndarray) -> Array:
    """The matrix that interpolates linearly from the sampled k to these."""
    samples = _samples(cells)
    return np.array([np.interp(modes, samples, unit) for unit in np.eye(len(samples))]).T


@lru_cache(maxsize=4)
def _sines_and_interpolation(cells: int, dtype: type) -> tuple[Array, Array]:
    """The orthogonal matrix of the sine transform, and the matrix that takes values at the sampled k to all k."""
    k = np.arange(1, cells)
    return (math.sqrt(2 / cells) * np.sin(np.pi / cells * np.outer(k, k))).astype(dtype), _hats(cells, k)


@lru_cache(maxsize=16)
def _basis_and_interpolation(axis: Axis, odd: bool) -> tuple[Basis, Array]:
    """The transform along one axis, and the matrix that takes values at the sampled k to its spectrum."""
    cells = axis.cells
    modes = np.arange(2 if odd else 1, cells, 2)
    hats = _hats(cells, modes)
    if is_fast(cells):
        return axis.eigenbasis(odd), hats / cells
    # The mesh has no fast transform of its own. On one parity the inverse is a convolution too,
    # and that can be padded to a fast length.
    from scipy.fft import dct  # loading it takes a tenth of a second

    basis = axis.convolution_basis(odd)
    spectrum = np.zeros((cells + 1, hats.shape[1]))
    spectrum[modes] = hats
    kernel = dct(spectrum, 1, axis=0)[: cells - 1] / cells
    return basis, dct(kernel, 3, n=basis.length, axis=0) / (2 * basis.length)
