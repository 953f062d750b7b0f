"""The part of a mesh that holds all the unknowns. A product by transforms need cover no more."""

import numpy as np

from ..grid import Mask
from .transforms import fast_length

_WORTHWHILE = 0.9  # of a side

Window = tuple[slice, slice]
WHOLE: Window = slice(None), slice(None)


def window_around(mask: Mask, is_tight: bool = False) -> Window:
    """Unless it is tight, its sides have fast transforms where they can. It keeps the middle of a symmetric mask."""
    return _span(mask, is_tight), _span(mask.T, is_tight)


def _span(mask: Mask, is_tight: bool) -> slice:
    nodes, is_used = len(mask), np.any(mask, axis=1)
    first, last = int(is_used.argmax()), nodes - int(is_used[::-1].argmax())
    if is_tight:
        return slice(first, last)
    wanted = fast_length(max(last - first, 3) + 1) - 1
    if first == nodes - last and (nodes - wanted) % 2:
        wanted -= 1 if wanted > last - first else -1
    if wanted > _WORTHWHILE * nodes:
        return slice(0, nodes)
    start = min(max(0, (first + last - wanted) // 2), nodes - wanted)
    return slice(start, start + wanted)
