"""Orthonormal bases that diagonalise the second difference along one axis. Lengths are in cells.

On a ring that is the Fourier basis, and between two mirrors the cosines. If the cells differ in width it is a dense
matrix. The widths may then span thirty orders of magnitude, and a heavy tail needs every small entry of every vector
to its last digits. So each vector is built by a recurrence from both ends, which is stable for each entry by itself.

Source: I. S. Dhillon and B. N. Parlett, Orthogonal eigenvectors and relative gaps, SIAM J. Matrix Anal. Appl. 25
(2004), where that is called a twisted factorisation.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import fft
from scipy.linalg import eigvalsh_tridiagonal

from ..arrays import Array
from ..interrupt import blocks

_BLOCK = 2**21  # entries of the basis that are computed at a time
_LEAST_SURE = 1e-3  # a frequency above this keeps 12 digits without bisection
_NEGLIGIBLE = 1e-120  # a smaller entry is set to 0, since subnormal numbers are very slow on some processors


@dataclass(frozen=True)
class Eigenbasis:
    """A basis with its frequencies, which are the roots of the eigenvalues. The first vector is the constant one."""

    frequencies: Array
    is_fourier: bool = False
    vectors: Array | None = None  # [node, vector], for functions times the roots of the widths; None if all are equal

    @classmethod
    def on_a_ring(cls, size: int) -> "Eigenbasis":
        return cls(2 * np.sin(np.pi / size * np.arange(size)), is_fourier=True)

    @classmethod
    def between_mirrors(cls, size: int) -> "Eigenbasis":
        return cls(2 * np.sin(np.pi / (2 * size) * np.arange(size)))

    @classmethod
    def graded(cls, widths: Array, gaps: Array) -> "Eigenbasis":
        """The basis for cells of these widths between two mirrors, whose nodes lie these gaps apart."""
        frequencies, vectors = _frequencies(widths, gaps), np.empty((len(widths), len(widths)), order="F")
        for run in blocks(len(widths), max(1, _BLOCK // len(widths))):
            vectors[:, run] = _vectors(widths, gaps, frequencies[run] ** 2)
        return cls(frequencies, vectors=vectors)

    def transformed(self, values: Array, axis: int, is_inverse: bool, threads: int) -> Array:
        """Transform along the last axis, -1, or the one before it. The Fourier transform is left to `multiplied`."""
        if self.is_fourier:
            return values
        if self.vectors is None:
            return (fft.idct if is_inverse else fft.dct)(values, 2, axis=axis, norm="ortho", workers=threads)
        matrix = self.vectors.T if is_inverse else self.vectors
        return values @ matrix if axis == -1 else matrix.T @ values

    def couplings(self, step: int) -> Array:
        """The matrix [node, vector] that takes factors on the vectors to each node's weight for one a step away.

        The step is 0 or 1. With equal cells it has one row for all nodes, and leaves out what a mirror adds.
        """
        if self.vectors is None:
            return (1 - step * self.frequencies[None] ** 2 / 2) / len(self.frequencies)
        return np.pad(self.vectors[: len(self.vectors) - step] * self.vectors[step:], [(0, step), (0, 0)])


def multiplied(values: Array, factors: Array, bases: Mapping[int, Eigenbasis], threads: int = 1) -> Array:
    """Multiply each component of a function by its factor. The keys of the bases are axes, counted from the last."""
    rings = sorted(axis for axis, basis in bases.items() if basis.is_fourier)
    for axis, basis in bases.items():
        values = basis.transformed(values, axis, False, threads)
    if rings:
        spectrum = fft.rfftn(values, axes=rings, workers=threads)
        spectrum *= factors.swapaxes(0, rings[-1])[: spectrum.shape[rings[-1]]].swapaxes(0, rings[-1])
        values = fft.irfftn(spectrum, [values.shape[axis] for axis in rings], rings, overwrite_x=True, workers=threads)
    else:
        values = values * factors
    for axis, basis in bases.items():
        values = basis.transformed(values, axis, True, threads)
    return values


def _frequencies(widths: Array, gaps: Array) -> Array:
    """The singular values of the first difference, as eigenvalues of its tridiagonal form of Golub and Kahan.

    The small ones are found again by bisection, which alone keeps their digits.
    """
    beside = np.ravel([widths[:-1] * gaps, widths[1:] * gaps], "F") ** -0.5
    diagonal, first = np.zeros(len(beside) + 1), len(widths)
    found = np.append(0, eigvalsh_tridiagonal(diagonal, beside, lapack_driver="sterf")[first:])
    if small := int(np.count_nonzero(found[1:] < _LEAST_SURE)):
        found[1 : 1 + small] = eigvalsh_tridiagonal(diagonal, beside, "i", (first, first + small - 1), tol=1e-300)
    return found


def _vectors(widths: Array, gaps: Array, values: Array) -> Array:
    """The unit vectors of these eigenvalues. Each is joined from its two halves at the node where they agree best."""
    inflows, ratios = _swept(widths, gaps, values)
    from_above, ratios_from_above = (each[::-1] for each in _swept(widths[::-1], gaps[::-1], values))
    mismatch = np.abs((inflows + from_above) / widths[:, None] - values)
    joints = np.where(values > 0, mismatch.argmin(axis=0), 0)
    nodes = np.arange(len(widths))[:, None]
    with np.errstate(under="ignore"):
        below = np.cumprod(np.where(nodes < joints, 1 / ratios, 1)[::-1], axis=0)[::-1]
        vectors = below * np.cumprod(np.where(nodes > joints, 1 / ratios_from_above, 1), axis=0)
    vectors[np.abs(vectors) < _NEGLIGIBLE] = 0
    vectors *= np.sqrt(widths)[:, None]
    return vectors / np.linalg.norm(vectors, axis=0)


def _swept(widths: Array, gaps: Array, values: Array) -> tuple[Array, Array]:
    """Solve from the first mirror on. Return u'/u at the face before each node, and u at the next node over its own."""
    slopes, ratios = np.zeros((len(widths), len(values))), np.ones((len(widths), len(values)))
    for i, gap in enumerate(gaps.tolist()):
        after = slopes[i] - values * widths[i]
        ratio = np.add(1, after * gap, out=ratios[i])
        ratio[ratio == 0] = np.finfo(float).eps
        slopes[i + 1] = after / ratio
    return slopes, ratios
