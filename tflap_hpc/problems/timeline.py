"""The times at which data switches or changes quickly, so that no step in time passes over them.

Each nonlinear part of a formula is watched through its least and its greatest value in the domain. Interval arithmetic
bounds those over a stretch of time, so a pulse cannot hide between samples. A program's function is watched at some
points instead, at a few thousand times. The time is halved until each of these signals changes by at most a share of
its range within an interval. One that does not settle on any interval has a jump there.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..errors import TflapError
from ..numerics.arrays import Array
from ..numerics.interrupt import checkpoint
from ..numerics.mesh.boxes import Boxes
from ..numerics.mesh.grid import Box
from ..numerics.operators.operator import Operator
from .formulas.enclosure import enclose
from .formulas.expression import Expression
from .formulas.operations import STEPS, Tree, subtrees
from .given import Given

_MOST_CHANGE = 0.5  # the share of its range by which a signal may change within an interval
_LEAST_RANGE = 1e-3  # the range of a signal counts as at least this share of its size
_SHORTEST, _EARLIEST = 1e-14, 1e-24  # a jump is located to this share of its time, plus this share of the last time
_MOST_INTERVALS = 20_000
_SAMPLED_TIMES, _SAMPLED_POINTS = 4096, 144  # of a program's function
_LINEAR = ("Add", "Sub", "USub", "UAdd", "Mult", "where")  # these bring no feature that their operands lack


class Signals(NamedTuple):
    """Some functions of time. Arrays are [time or interval, signal]."""

    at: Callable[[Array], Array]
    within: Callable[[Array, Array], tuple[Array, Array]]  # bounds from below and above between two times
    are_steps: bool = False  # they are constant between jumps


def stretches(data: Sequence[Expression | Given], box: Box, operator: Operator, last: float) -> list[tuple[float, ...]]:
    """Cut the time up to `last` at each jump of the data, and each stretch into intervals on which it changes little.

    Return the ends of those intervals for each stretch. A jump lies in the tiny gap between two stretches.
    """
    watched = [each for one in data for each in _signals_of(one, box, operator, last)]
    starts, ends, least, most, allowed = _halved(watched, last)
    found: list[list[float]] = []
    low = high = None  # the range of each signal since the last edge, or None after a jump
    for start, end, own_low, own_high in zip(starts.tolist(), ends.tolist(), least, most, strict=True):
        if np.any(own_high - own_low > allowed):
            low = high = None
        elif low is None or high is None:
            found.append([start, end])
            low, high = own_low, own_high
        elif np.any(np.fmax(high, own_high) - np.fmin(low, own_low) > allowed):
            found[-1].append(end)
            low, high = own_low, own_high
        else:
            found[-1][-1] = end
            low, high = np.fmin(low, own_low), np.fmax(high, own_high)
    return [tuple(edges) for edges in found if edges[-1] - edges[0] > 100 * _SHORTEST * edges[-1]]


def _halved(watched: Sequence[Signals], last: float) -> tuple[Array, Array, Array, Array, Array]:
    """Halve the intervals. Return their starts and ends in order, the bounds on each signal, and its allowed change."""
    starts, ends = np.array([_EARLIEST * last]), np.array([last])
    if not watched:
        return starts, ends, np.zeros((1, 0)), np.zeros((1, 0)), np.zeros(0)
    samples = [each.at(np.linspace(starts[0], last, 17)) for each in watched]
    is_smooth = np.concatenate(
        [[not each.are_steps] * own.shape[1] for each, own in zip(watched, samples, strict=True)]
    )
    seen = np.hstack(samples)
    finished: list[list[Array]] = []
    while len(starts):
        checkpoint()
        if len(starts) + sum(own.size for own, *_ in finished) > _MOST_INTERVALS:
            raise TflapError(f"the data changes too often before t = {last:g} to be followed; ask for earlier times")
        middles = (starts + ends) / 2
        seen = np.vstack([seen, np.hstack([each.at(middles) for each in watched])])
        seen[np.isinf(seen)] = np.nan
        seen = np.array([np.fmin.reduce(seen), np.fmax.reduce(seen)])
        allowed = _MOST_CHANGE * is_smooth * np.nan_to_num(np.fmax(seen[1] - seen[0], _LEAST_RANGE * np.abs(seen[1])))
        least, most = map(np.hstack, zip(*(each.within(starts, ends) for each in watched), strict=True))
        is_cut = np.any(most - least > allowed, axis=1) & (ends - starts > _SHORTEST * ends + _EARLIEST * last)
        finished.append([each[~is_cut] for each in (starts, ends, least, most)])
        starts, ends = np.append(starts[is_cut], middles[is_cut]), np.append(middles[is_cut], ends[is_cut])
    starts, ends, least, most = map(np.concatenate, zip(*finished, strict=True))
    order = starts.argsort()
    return starts[order], ends[order], least[order], most[order], allowed


def _signals_of(data: Expression | Given, box: Box, operator: Operator, last: float) -> Iterator[Signals]:
    if isinstance(data, Given):
        yield _of_a_function(data, box, last)
        return
    for tree, is_a_step in dict.fromkeys(each for part in subtrees(data.tree) for each in _watched_in(part)):
        if (part := Expression("", tree)).uses("t"):
            yield _of_a_formula(part, box, operator, is_a_step)


def _watched_in(part: Tree) -> Iterator[tuple[Tree, bool]]:
    """Yield what is watched for one operation, and whether that is a step. A kink is watched by its slope."""
    if not isinstance(part, tuple) or part[0] in _LINEAR:
        return
    name, first, *others = part
    yield part, name in STEPS and name not in ("Mod", "arctan2")
    if name == "Mod":
        yield ("floor", ("Div", first, *others)), True
    elif name == "abs":
        yield ("sign", first), True
    elif name in ("min", "max"):
        yield from ((("Lt", first, other), True) for other in others)


def _of_a_formula(formula: Expression, box: Box, operator: Operator, is_a_step: bool) -> Signals:
    """Two signals: the least and the greatest value of the formula in the box."""
    sides = np.ravel([*box, (0.0, 0.0)][:2])

    def enclosed(starts: Array, ends: Array) -> Array:
        boxes = Boxes(*(np.full(len(starts), side) for side in sides))
        found = enclose(formula, boxes, t=(starts, ends), beta=operator.beta, lam=operator.lam)
        return np.clip(np.column_stack(np.broadcast_arrays(found.low, found.high, starts)[:2]), -1e300, 1e300)

    def within(starts: Array, ends: Array) -> tuple[Array, Array]:
        bounds, first, second = enclosed(starts, ends), enclosed(starts, starts), enclosed(ends, ends)
        least, most = np.fmin(first, second), np.fmax(first, second)
        least[:, 0], most[:, 1] = bounds.T
        return least, most

    return Signals(lambda times: enclosed(times, times), within, is_a_step)


def _of_a_function(given: Given, box: Box, last: float) -> Signals:
    """One signal for each of some points of the box."""
    along = round(_SAMPLED_POINTS ** (1 / len(box)))
    lines = [low + (high - low) * (np.arange(along) + 0.45) / along for low, high in box]
    points: Any = np.meshgrid(*[*lines, np.zeros(1)][:2], indexing="ij")

    def at(times: Array) -> Array:
        return np.array([given.at_time(t).at(*points).ravel() for t in times.tolist()], float)

    times = last * (np.arange(_SAMPLED_TIMES) + 0.5) / _SAMPLED_TIMES
    return Signals(at, partial(_among_samples, at, times, at(times)))


def _among_samples(
    at: Callable[[Array], Array], times: Array, samples: Array, starts: Array, ends: Array
) -> tuple[Array, Array]:
    runs = map(slice, np.searchsorted(times, starts), np.searchsorted(times, ends))
    held = [
        np.vstack([first, samples[run], second]) for first, run, second in zip(at(starts), runs, at(ends), strict=True)
    ]
    return np.array([np.fmin.reduce(each) for each in held]), np.array([np.fmax.reduce(each) for each in held])
