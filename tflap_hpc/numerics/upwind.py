"""Differences for -b·∇u, or for -∇·(b u). A walker goes where b points, so that is where they look.

Each face of a node's square takes u from the side that b points to. For -∇·(b u), b is that on the face, so that what
leaves one square enters the next. A density then keeps its mass even where it gathers more narrowly than the mesh.
"""

from collections import defaultdict
from itertools import product

import numpy as np

from .grid import Array, Mask
from .part import Stencil


def upwind(b: np.ndarray, widths: tuple[float, float], is_first_order: Mask, is_conservative: bool) -> Stencil:
    """b is bx + i by. Where it is not of first order, u is extrapolated to a face from two nodes."""
    stencil: Stencil = defaultdict(lambda: np.zeros(b.shape))
    reach = np.where(is_first_order, 0, 0.5)
    for axis, side in product((0, 1), (1, -1)):
        along = b.imag if axis else b.real
        outwards = side / widths[axis] * (_on_the_face(along, axis, side) if is_conservative else along)
        for speed, steps in ((np.maximum(outwards, 0), (side, 2 * side)), (np.minimum(outwards, 0), (0, -side))):
            if speed.any():
                nearer, further = ((0, step) if axis else (step, 0) for step in steps)
                stencil[nearer] -= speed * (1 + reach)
                stencil[further] += speed * reach
    return dict(stencil)


def _on_the_face(values: Array, axis: int, side: int) -> Array:
    return (values + values.take(np.arange(values.shape[axis]) + side, axis, mode="clip")) / 2
