"""One summand of an operator on a mesh, and the symmetries that a sum of them has."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Array

Step = tuple[int, ...]  # from one node to another, in cells along each axis
Stencil = dict[Step, Array]  # for each step, every node's weight for the node that the step leads to


def step_along(axis: int, cells: int, dimension: int) -> Step:
    return tuple(cells if k == axis else 0 for k in range(dimension))


def sum_of_weights(summands: Sequence[Array], least_shape: Sequence[int]) -> Array:
    """Add the weights of convolutions, which may differ in their reach. The largest summand may be overwritten."""
    shape = tuple(map(max, zip(least_shape, *(each.shape for each in summands), strict=True)))
    summands = sorted(summands, key=np.size)
    total = summands.pop() if summands and summands[-1].shape == shape else np.zeros(shape)
    for weights in summands:
        total[tuple(map(slice, weights.shape))] += weights
    return total


class Scaled(NamedTuple):
    """A convolution whose result is multiplied by a factor at each node.

    If it is transposed, the factor comes first.
    """

    weights: Array
    factor: Array
    is_transposed: bool = False


class Odd(NamedTuple):
    """The convolution Σ weights[j] (u[i + j] - u[i - j]) along one axis, with a factor as in Scaled."""

    weights: Array
    axis: int
    factor: Array
    is_transposed: bool = False


class Part(NamedTuple):
    """A matrix, as the sum of a convolution, a diagonal, a stencil, and scaled convolutions that are even or odd.

    Any of them may be absent.
    """

    weights: Array | None = None
    """Of the convolution Σ weights[|p - i|, |q - j|] u[i, j]; weights beyond the array are 0."""
    diagonal: Array | None = None
    stencil: Stencil | None = None
    least: float = 0.0  # a lower bound on its eigenvalues
    scaled: Sequence[Scaled] = ()
    odd: Sequence[Odd] = ()

    @property
    def reach(self) -> int:
        """The most cells along an axis that lie between two nodes which it couples."""
        convolutions = [each.weights for each in self.scaled] + [each.weights for each in self.odd]
        convolutions += [] if self.weights is None else [self.weights]
        steps = [*(self.stencil or ()), *(np.subtract(weights.shape, 1) for weights in convolutions)]
        return max((int(np.abs(step).max()) for step in steps), default=0)


class Symmetries(NamedTuple):
    is_symmetric: bool = True  # the matrix equals its transpose, and is to be solved as such
    is_mirrored: bool = True  # it commutes with the reflections in x and in y
