"""The places along each axis at which a function of an unbounded domain does something, at any scale and offset.

A function is sampled at distances that grow geometrically from a few centres. Those are 0 and the zeros of the linear
parts of its formula, so a narrow peak like exp(-(x - 1000)²) is found however far out it lies.
"""

import math
from collections.abc import Iterator, Sequence
from functools import reduce

import numpy as np

from ..numerics.arrays import Array
from ..numerics.averaging.data import Data
from ..numerics.averaging.unseen import corners_of
from ..numerics.mesh.boxes import Boxes
from ..numerics.mesh.grid import Box
from .formulas.evaluation import evaluate
from .formulas.operations import CONDITIONS, Tree, subtrees

Lattice = list[Array]  # the coordinates of the samples along each axis
Places = list[list[float]]  # some coordinates along each axis

_NEAREST, _FARTHEST = 1e-8, 1e8  # the distances from a centre
_SAMPLES = 300, 50  # on each side of a centre, in one dimension and in two
_MOST_CENTRES = 6
_MOST_PLACES, _KEPT_PLACES = 12, 3  # a function with more zeros or minima is taken to be periodic, and keeps so many
_LEFT_OUT = 0.02  # the share of a function's variation that may lie beyond each end of its range
_HALVINGS, _MOST_BOXES = 45, 400


def centres_of(tree: Tree, name: str) -> Iterator[float]:
    """The zeros of the sums and comparisons in a formula that are linear in this variable, and have no other."""
    for part in subtrees(tree):
        if isinstance(part, tuple) and part[0] in ("Add", "Sub", *CONDITIONS[:6]):
            if {leaf for leaf in subtrees(part) if isinstance(leaf, str)} != {name}:
                continue
            linear = ("Sub", *part[1:]) if part[0] in CONDITIONS else part
            left, middle, right = np.broadcast_to(evaluate(linear, {name: np.array([-1.0, 0, 1])}), 3).tolist()
            if left != right and abs(left - 2 * middle + right) <= 1e-6 * abs(right - left):
                yield 2 * middle / (left - right)


def lattice_around(centres: Places, box: Box) -> Lattice:
    """Points of a box that crowd around the centres and its finite sides. A bounded axis is also sampled evenly."""
    steps, lattice = np.geomspace(_NEAREST, _FARTHEST, _SAMPLES[len(box) - 1]), []
    for own, (low, high) in zip(centres, box, strict=True):
        around = list(dict.fromkeys([*(end for end in (low, high) if math.isfinite(end)), 0.0, *own]))[:_MOST_CENTRES]
        points = np.add.outer(around, np.concatenate([-steps, steps]))
        points = np.linspace(low, high, len(steps)) if math.isfinite(high - low) else np.unique(points)
        lattice.append(points[(low < points) & (points < high)])
    return lattice


def range_of_change(data: Data, lattice: Lattice) -> Places:
    """The ends of the range along each axis that holds nearly all the variation, unless that goes on without end."""
    values, found = np.nan_to_num(data(*np.ix_(*lattice)), nan=0).clip(-1e150, 1e150), []
    for axis, points in enumerate(lattice):
        changes = np.abs(np.diff(values, axis=axis)).swapaxes(0, axis).reshape(len(points) - 1, -1).max(axis=1)
        shares = np.append(0, changes.cumsum()) / (changes.sum() or 1)
        ends = np.interp([_LEFT_OUT, 1 - _LEFT_OUT], shares, points)
        is_bounded = changes.sum() > 1e-9 * np.abs(values).max() and np.abs(ends).max() < _FARTHEST / 100
        found.append(ends.tolist() if is_bounded else [])
    return found


def minima_of(data: Data, lattice: Lattice) -> Places:
    """Along each axis, the local minima of the least value across it."""
    values, found = np.nan_to_num(data(*np.ix_(*lattice)), nan=np.inf).clip(-1e150, 1e150), []
    for axis, points in enumerate(lattice):
        least = values.swapaxes(0, axis).reshape(len(points), -1).min(axis=1)
        slopes = np.diff(least)
        steps = np.flatnonzero(np.abs(slopes) > 1e-9 * np.abs(least[1:]))
        turns = (slopes[steps[:-1]] < 0) & (slopes[steps[1:]] > 0)
        found.append(_few(((points[steps[:-1] + 1] + points[steps[1:]]) / 2)[turns, None])[:, 0].tolist())
    return found


def zeros_of(components: Sequence[Data | None], lattice: Lattice) -> Places:
    """The points at which the components all change sign, by bisection. Those that are None are left out."""
    given = [each for each in components if each]
    if not given:
        return [[] for _ in lattice]
    passes = [_changes_sign(list(corners_of(each(*np.ix_(*lattice))))) for each in given]
    cells = np.nonzero(reduce(np.logical_and, passes))
    sides = [points[k + step] for points, k in zip(lattice, cells, strict=True) for step in (0, 1)]
    boxes = Boxes(*sides, *np.zeros((4 - len(sides), len(cells[0]))))
    for _ in range(_HALVINGS):
        boxes = boxes.parts()
        corners = boxes.at(np.array([0, 1, 0, 1.0]), np.array([0, 0, 1, 1.0]))
        boxes = boxes.take(reduce(np.logical_and, (_changes_sign(each(*corners).T) for each in given)))
        boxes = boxes.take(slice(None, None, 1 + boxes.size // _MOST_BOXES))
    points = np.column_stack([boxes.middles.real, boxes.middles.imag])
    counted = [axis for axis, each in enumerate(components) if each]
    zeros = _few(points[:, counted]) if len(counted) == len(lattice) else points[:, counted]
    return [zeros[:, counted.index(axis)].tolist() if axis in counted else [] for axis in range(len(lattice))]


def _changes_sign(corners: Sequence[Array] | Array) -> np.ndarray:
    least, most = (reduce(pick, corners) for pick in (np.fmin, np.fmax))
    return (least <= 0) & (most >= 0) & (least < most)


def _few(points: Array) -> Array:
    """The distinct points [k, axis], or if there are very many, those nearest to the origin."""
    rounded = [float(f"{round(c, 12):.10g}") for c in points.ravel().tolist()]
    points = np.unique(np.reshape(rounded, points.shape), axis=0)
    order = np.linalg.norm(points, axis=1).argsort(kind="stable")
    return points[order[:_KEPT_PLACES]] if len(points) > _MOST_PLACES else points
