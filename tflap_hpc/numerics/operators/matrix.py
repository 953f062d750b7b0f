"""The matrix that is a sum of parts, on the nodes that are unknowns."""

import copy
from collections.abc import Iterator, Sequence
from functools import cached_property, reduce
from typing import Any
from weakref import WeakValueDictionary

import numpy as np

from ..arrays import Array, Mask
from ..linalg.cg import Apply, add_product
from ..linalg.cropping import window_around
from ..linalg.line_product import LineConvolution
from ..linalg.parity import Parity, is_mirror_symmetric, on_class
from ..mesh.grid import Grid, Window
from .part import Part, Step, Symmetries, sum_of_weights
from .stencil import StencilMatrix, summed
from .toeplitz import Toeplitz, on_whole_mesh

_BOTH = Symmetries()
_MOST_UNSPLIT_NODES = 2**19  # on a larger mesh, a product goes by parity classes to save memory


class Matrix:
    """The sum of some parts, on the nodes where `mask` holds, or by default on all.

    `symmetries` are those of the parts. A product works on a window around the unknowns, or on one parity class of that
    window, where None stands for the whole of it. A tight window has no margin, so that the τ preconditioner fits a
    rectangle far better.
    """

    margin = 0.0  # a shift that makes it safely regular, if it may be singular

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
        across = [cells + 1 for cells in grid.cells]
        self.weights = sum_of_weights([part.weights for part in parts if part.weights is not None], across)
        self.scaled = [
            each._replace(weights=sum_of_weights([each.weights], across)) for p in parts for each in p.scaled
        ]
        self.odd = [each for part in parts for each in part.odd]
        diagonals = [part.diagonal for part in parts if part.diagonal is not None]
        self.diagonal: Array | None = reduce(np.add, diagonals) if diagonals else None
        stencil = summed([part.stencil for part in parts if part.stencil], mask)
        self.differences = StencilMatrix(stencil) if stencil else None
        self.least = sum(part.least for part in parts)
        self.is_symmetric = symmetries.is_symmetric
        self._has_classes = grid.dimension > 1  # on a line, they would save too little to be worth their set-up
        self.is_mirrored = (
            self._has_classes
            and symmetries.is_mirrored
            and all(array is None or is_mirror_symmetric(array) for array in (mask, self.diagonal))
        )
        can_be_cropped = self.is_symmetric and not stencil
        self.window: Window = tuple(slice(0, size) for size in grid.shape)
        if mask is not None and can_be_cropped:
            self.window = window_around(mask, is_tight)
        sides = zip(grid.axes, self.window, strict=True)
        cropped = Grid(tuple(axis.part(nodes.start, nodes.stop + 1) for axis, nodes in sides))
        self.toeplitz = Toeplitz(self.weights, cropped, threads)
        self._toeplitzes = [self.toeplitz, *(Toeplitz(each.weights, cropped, threads) for each in self.scaled)]
        # A product holds large buffers, so it is kept only for as long as it is in use.
        self._convolutions: WeakValueDictionary[tuple[int, Parity | None], Apply] = WeakValueDictionary()

    def unsplit(self) -> "Matrix":
        """A copy whose product on a small mesh does not go by parity classes, which is faster for uneven functions."""
        other = copy.copy(self)
        other.is_mirrored, other._convolutions = False, WeakValueDictionary()
        return other

    def in_single_precision(self) -> "Matrix":
        """A copy whose transforms are in single precision, which halves their time. It may serve a preconditioner."""
        other = copy.copy(self)
        other._toeplitzes = [Toeplitz(each.weights, each.grid, self.threads, np.float32) for each in self._toeplitzes]
        other._convolutions = WeakValueDictionary()
        return other

    def weight_at(self, step: Step) -> Any:
        """The weight that the convolutions give to the node a step away: one number, or one for each node."""
        apart = tuple(map(abs, step))
        total = self.weights[apart]
        for weight, factor, is_transposed in self._scaled_weights(np.array(step)):
            at_its_end = np.roll(factor, np.negative(step), tuple(range(len(step)))) if is_transposed else factor
            total = total + weight * at_its_end
        return total

    def _scaled_weights(self, steps: np.ndarray) -> Iterator[tuple[Any, Array, bool]]:
        """Yield the weights of each scaled convolution at the steps [axis, ...], its factor, and where that acts."""
        apart = np.abs(steps)
        for weights, factor, is_transposed in self.scaled:
            yield weights[tuple(apart)], factor, is_transposed
        for weights, axis, factor, is_transposed in self.odd:
            is_along = apart.sum(axis=0) == apart[axis]
            yield np.sign(steps[axis]) * weights[apart[axis]] * is_along, factor, is_transposed

    @cached_property
    def jump_rate(self) -> float:
        """The largest diagonal entry of the convolutions. If there are none, the stencil stands in for them."""
        return float(np.max(self.weight_at((0,) * self.weights.ndim))) or (
            self.differences.bound / 4 if self.differences else 1.0
        )

    @cached_property
    def bound(self) -> float:
        """A bound on the norm, leaving out the diagonal.

        No scheme's even symbol reaches three times the jump rate, its mean.
        """
        odd = sum(2 * float(np.abs(each.weights).sum() * each.factor.max()) for each in self.odd)
        return 3 * self.jump_rate + odd + (self.differences.bound if self.differences else 0)

    @property
    def rounding(self) -> float:
        """The rate at which rounding alone may kill walkers, since the rows add up only to their last digit."""
        return float(np.finfo(float).eps) * self.bound

    @property
    def unknowns(self) -> Mask:
        """The nodes of the whole mesh that are unknowns."""
        return np.broadcast_to(True, self.grid.shape) if self.mask is None else self.mask

    def mask_on(self, parity: Parity | None) -> Mask:
        """The unknowns among the nodes of one parity class of the window."""
        return np.ascontiguousarray(on_class(self.unknowns[self.window], parity))

    def mask_and_diagonal(self, parity: Parity | None) -> tuple[Mask | None, Array | None]:
        mask = None if self.mask is None else on_class(self.mask[self.window], parity)
        return mask, None if self.diagonal is None else on_class(self.diagonal[self.window], parity)

    def _convolution(self, number: int, parity: Parity | None) -> Apply:
        convolution, toeplitz = self._convolutions.get((number, parity)), self._toeplitzes[number]
        if convolution is None:
            convolution = self._convolutions[number, parity] = toeplitz.on(parity) if parity else self._whole(toeplitz)
        return convolution

    def _whole(self, toeplitz: Toeplitz) -> Apply:
        """The product on the whole window.

        Going by parity classes keeps a symmetry to the last bit, and saves memory.
        """
        is_large = self._has_classes and self.grid.size > _MOST_UNSPLIT_NODES
        is_by_classes = self.is_symmetric and (self.is_mirrored or is_large)
        return on_whole_mesh(toeplitz.on) if is_by_classes else toeplitz.unsplit()

    def _all_convolutions(self, parity: Parity | None, is_transposed: bool = False) -> Apply:
        uniform = self._convolution(0, parity) if self.weights.flat[0] else _nothing
        others = []
        for number, each in enumerate(self.scaled, 1):
            is_first = each.is_transposed != is_transposed
            others.append(_scaled(self._convolution(number, parity), on_class(each.factor, parity), is_first))
        for weights, axis, factor, is_first in self.odd:
            line = LineConvolution(-weights if is_transposed else weights, self.grid.shape, axis, is_odd=True)
            others.append(_scaled(line, factor, is_first != is_transposed))

        def apply(vector: Array, out: Array) -> None:
            uniform(vector, out)
            for add in others:
                add(vector, out)

        return apply if others else uniform

    def product(self, parity: Parity | None, is_transposed: bool = False) -> Apply:
        """The product with the matrix or its transpose, on one parity class of the window."""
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

    def transposing(self, parity: Parity | None) -> Apply:
        """The product with the transpose, for an `out` that holds the product with the matrix itself.

        A convolution that is the same everywhere is symmetric, so it need not be done again.
        """
        if self.scaled or self.odd or not self.differences:
            return self.product(parity, is_transposed=True)
        differences, mask = self.differences.on(parity), self.mask_on(parity)

        def apply(vector: Array, out: Array) -> None:
            out += mask * (differences.times(vector, True) - differences.times(vector))

        return apply

    def apply(self, u: Array) -> Array:
        """Multiply a function on the whole mesh, which must be 0 off the mask."""
        out = np.zeros(self.grid.shape)
        self.product(None)(u[self.window], out[self.window])
        return out

    def convolved(self, u: Array) -> Array:
        """Apply the convolutions alone to a function on the whole mesh."""
        out = np.zeros(self.grid.shape)
        self._all_convolutions(None)(u[self.window], out[self.window])
        return out

    def dense(self) -> Array:
        """The matrix as a dense array, with the unknowns in the order of the mesh."""
        mask = self.unknowns
        steps = np.array([i - i[:, None] for i in np.nonzero(mask)])
        matrix = self.weights[tuple(np.abs(steps))]
        for weights, factor, is_transposed in self._scaled_weights(steps):
            matrix += weights * (factor[mask] if is_transposed else factor[mask][:, None])
        if self.diagonal is not None:
            matrix += np.diag(self.diagonal[mask])
        return matrix + self.differences.dense(mask) if self.differences else matrix


def _nothing(vector: Array, out: Array) -> None:
    out[...] = 0


def _scaled(convolution: Apply, factor: Array, is_first: bool) -> Apply:
    """A product that adds the scaled convolution to `out`. The factor comes before the convolution or after it."""
    result = np.empty(factor.shape)

    def add(vector: Array, out: Array) -> None:
        convolution(factor * vector if is_first else vector, result)
        out += result if is_first else np.multiply(result, factor, out=result)

    return add
