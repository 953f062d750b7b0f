"""The least rectangle around the points where a condition holds, by interval arithmetic."""

import math

import numpy as np

from ...numerics.arrays import Array
from ...numerics.mesh.axis import Interval
from ...numerics.mesh.boxes import Boxes
from ...numerics.mesh.grid import Box
from .enclosure import enclose
from .expression import Expression

_FARTHEST = 50  # a shape that reaches 2 to this power counts as unbounded
_DIVISIONS = 64
_MOST_ROUNDS = 60
_MOST_CELLS, _MOST_HALVINGS, _MOST_WIDENINGS = 2**18, 16, 5  # limits on the search by branch and bound
_PERIODIC = ("sin", "cos", "tan", "Mod", "floor", "ceil")  # a shape with one of these may have pieces without end
_INSET = 1e-12  # strips are narrowed by this share of a side, so that a shape which only touches one does not enter it


def extent(condition: Expression, x: Interval | None, y: Interval | None) -> Box | None:
    """The rectangle around a shape, within the given sides and with round ends. It is None if unbounded or empty."""
    anywhere = 2.0 ** np.arange(_FARTHEST + 1)
    edges = [np.linspace(*side, _DIVISIONS + 1) if side else np.append(-anywhere[::-1], anywhere) for side in (x, y)]
    box = _hull(condition, *edges)
    if box is None or any(
        side is None and np.abs(found).max() == anywhere[-1] for side, found in zip((x, y), box, strict=True)
    ):
        return None
    for _ in range(_MOST_ROUNDS):
        smaller = _hull(condition, *(np.linspace(*side, _DIVISIONS + 1) for side in box))
        if smaller is None or not (np.diff(smaller) > 1e-10 * np.abs(smaller).max(axis=1, keepdims=True)).all():
            return None
        box, shrinks = smaller, (np.diff(smaller) < 0.8 * np.diff(box)).any()
        if not shrinks:
            break
    along_x = _hull(condition, _round_steps(box[0], x), np.linspace(*box[1], _DIVISIONS + 1), inset=0)
    along_y = _hull(condition, np.linspace(*box[0], _DIVISIONS + 1), _round_steps(box[1], y), inset=1)
    return along_x and along_y and (along_x[0], along_y[1])


def _round_steps(side: Interval, limit: Interval | None) -> Array:
    """Round decimal numbers, from 50 to 500 of them, that cover the side as far as the limit allows."""
    digits = -math.floor(math.log10((side[1] - side[0]) / 50))
    counts = range(math.floor(side[0] * 10.0**digits), math.ceil(side[1] * 10.0**digits) + 1)
    steps = np.array([float(f"{count}e{-digits}") for count in counts])
    return np.unique(steps.clip(*limit)) if limit else steps


def _hull(condition: Expression, x: Array, y: Array, *, inset: int | None = None) -> Box | None:
    """The rectangle around the cells in which the condition may hold.

    Along the axis `inset`, their edges do not count.
    """
    ends = []
    for axis, edges in enumerate((x, y)):
        margin = max(_INSET * np.ptp(edges), 4 * math.ulp(np.abs(edges).max())) if axis == inset else 0
        ends += [edges[:-1] + margin, edges[1:] - margin]
    across, up = len(x) - 1, len(y) - 1
    boxes = Boxes(*(np.repeat(end, up) for end in ends[:2]), *(np.tile(end, across) for end in ends[2:]))
    may_hold = ~np.broadcast_to(enclose(condition, boxes).is_false, boxes.x0.shape).reshape(across, up)
    if not may_hold.any():
        return None
    i, j = np.flatnonzero(may_hold.any(axis=1)), np.flatnonzero(may_hold.any(axis=0))
    return (float(x[i[0]]), float(x[i[-1] + 1])), (float(y[j[0]]), float(y[j[-1] + 1]))


def reach_beyond(condition: Expression, box: Box, free: str) -> Box | None:
    """The rectangle around a bounded shape that sticks out of `box` along the `free` axes. Otherwise it is None.

    It serves where `extent` finds no bound, as for the tilted ellipse x² + y² − xy < 1: on a cell that is as large as
    its distance from the origin, interval arithmetic cannot tell that the squares outweigh the product. So cells are
    divided until points of the shape are found, and then until a rim around those is proved to be empty.
    """
    if not free or any(map(condition.applies, _PERIODIC)):
        return None
    anywhere = 2.0 ** np.arange(_FARTHEST + 1)
    is_free = np.array([[axis in free] for axis in "xy"])
    edges = [
        np.append(-anywhere[::-1], anywhere) if axis in free else side for axis, side in zip("xy", box, strict=True)
    ]
    found = _searched(condition, *map(np.asarray, edges))[0]
    for _ in range(_MOST_WIDENINGS):
        if found is None or np.abs(found).max() > anywhere[-1] / 2**10:
            return None
        margin = np.ptp(found, axis=1).max() or np.abs(found).max() or 1.0
        limits = np.where(is_free, found + margin * np.array([-2, 2]), box)
        found, bound = _searched(condition, *(np.linspace(low, high, _DIVISIONS + 1) for low, high in limits))
        if found is not None and not ((bound == limits) & is_free).any():
            if ((found >= np.array(box)[:, :1]) & (found <= np.array(box)[:, 1:])).all():
                return None
            x, y = (
                _round_steps(tuple(side), None if own else limit)
                for side, own, limit in zip(bound, is_free, box, strict=True)
            )
            return (float(x[0]), float(x[-1])), (float(y[0]), float(y[-1]))
    return None


def _searched(condition: Expression, x: Array, y: Array) -> tuple[Array | None, Array]:
    """Search the cells between these edges by branch and bound.

    Return the rectangle around the points of the shape that were found, and that around all which may belong to it.
    Each is an array [axis, end].
    """
    low, high = (np.reshape(np.meshgrid(x[ends], y[ends]), (2, -1)) for ends in (slice(-1), slice(1, None)))
    found = np.array([[np.inf, -np.inf]] * 2)
    for halvings in range(_MOST_HALVINGS + 1):
        middles = (low + high) / 2
        holds = np.broadcast_to(condition(x=middles[0], y=middles[1]) == 1, middles[0].shape)
        found = _around(np.hstack([middles[:, holds], found[:, :1]]), np.hstack([middles[:, holds], found[:, 1:]]))
        is_false = enclose(condition, Boxes(low[0], high[0], low[1], high[1])).is_false
        is_open = ~is_false & ((low < found[:, :1]) | (high > found[:, 1:])).any(axis=0)
        low, middles, high = low[:, is_open], middles[:, is_open], high[:, is_open]
        if halvings == _MOST_HALVINGS or not 0 < 4 * low.shape[1] <= _MOST_CELLS:
            break
        quarters = np.array([[0, 0, 1, 1], [0, 1, 0, 1]], bool)[..., None]
        halves = (middles, low), (high, middles)
        low, high = (np.where(quarters, a[:, None], b[:, None]).reshape(2, -1) for a, b in halves)
    bound = _around(np.hstack([low, found[:, :1]]), np.hstack([high, found[:, 1:]]))
    return found if np.isfinite(found).all() else None, bound


def _around(low: Array, high: Array) -> Array:
    return np.column_stack([low.min(axis=1), high.max(axis=1)])
