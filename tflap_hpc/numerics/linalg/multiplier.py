"""The product with a matrix that fast transforms diagonalise, which is a Fourier multiplier.

All FFT time is spent here.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import numpy as np
from numpy.typing import DTypeLike

from ..arrays import Array
from ..interrupt import checkpoint
from .basis import Basis
from .transforms import FOURIER, row_transform

_BLOCK_BYTES = 2**18  # rows transformed at a time: they stay in the L2 cache from one step to the next
_LANES = 16  # a block has a multiple of so many rows, since the FFT libraries vectorise across them
_THREADED_FROM = 2**17  # with fewer unknowns, handing blocks to threads costs more than it saves
_ROOT_TWO = 2**0.5  # undoes the scaling of a middle line in parity.py


class Multiplier:
    """The map from u to the inverse transform of spectrum · transform(u). spectrum[ky, kx] is already normalised.

    Only the rows that hold data are transformed along y; they are
    written transposed, and each block of those is transformed along x, scaled and transformed back
    while it is in cache. The spectrum is a `staggered` array, and sets the precision of the arithmetic.
    """

    def __init__(self, bases: Sequence[Basis], spectrum: Array, threads: int = 1) -> None:
        x, y = bases
        self._x, self._y, self._spectrum = x, y, spectrum
        self._transform = row_transform()
        self._work = staggered(y.length, x.length, spectrum.dtype)
        threads = threads if x.size * y.size >= _THREADED_FROM else 1
        self._along_y = _Blocks(x.size, y.length, spectrum.dtype, threads)
        self._along_x = _Blocks(y.length, x.length, spectrum.dtype, threads)

    def __call__(self, vector: Array, out: Array) -> None:
        x, y, transform = self._x, self._y, self._transform
        work, spectrum = self._work[:, : x.length], self._spectrum

        def forward(rows: slice, padded: Array, _: Array) -> None:
            padded[:, : y.size] = vector[rows]
            if y.middle:
                padded[:, 0] *= _ROOT_TWO
            transform(padded[:, : y.length], y.sine, y.forward, work[:, rows].T)

        def scale(rows: slice, _: Array, scratch: Array) -> None:
            block, modes = work[rows], scratch[:, : x.length]
            transform(block, x.sine, x.forward, modes)
            scratch *= spectrum[rows]
            if x.size == x.length:
                transform(modes, x.sine, x.inverse, block)
            else:  # the tail of the block stays zero
                transform(modes, x.sine, x.inverse, modes)
                block[:, : x.size] = modes[:, : x.size]

        def backward(rows: slice, _: Array, scratch: Array) -> None:
            transform(work[:, rows].T, y.sine, y.inverse, scratch[:, : y.length])
            out[rows] = scratch[:, : y.size]

        self._along_y.each(forward)
        if x.middle:
            work[:, 0] *= _ROOT_TWO
        self._along_x.each(scale)
        self._along_y.each(backward)
        if x.middle:
            out[0] /= _ROOT_TWO
        if y.middle:
            out[:, 0] /= _ROOT_TWO


def cosine_spectrum(kernel: Array, bases: Sequence[Basis], threads: int, dtype: DTypeLike) -> Array:
    """The eigenvalues of the convolution with the even kernel[|i|, |j|], in bases for one parity class."""
    transform, (length_x, length_y) = row_transform(), (basis.length for basis in bases)
    spectrum = staggered(length_y, length_x, dtype)
    m, n = kernel.shape
    threads = threads if m * n >= 4 * _THREADED_FROM else 1

    def along_y(rows: slice, padded: Array, _: Array) -> None:
        np.multiply(kernel[rows], 1 / (4 * length_x * length_y), out=padded[:, :n])
        transform(padded[:, :length_y], False, 3, spectrum[:, rows].T)

    def along_x(rows: slice, _: Array, __: Array) -> None:
        block = spectrum[rows, :length_x]
        transform(block, False, 3, block)

    _Blocks(m, length_y, dtype, threads).each(along_y)
    _Blocks(length_y, length_x, dtype, threads).each(along_x)
    return spectrum


def fourier_spectrum(kernel: Array, bases: Sequence[Basis], dtype: DTypeLike) -> Array:
    """The eigenvalues of that convolution in Fourier bases. A frequency's real and imaginary part share one."""
    length_x, length_y = (basis.length for basis in bases)
    transform, values = row_transform(), kernel / (length_x * length_y)
    for length in (length_y, length_x):
        rows = np.zeros((len(values), length))
        rows[:, : values.shape[1]] = 2 * values  # the real part of its transform is that of the even extension
        rows[:, 0] = values[:, 0]
        transform(rows, False, FOURIER, rows)
        rows[:, 2::2] = rows[:, 1:-1:2]
        values = rows.T
    spectrum = staggered(length_y, length_x, dtype)
    spectrum[:, :length_x] = rows
    return spectrum


def staggered(rows: int, columns: int, dtype: DTypeLike) -> Array:
    """An array of zeros whose rows fill an odd number of cache lines, so that a column spreads over the cache.

    It has at least so many columns.
    """
    line = 64 // np.dtype(dtype).itemsize
    stride = (-(-columns // line) | 1) * line
    flat = np.zeros(rows * stride + line, dtype)
    start = -flat.ctypes.data % 64 // flat.itemsize
    return flat[start : start + rows * stride].reshape(rows, stride)


class _Blocks:
    """Blocks of rows, dealt out to threads.

    Each thread has an input buffer that ends in zeros, and a scratch buffer.
    """

    def __init__(self, rows: int, length: int, dtype: DTypeLike, threads: int) -> None:
        step = min(rows, _LANES * max(1, _BLOCK_BYTES // (_LANES * length * np.dtype(dtype).itemsize)))
        tops = range(0, rows, step)
        self._shares = []
        for thread in range(threads):
            padded, scratch = staggered(step, length, dtype), staggered(step, length, dtype)
            mine = tops[len(tops) * thread // threads : len(tops) * (thread + 1) // threads]
            self._shares.append(
                [(slice(top, min(rows, top + step)), padded[: rows - top], scratch[: rows - top]) for top in mine]
            )

    def each(self, action: Callable[[slice, Array, Array], None]) -> None:
        def work_through(share: list[tuple[slice, Array, Array]]) -> None:
            for block in share:
                action(*block)

        checkpoint()
        first, *others = self._shares
        helpers = [_pool(len(others)).submit(work_through, share) for share in others]
        work_through(first)
        for helper in helpers:
            helper.result()


@cache
def _pool(threads: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(threads)
