"""One axis of a mesh: its ends, its nodes with their weights, and the transforms that act along it."""

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..linalg.basis import Basis
from ..linalg.parity import half_size, has_middle
from ..linalg.transforms import FOURIER, INVERSE_FOURIER, fast_length

Interval = tuple[float, float]


@dataclass(frozen=True, slots=True)
class Axis:
    """An interval that is cut into equal cells. u is given at both ends, so only the nodes between them count."""

    low: float
    high: float
    cells: int

    @property
    def ends(self) -> Interval:
        return self.low, self.high

    @property
    def length(self) -> float:
        return self.high - self.low

    @property
    def middle(self) -> float:
        return (self.low + self.high) / 2

    @property
    def size(self) -> int:
        """The number of interior nodes."""
        return self.cells - 1

    @property
    def rounding(self) -> float:
        """The error in the length that rounding the two ends can cause."""
        return 2 * math.ulp(max(abs(self.low), abs(self.high)))

    @property
    def width(self) -> float:
        """The width of a cell. Far from the origin, a short decimal is preferred if it is within rounding."""
        h = self.length / self.cells
        short = float(f"{h:.4g}")
        return short if abs(short - h) * self.cells <= self.rounding < 1e-6 * h else float(f"{h:.15g}")

    @property
    def nodes(self) -> Array:
        return self.place(np.arange(1.0, self.cells))

    @property
    def weights(self) -> Array:
        """The quadrature weights of the nodes, which are those of the trapezoid rule."""
        return np.full(self.size, self.width)

    def place(self, position: Array) -> Array:
        """The coordinate at so many cells from the lower end.

        It is measured from the middle, so that symmetric data is sampled symmetrically to the last bit.
        """
        return self.middle + (position - self.cells / 2) * self.length / self.cells

    def position(self, coordinate: Array) -> Array:
        """The number of cells from the lower end to a coordinate. This is the inverse of `place`."""
        return (coordinate - self.low) / self.length * self.cells

    def part(self, start: float, stop: float, cells: int = 0) -> "Axis":
        """The axis between two positions, which may lie beyond its ends. By default the cells keep their width."""
        below, above = (margin * self.length / self.cells for margin in (-start, stop - self.cells))
        return Axis(self.low - below, self.high + above, cells or round(stop - start))

    def widened(self, margin: float) -> "Axis":
        """The axis with so many more cells at each end."""
        return self.part(-margin, self.cells + margin)

    def upper_half(self) -> "Axis":
        """The part that holds the nodes from the middle on, which determine an even function."""
        return self.part(self.size // 2, self.cells)

    def convolution_basis(self, odd: bool | None) -> Basis:
        """The transform that diagonalises a convolution, for functions of one parity, or with None for any function.

        The nodes are padded so that the convolution does not wrap around. Without a parity, that embeds the matrix in
        a circulant. With one, the frequencies are (k + 1/2) π / length, which embeds it in a skew-circulant. Both
        parities then have the same eigenvalues, and need no transform of type I, which would cost twice as much.
        """
        length = fast_length(self.size)
        if odd is None:
            return Basis(self.size, 2 * length, False, FOURIER, INVERSE_FOURIER, False)
        forward, inverse = (3, 2) if self.size % 2 else (4, 4)
        return Basis(half_size(self.size, odd), length, odd, forward, inverse, has_middle(self.size, odd))

    def eigenbasis(self, odd: bool) -> Basis:
        """The sine transform that diagonalises the second difference, for one parity. It needs a middle node."""
        size, (forward, inverse) = half_size(self.size, odd), (1, 1) if odd else (3, 2)
        return Basis(size, size, odd, forward, inverse, not odd)
