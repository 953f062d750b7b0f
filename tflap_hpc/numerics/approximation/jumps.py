"""The search for a jump in functions of one variable.

Each function is sampled on an interval, and again on the piece where it changed most, and so on. The change over such
a piece shrinks with its length if the function is continuous, and tends to the height of the jump otherwise.
"""

from collections.abc import Callable

import numpy as np

from ..arrays import Array

_PIECES, _ROUNDS = 256, 5
_LEAST_HEIGHT = 1e-5  # as a share of the function's size; a smaller jump may be rounding


def jump_of(functions: Callable[[Array], Array], count: int, low: float, high: float) -> float | None:
    """The place of a jump between the two ends, or None. The `count` functions take and give [sample, function]."""
    starts, ends, columns = np.full(count, low), np.full(count, high), np.arange(count)
    heights: list[Array] = []
    for _ in range(_ROUNDS):
        points = np.linspace(starts, ends, _PIECES + 1)
        values = np.broadcast_to(functions(points), points.shape)
        values = np.where(np.isfinite(values), values, np.nan)
        if not heights:  # this round covers the whole interval
            least_height = _LEAST_HEIGHT * np.nan_to_num(np.abs(values)).max()
        changes = np.nan_to_num(np.abs(np.diff(values, axis=0)))
        piece = changes.argmax(axis=0)
        starts, ends = points[piece, columns], points[piece + 1, columns]
        heights.append(changes.max(axis=0))
    has_a_jump = (heights[-1] > heights[-2] / 2) & (heights[-1] > least_height)
    return float(starts[has_a_jump][0]) if has_a_jump.any() else None
