"""The smallest block of a mesh that holds all the unknowns. A product by transforms need cover no more."""

import numpy as np

from ..arrays import Mask
from .transforms import fast_length

_LARGEST_SHARE = 0.9  # an axis is not cropped if more than this share of it would be left


def window_around(mask: Mask, is_tight: bool = False) -> tuple[slice, ...]:
    """A block of nodes around a mask, which keeps the middle of a symmetric one.

    Unless it is tight, its sides are rounded up to lengths that have fast transforms.
    """
    return tuple(_span(mask.swapaxes(0, axis), is_tight) for axis in range(mask.ndim))


def _span(mask: Mask, is_tight: bool) -> slice:
    nodes, is_used = len(mask), np.any(mask, axis=tuple(range(1, mask.ndim)))
    first, last = int(is_used.argmax()), nodes - int(is_used[::-1].argmax())
    if is_tight:
        return slice(first, last)
    wanted = fast_length(max(last - first, 3) + 1) - 1
    if first == nodes - last and (nodes - wanted) % 2:
        wanted -= 1 if wanted > last - first else -1
    if wanted > _LARGEST_SHARE * nodes:
        return slice(0, nodes)
    start = min(max(0, (first + last - wanted) // 2), nodes - wanted)
    return slice(start, start + wanted)
