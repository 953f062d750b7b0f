"""The matrix of a convolution with even weights, which is block Toeplitz with Toeplitz blocks."""

from collections.abc import Callable, Iterable
from functools import cached_property
from itertools import repeat

import numpy as np
from numpy.typing import DTypeLike

from ..arrays import Array
from ..linalg.basis import Basis
from ..linalg.cg import Apply
from ..linalg.line_product import LineConvolution
from ..linalg.multiplier import Multiplier, cosine_spectrum, fourier_spectrum
from ..linalg.parity import Parity, fold, is_mirror_symmetric, parities_of, unfold
from ..mesh.axis import Axis
from ..mesh.grid import Grid


class Toeplitz:
    """The matrix (A u)[p, q] = Σ weights[|p - i|, |q - j|] u[i, j]. The weights reach at least across the mesh.

    `dtype` is the precision of its transforms in the plane.
    """

    def __init__(self, weights: Array, grid: Grid, threads: int, dtype: DTypeLike = np.float64) -> None:
        self.weights = weights[tuple(slice(cells + 1) for cells in grid.cells)]
        self.grid, self._threads, self._dtype = grid, threads, dtype

    @cached_property
    def spectrum(self) -> Array:
        """The eigenvalues of the padded matrix, which all parity classes share."""
        return cosine_spectrum(self._kernel, self._bases(repeat(False)), self._threads, self._dtype)

    def on(self, parity: Parity) -> Multiplier:
        """The product on one parity class."""
        return Multiplier(self._bases(parity), self.spectrum, self._threads)

    def unsplit(self) -> Apply:
        """The product on the whole mesh. It is faster than `on_whole_mesh`, but its spectrum is four times as large."""
        if np.count_nonzero(self.weights) == np.count_nonzero(self._nearest):
            return self._by_neighbours
        if self.grid.dimension == 1:
            return LineConvolution(self.weights, self.grid.shape)
        return Multiplier(self._bases(repeat(None)), self._unsplit_spectrum, self._threads)

    @cached_property
    def _nearest(self) -> list[float]:
        """The weight of a node itself, and that of its neighbours along each axis."""
        steps = np.eye(self.grid.dimension + 1, self.grid.dimension, -1, int)
        return self.weights[tuple(steps.T)].tolist()

    def _by_neighbours(self, u: Array, out: Array) -> None:
        """The product if no other weights are set, as for a diffusion. It needs no transform."""
        own, *beside = self._nearest
        np.multiply(own, u, out=out)
        for axis, weight in enumerate(beside):
            weighted, total = (weight * u).swapaxes(0, axis), out.swapaxes(0, axis)
            total[1:] += weighted[:-1]
            total[:-1] += weighted[1:]

    @cached_property
    def _unsplit_spectrum(self) -> Array:
        return fourier_spectrum(self._kernel, self._bases(repeat(None)), self._dtype)

    @property
    def _kernel(self) -> Array:
        return self.weights[tuple(map(slice, self.grid.shape))]

    def _bases(self, parity: Iterable[bool | None]) -> list[Basis]:
        return list(map(Axis.convolution_basis, self.grid.axes, parity))


def on_whole_mesh(on: Callable[[Parity], Multiplier]) -> Apply:
    """The product on the whole mesh, from the product `on` each parity class."""
    blocks: dict[Parity, Multiplier] = {}

    def apply(u: Array, out: Array) -> None:
        out[...] = 0
        for parity in parities_of(u.shape)[: 1 if is_mirror_symmetric(u) else None]:
            if parity not in blocks:
                blocks[parity] = on(parity)
            part = fold(u, parity)
            blocks[parity](part, part)
            unfold(part, parity, out)

    return apply
