"""Cosine, sine and real Fourier transforms along rows: by ducc0 where it is installed, by scipy.fft otherwise."""

import os
from collections.abc import Callable
from functools import cache

import numpy as np

from ...errors import TflapError
from ..arrays import Array

# transform(rows, sine, type, out): unnormalised, as in scipy.fft; `out` may be `rows` itself.
Transform = Callable[[Array, bool, int, Array], None]
# Two further types, which ignore `sine`. After the mean, each frequency has its real and then its imaginary part.
FOURIER, INVERSE_FOURIER = 5, 6


def library() -> str:
    """The FFT library in use. The environment variable TFLAP_FFT overrides the choice."""
    wanted = os.environ.get("TFLAP_FFT", "")
    if wanted not in ("", "ducc0", "scipy"):
        raise TflapError(f"TFLAP_FFT is {wanted!r}; set it to ducc0 or scipy, or unset it")
    if wanted == "ducc0" and _ducc0() is None:
        raise TflapError("TFLAP_FFT asks for ducc0, which does not load; pip install ducc0, or unset it")
    return wanted or ("ducc0" if _ducc0() else "scipy")


def row_transform() -> Transform:
    return (_ducc0() if library() == "ducc0" else None) or _scipy()


def inverse_real(rows: np.ndarray, length: int) -> Array:
    """The unnormalised inverse of the real Fourier transform, along each row."""
    if library() == "ducc0":
        from ducc0.fft import c2r

        out = np.empty((len(rows), length + 16), rows.real.dtype)  # so that a column spreads over the cache
        return c2r(rows, (1,), length, False, 0, out[:, :length])
    return np.fft.irfft(rows, length, norm="forward")


@cache
def _ducc0() -> Transform | None:
    try:
        from ducc0.fft import dct, dst, r2r_fftpack
    except ImportError:
        return None

    def transform(rows: Array, sine: bool, kind: int, out: Array) -> None:
        if kind < FOURIER:
            (dst if sine else dct)(rows, kind, (1,), 0, out)
        else:
            r2r_fftpack(rows, (1,), kind == FOURIER, kind == FOURIER, 0, out)

    return transform


@cache
def _scipy() -> Transform:
    from scipy.fft import dct, dst
    from scipy.fftpack import irfft, rfft

    def transform(rows: Array, sine: bool, kind: int, out: Array) -> None:
        if kind < FOURIER:
            result = (dst if sine else dct)(rows, kind, overwrite_x=rows is out, workers=1)
        else:
            result = rfft(rows) if kind == FOURIER else irfft(rows) * rows.shape[1]
        if result.ctypes.data != out.ctypes.data:
            out[...] = result

    return transform


def fast_length(least: int) -> int:
    """The least even length, at or above `least`, that has no prime factor above 5."""
    length = least + least % 2
    while not is_fast(length):
        length += 2
    return length


def is_fast(length: int) -> bool:
    if length % 2:
        return False
    for prime in (2, 3, 5):
        while length % prime == 0:
            length //= prime
    return length == 1
