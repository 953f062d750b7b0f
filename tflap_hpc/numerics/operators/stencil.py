"""A sparse matrix that couples each node to a few others along the axes."""

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy.sparse import dia_array

from ..arrays import Array, Mask
from ..linalg.parity import Parity, on_class
from .part import Stencil


def summed(stencils: Sequence[Stencil], mask: Mask | None) -> Stencil:
    """Add stencils, and keep only the rows where the mask holds. This overwrites the stencils."""
    total: Stencil = {}
    for step, weights in (entry for stencil in stencils for entry in stencil.items()):
        if mask is not None:
            weights *= mask
        total[step] = total[step] + weights if step in total else weights
    return total


class StencilMatrix:
    """A stencil as a banded matrix, for functions that are 0 off the mesh.

    The stencil itself is not kept, to save memory.
    """

    def __init__(self, stencil: Stencil) -> None:
        self._shape = shape = next(iter(stencil.values())).shape
        self._steps = [step for step in stencil if np.all(np.abs(step) < shape)]
        self._bands = np.zeros((len(self._steps), *shape))
        for band, step in zip(self._bands, self._steps, strict=True):
            band[ends_of(*step)] = stencil[step][starts_of(*step)]
        size, strides = math.prod(shape), [math.prod(shape[axis + 1 :]) for axis in range(len(shape))]
        offsets = [np.dot(step, strides) for step in self._steps]
        self._matrix = dia_array((self._bands.reshape(len(offsets), size), offsets), (size, size))
        self._classes: dict[Parity, StencilMatrix] = {}

    def stencil(self) -> Stencil:
        stencil: Stencil = {step: np.zeros(self._shape) for step in self._steps}
        for band, step in zip(self._bands, self._steps, strict=True):
            stencil[step][starts_of(*step)] = band[ends_of(*step)]
        return stencil

    def on(self, parity: Parity | None) -> "StencilMatrix":
        if parity and parity not in self._classes:
            self._classes[parity] = StencilMatrix(folded(self.stencil(), parity))
        return self._classes[parity] if parity else self

    def times(self, u: Array, is_transposed: bool = False) -> Array:
        return ((self._transposed if is_transposed else self._matrix) @ u.ravel()).reshape(u.shape)

    def dense(self, mask: Mask) -> Array:
        places = np.flatnonzero(mask)
        return self._matrix.tocsr()[places][:, places].toarray()

    @cached_property
    def bound(self) -> float:
        """A bound on the norm: the largest sum of absolute values in a column."""
        return float(np.max(sum(np.abs(band) for band in self._bands)))

    @cached_property
    def _transposed(self) -> dia_array:
        return self._matrix.T


def folded(stencil: Stencil, parity: Parity | None) -> Stencil:
    """Restrict a stencil to one parity class. It must commute with the reflections of a mesh that has a middle node."""
    if parity is None:
        return stencil
    stencil = {step: on_class(weights, parity) for step, weights in stencil.items()}
    for odd in parity:  # each axis comes first in its turn
        stencil = {(*step[1:], step[0]): np.moveaxis(w, 0, -1) for step, w in _reflected(stencil, odd).items()}
    return stencil


def _reflected(stencil: Stencil, odd: bool) -> Stencil:
    """Fold a stencil along its first axis, so that a step across the middle row ends on the mirror image.

    An odd class begins one row after the middle.
    """
    found: Stencil = defaultdict(lambda: np.zeros_like(next(iter(stencil.values()))))
    first, sign = (1, -1) if odd else (0, 1)
    for (di, *rest), weights in stencil.items():
        found[(di, *rest)] += weights
        for i in range(min(-di - first, len(weights))):
            image = -(first + i + di) - first
            found[(image - i, *rest)][i] += sign * weights[i]
    for (di, *_), weights in found.items():
        if di and not odd:  # a class holds its middle row divided by √2
            weights[0] /= math.sqrt(2)
            if 0 < -di < len(weights):
                weights[-di] *= math.sqrt(2)
    return found


def ends_of(*step: int) -> tuple[slice, ...]:
    """The block of nodes on which a step from another node can end."""
    return tuple(slice(cells, None) if cells >= 0 else slice(cells) for cells in step)


def starts_of(*step: int) -> tuple[slice, ...]:
    return ends_of(*(-cells for cells in step))
