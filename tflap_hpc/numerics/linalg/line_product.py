"""Products that act along one axis alone: a convolution, and a function of the second difference."""

import numpy as np

from ..arrays import Array
from ..interrupt import checkpoint
from .transforms import fast_length


class LineConvolution:
    """The product Σ weights[|j|] u[i + j] along one axis, for a u that is 0 off the mesh.

    With `is_odd`, the weights count negatively for j < 0.
    """

    def __init__(self, weights: Array, shape: tuple[int, ...], axis: int = 0, is_odd: bool = False) -> None:
        self._axis, self._size, self._length = axis, shape[axis], 2 * fast_length(shape[axis])
        of_one_side = np.fft.rfft(weights[: self._size], self._length)
        spectrum = -2j * of_one_side.imag if is_odd else 2 * of_one_side.real - weights[0]
        self._spectrum = spectrum.reshape([-1 if k == axis else 1 for k in range(len(shape))])

    def __call__(self, vector: Array, out: Array) -> None:
        checkpoint()
        modes = np.fft.rfft(vector, self._length, self._axis) * self._spectrum
        padded = np.fft.irfft(modes, self._length, self._axis)
        out.swapaxes(0, self._axis)[...] = padded.swapaxes(0, self._axis)[: self._size]


class SineMultiplier:
    """The product that multiplies each sine wave on a line by its own factor. The line may be longer than the mesh."""

    def __init__(self, factors: Array) -> None:
        self._factors = factors

    def __call__(self, vector: Array, out: Array) -> None:
        from scipy.fft import dst, idst  # loading them takes a tenth of a second

        out[...] = idst(dst(vector, 1, len(self._factors)) * self._factors, 1)[: len(out)]
