"""One summand of an operator on a mesh, and the symmetries that a sum of them keeps."""

from collections.abc import Sequence
from typing import NamedTuple

from .grid import Array

Stencil = dict[tuple[int, int], Array]  # for each step (di, dj), every node's weight for the node that it leads to


class Scaled(NamedTuple):
    """A convolution whose result is multiplied by a factor at each node. Its transpose multiplies first."""

    weights: Array
    factor: Array
    is_transposed: bool = False


class Part(NamedTuple):
    """A matrix in any of four forms, which add up."""

    weights: Array | None = None  # of a convolution: Σ weights[|p - i|, |q - j|] u[i, j]; those left out are 0
    diagonal: Array | None = None
    stencil: Stencil | None = None
    least: float = 0.0  # the part is positive once so many times the identity is taken off
    scaled: Sequence[Scaled] = ()


class Symmetries(NamedTuple):
    is_symmetric: bool = True  # the matrix equals its transpose, and is to be solved as such
    is_mirrored: bool = True  # it commutes with the reflections in x and in y
