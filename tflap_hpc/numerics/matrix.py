"""The matrix that is a sum of parts, on the nodes that are unknowns."""

from collections.abc import Sequence
from functools import cached_property, reduce
from typing import Any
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
_SMALL = 2**19  # nodes


class Matrix:
    """Convolutions, plus a diagonal, plus a stencil, on the nodes where `mask` holds, by default all.

    `symmetries` are those of the parts. Products work on a window around the unknowns, or on one parity class of that
    window. As a class, None stands for the whole of it. A tight window has no margin, so τ fits a rectangle far better.
    """

    def __init__(
        self,
        grid: Grid,
        parts: Sequence[Part],
        mask: Mask | None = None,
        symmetries: Symmetries = _BOTH,
        threads: int = 1,
        is_tight: bool = False,
    ) -> None:
        self.grid, self.mask, self.threads = grid, mask, threads
        self.weights = _sum_of_weights(grid, [part.weights for part in parts if part.weights is not None])
        self.scaled = [each._replace(weights=_sum_of_weights(grid, [each.weights])) for p in parts for each in p.scaled]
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
        self.window = window_around(mask, is_tight) if mask is not None and can_be_cropped else WHOLE
        shape = grid.shape if mask is None else mask[self.window].shape
        self.toeplitz = Toeplitz(self.weights, shape, threads)
        self._toeplitzes = [self.toeplitz, *(Toeplitz(each.weights, shape, threads) for each in self.scaled)]
        self._convolutions: WeakValueDictionary[tuple[int, Parity | None], Apply] = (
            WeakValueDictionary()
        )  # with buffers

    def weight_at(self, di: int, dj: int) -> Any:
        """That the convolutions give to the node a step away: one number, or one for each node."""
        total = self.weights[abs(di), abs(dj)]
        for weights, factor, is_transposed in self.scaled:
            total = total + weights[abs(di), abs(dj)] * (
                np.roll(factor, (-di, -dj), (0, 1)) if is_transposed else factor
            )
        return total

    @cached_property
    def jump_rate(self) -> float:
        """The convolutions' own diagonal, at its largest. Without one, that of the stencil."""
        return float(np.max(self.weight_at(0, 0))) or (self.differences.bound / 4 if self.differences else 1.0)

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

    def _convolution(self, number: int, parity: Parity | None) -> Apply:
        convolution, toeplitz = self._convolutions.get((number, parity)), self._toeplitzes[number]
        if convolution is None:
            convolution = self._convolutions[number, parity] = toeplitz.on(parity) if parity else self._whole(toeplitz)
        return convolution

    def _whole(self, toeplitz: Toeplitz) -> Apply:
        """Going by classes keeps a symmetry to the last bit, and saves memory that counts unless multigrid is used."""
        is_by_classes = self.is_symmetric and (self.is_mirrored or self.grid.size > _SMALL)
        return on_whole_mesh(toeplitz.on) if is_by_classes else toeplitz.unsplit()

    def _all_convolutions(self, parity: Parity | None, is_transposed: bool = False) -> Apply:
        uniform = self._convolution(0, parity) if self.weights[0, 0] else _nothing
        others = [
            _scaled(
                self._convolution(number, parity), on_class(each.factor, parity), each.is_transposed != is_transposed
            )
            for number, each in enumerate(self.scaled, 1)
        ]

        def apply(vector: Array, out: Array) -> None:
            uniform(vector, out)
            for add in others:
                add(vector, out)

        return apply if others else uniform

    def product(self, parity: Parity | None, is_transposed: bool = False) -> Apply:
        convolution, (mask, diagonal) = self._all_convolutions(parity, is_transposed), self.mask_and_diagonal(parity)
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
        """The convolutions alone, applied to a function on the whole mesh."""
        out = np.zeros(self.grid.shape)
        self._all_convolutions(None)(u[self.window], out[self.window])
        return out

    def dense(self) -> Array:
        """On the unknowns, in the order of the mesh."""
        mask = np.ones(self.grid.shape, bool) if self.mask is None else self.mask
        i, j = np.nonzero(mask)
        apart = np.abs(i[:, None] - i), np.abs(j[:, None] - j)
        matrix = self.weights[apart]
        for weights, factor, is_transposed in self.scaled:
            matrix += weights[apart] * (factor[mask] if is_transposed else factor[mask][:, None])
        if self.diagonal is not None:
            matrix += np.diag(self.diagonal[mask])
        return matrix + self.differences.dense(mask) if self.differences else matrix


def _nothing(vector: Array, out: Array) -> None:
    out[...] = 0


def _scaled(convolution: Apply, factor: Array, is_first: bool) -> Apply:
    """It adds to what is there."""
    result = np.empty(factor.shape)

    def add(vector: Array, out: Array) -> None:
        convolution(factor * vector if is_first else vector, result)
        out += result if is_first else np.multiply(result, factor, out=result)

    return add


def _sum_of_weights(grid: Grid, summands: list[Array]) -> Array:
    """It reaches across the mesh. If the largest summand does, it is overwritten."""
    summands = sorted(summands, key=np.size)
    is_whole = summands and summands[-1].shape[0] > grid.nx and summands[-1].shape[1] > grid.ny
    total = summands.pop() if is_whole else np.zeros((grid.nx + 1, grid.ny + 1))
    for weights in summands:
        total[: weights.shape[0], : weights.shape[1]] += weights
    return total
