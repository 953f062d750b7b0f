"""Differences for -b·∇u, or for -∇·(b u). A walker goes where b points, so that is where they look.

Each face of a node's square takes u from the side that b points to. For -∇·(b u), b is that on the face, so that what
leaves one square enters the next. A density then keeps its mass even where it gathers more narrowly than the mesh.
"""

from collections import defaultdict
from itertools import product
from typing import NamedTuple

import numpy as np

from ..grid import Array, Mask
from ..linalg.stencil import Stencil


class Drift(NamedTuple):
    values: np.ndarray  # bx + i by
    is_first_order: Mask  # elsewhere u is extrapolated to a face from two nodes
    is_conservative: bool

    def stencil(self, h: float) -> Stencil:
        stencil: Stencil = defaultdict(lambda: np.zeros(self.values.shape))
        reach = np.where(self.is_first_order, 0, 0.5)
        for axis, side in product((0, 1), (1, -1)):
            outwards = side / h * self._on_the_face(axis, side)
            for speed, steps in ((np.maximum(outwards, 0), (side, 2 * side)), (np.minimum(outwards, 0), (0, -side))):
                if speed.any():
                    nearer, further = ((0, step) if axis else (step, 0) for step in steps)
                    stencil[nearer] -= speed * (1 + reach)
                    stencil[further] += speed * reach
        return stencil

    def _on_the_face(self, axis: int, side: int) -> Array:
        along = self.values.imag if axis else self.values.real
        if not self.is_conservative:
            return along
        return (along + along.take(np.arange(along.shape[axis]) + side, axis, mode="clip")) / 2
