"""The matrix that is a sum of parts, on the nodes that are unknowns."""

from collections.abc import Sequence
from functools import reduce
from weakref import WeakValueDictionary

import numpy as np

from .grid import Array, Grid, Mask
from .linalg.cg import Apply, add_product
from .linalg.cropping import WHOLE, window_around
from .linalg.parity import Parity, is_mirror_symmetric, on_class
from .linalg.stencil import StencilMatrix, summed
from .linalg.toeplitz import Toeplitz, on_whole_mesh
from .part import Part, Symmetries

_BOTH = Symmetries()


class Matrix:
    """A convolution, plus a diagonal, plus a stencil, on the nodes where `mask` holds, by default all.

    `symmetries` are those of the parts. Products work on a window around the unknowns, or on one parity class of that
    window. As a class, None stands for the whole of it.
    """

    def __init__(
        self,
        grid: Grid,
        parts: Sequence[Part],
        mask: Mask | None = None,
        symmetries: Symmetries = _BOTH,
        threads: int = 1,
    ) -> None:
        self.grid, self.mask, self.threads = grid, mask, threads
        self.weights = _sum_of_weights([part.weights for part in parts if part.weights is not None])
        diagonals = [part.diagonal for part in parts if part.diagonal is not None]
        self.diagonal: Array | None = reduce(np.add, diagonals) if diagonals else None
        stencil = summed([part.stencil for part in parts if part.stencil], mask)
        self.differences = StencilMatrix(stencil) if stencil else None
        self.least = sum(part.least for part in parts)
        self.is_symmetric = symmetries.is_symmetric
        self.is_mirrored = symmetries.is_mirrored and all(
            array is None or is_mirror_symmetric(array) for array in (mask, self.diagonal)
        )
        can_be_cropped = self.is_symmetric and not stencil
        self.window = window_around(mask) if mask is not None and can_be_cropped else WHOLE
        self.toeplitz = Toeplitz(self.weights, grid.shape if mask is None else mask[self.window].shape, threads)
        self._convolutions: WeakValueDictionary[Parity | None, Apply] = WeakValueDictionary()  # each has buffers

    @property
    def jump_rate(self) -> float:
        """The convolution's own diagonal."""
        return float(self.weights[0, 0])

    @property
    def bound(self) -> float:
        """On its norm, without the diagonal. No scheme's symbol reaches three times its mean, the jump rate."""
        return 3 * self.jump_rate + (self.differences.bound if self.differences else 0)

    def mask_on(self, parity: Parity | None) -> Mask:
        mask = np.broadcast_to(True, self.grid.shape) if self.mask is None else self.mask
        return np.ascontiguousarray(on_class(mask[self.window], parity))

    def mask_and_diagonal(self, parity: Parity | None) -> tuple[Mask | None, Array | None]:
        mask = None if self.mask is None else on_class(self.mask[self.window], parity)
        return mask, None if self.diagonal is None else on_class(self.diagonal[self.window], parity)

    def _convolution(self, parity: Parity | None) -> Apply:
        convolution = self._convolutions.get(parity)
        if convolution is None:
            convolution = self.toeplitz.on(parity) if parity else on_whole_mesh(self.toeplitz.on)
            self._convolutions[parity] = convolution
        return convolution

    def product(self, parity: Parity | None, is_transposed: bool = False) -> Apply:
        convolution, (mask, diagonal) = self._convolution(parity), self.mask_and_diagonal(parity)
        differences = self.differences.on(parity) if self.differences else None

        def apply(vector: Array, out: Array) -> None:
            convolution(vector, out)
            if diagonal is not None:
                add_product(diagonal, vector, out)
            if differences:
                out += differences.times(vector, is_transposed)
            if mask is not None:
                out *= mask

        return apply

    def apply(self, u: Array) -> Array:
        """To a function on the whole mesh that is 0 off the mask."""
        out = np.zeros(self.grid.shape)
        self.product(None)(u[self.window], out[self.window])
        return out

    def convolved(self, u: Array) -> Array:
        """The convolution alone, applied to a function on the whole mesh."""
        out = np.zeros(self.grid.shape)
        self._convolution(None)(u[self.window], out[self.window])
        return out

    def dense(self) -> Array:
        """On the unknowns, in the order of the mesh."""
        mask = np.ones(self.grid.shape, bool) if self.mask is None else self.mask
        i, j = np.nonzero(mask)
        matrix = self.weights[np.abs(i[:, None] - i), np.abs(j[:, None] - j)]
        if self.diagonal is not None:
            matrix += np.diag(self.diagonal[mask])
        return matrix + self.differences.dense(mask) if self.differences else matrix


def _sum_of_weights(summands: list[Array]) -> Array:
    """In the largest of them, which reaches across the mesh."""
    total, *others = sorted(summands, key=np.size, reverse=True)
    for weights in others:
        total[: weights.shape[0], : weights.shape[1]] += weights
    return total
