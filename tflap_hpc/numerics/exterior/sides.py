"""Exterior data as it is met by a walker who leaves a rectangle along the axes.

Such a walker lands only on the four strips beside the sides. So it feels neither the quadrants beyond the corners, nor
a jump from one side's data to the next, nor one across a side itself. A target like x > 1 is then not rough at all.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from ..arrays import Array
from ..averaging.data import Data, Purpose
from ..mesh.boxes import Boxes
from ..mesh.grid import Box

_NUDGE = 1e-10  # a strip keeps clear of its edges by this share of a side
_OUT_OF_REACH = 100  # times the length of an interval


def on_the_strips(g: Data, box: Box) -> Data:
    """The data on the four strips. Beyond a corner, each strip's values go on unchanged as far as the diagonal."""
    if len(box) == 1:  # the strips above and below are out of reach
        box = box[0], (-_OUT_OF_REACH * (length := box[0][1] - box[0][0]), _OUT_OF_REACH * length)
    nudges = [_NUDGE * (high - low) + 4 * math.ulp(max(-low, high)) for low, high in box]
    (x0, x1), (y0, y1) = within = [(low + nudge, high - nudge) for (low, high), nudge in zip(box, nudges, strict=True)]

    def function(x: Array, y: Array) -> Array:
        across, up = np.maximum(x0 - x, x - x1), np.maximum(y0 - y, y - y1)
        return g.function(np.where(across < up, np.clip(x, x0, x1), x), np.where(up < across, np.clip(y, y0, y1), y))

    def bound(of_g: Callable[[Boxes], Array], boxes: Boxes) -> Array:
        heights, ends = np.zeros(boxes.size), np.array(boxes).reshape(2, 2, -1)
        for axis, (low, high) in enumerate(box):
            for reach in ((-math.inf, low - nudges[axis]), (high + nudges[axis], math.inf)):
                meets = np.flatnonzero((ends[axis, 1] >= reach[0]) & (ends[axis, 0] <= reach[1]))
                x, y = (ends[k][:, meets].clip(*(reach if k == axis else within[k])) for k in (0, 1))
                if len(meets):
                    heights[meets] = np.maximum(heights[meets], of_g(Boxes(*x, *y)))
        return heights

    def bound_for(boxes: Boxes, purpose: Purpose) -> Array:
        return bound(g.judged_for(purpose).bound or g.roughness, boxes)

    strict = partial(bound, g.bound or g.roughness)
    return replace(g, function=function, bound=strict, bound_for=bound_for, is_guessed=g.bound is None, identity=None)
