"""A formula's values at points, as exact arithmetic would give them.

Doubles fail in two ways where the formula itself is sound: an intermediate result overflows, as in a steep sigmoid, or
a point falls on a removable singularity, as 0 does for sin(x)/x. A formula is first evaluated in plain doubles. Only
where that shows a sign of either is it evaluated again, in scaled arithmetic and with limits in place of 0/0.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .operations import Tree, function_named, subtrees
from .scaled import RULES, Scaled

_INDETERMINATE = ("Add", "Sub", "Mult", "Div")  # the operations that give ∞ − ∞, 0 · ∞, 0/0 and ∞/∞
_NEARLY_ZERO = 1e-12  # a numerator and a denominator both vanish if they are below this share of their largest values
_ROUNDING_BITS = 50  # a sum that is so many binary digits below its terms is their rounding error
# A limit is approached along these directions, in these steps, as shares of the span of the points.
_DIRECTIONS = {
    "x": np.array([1, -1, 0.382, -0.382]),
    "y": np.array([0.618, -0.618, -1, 1]),
    "t": np.array([0.786, -0.786, 0.5, -0.5]),
    "u": np.array([0.272, -0.272, -0.707, 0.707]),
}
_STEPS = 1e-3 / 8.0 ** np.arange(11)
_SETTLED = 1e-6  # a limit is found when the means at two steps agree to this share of the function's size


def evaluate(tree: Tree, variables: Mapping[str, Any]) -> Any:
    """The value, broadcast over the variables that are arrays. It is NaN where the formula has no value."""
    doubles = _InDoubles(variables)
    with np.errstate(all="ignore", over="call", invalid="call", call=doubles.note):
        value = doubles.value(tree)
    if doubles.in_doubt is False:
        return value
    used = {name: variables[name] for name in subtrees(tree) if isinstance(name, str)}
    value, in_doubt = np.array(value), np.broadcast_to(doubles.in_doubt, np.shape(value))
    points = {name: np.broadcast_to(each, value.shape)[in_doubt] for name, each in used.items()}
    spans = {name: np.ptp(used[name]) or np.abs(used[name]).max() or 1.0 for name in _DIRECTIONS if name in used}
    with np.errstate(all="ignore"):
        careful = _with_limits(tree, points, spans)
    value[in_doubt] = np.where(np.isfinite(careful), careful, value[in_doubt])
    return value


class _InDoubles:
    """A plain evaluation, which notes the points at which its result may be spoiled."""

    def __init__(self, variables: Mapping[str, Any]) -> None:
        self._variables = variables
        self._faults: list[str] = []
        self.in_doubt: Any = False

    def note(self, fault: str, _: int) -> None:
        self._faults.append(fault)

    def value(self, tree: Tree) -> Any:
        if not isinstance(tree, tuple):
            return self._variables[tree] if isinstance(tree, str) else tree
        operands = list(map(self.value, tree[1:]))
        self._faults.clear()
        value = np.asarray(function_named(tree[0])(*operands), dtype=float)
        if "overflow" in self._faults or (self._faults and tree[0] in _INDETERMINATE):
            self.in_doubt = self.in_doubt | ~np.isfinite(value)
        if tree[0] == "Div" and np.any(is_near_a_gap := _vanish_together(*operands)):
            self.in_doubt = self.in_doubt | is_near_a_gap
        return value


def _vanish_together(numerator: Any, denominator: Any) -> Any:
    """The points where both are at the level of rounding, as at a node that only just misses a singularity."""
    if np.size(numerator) < 2 or np.size(denominator) < 2:
        return False
    below = np.abs(denominator)
    if not (is_zero := below < _NEARLY_ZERO * np.fmax.reduce(below, axis=None)).any():
        return False
    above = np.abs(numerator)
    return is_zero & (above < _NEARLY_ZERO * np.fmax.reduce(above, axis=None))


def _with_limits(tree: Tree, points: Mapping[str, Any], spans: Mapping[str, float], in_a_quotient: bool = False) -> Any:
    """The values at a list of points in scaled arithmetic, with the limit wherever one is NaN and has one."""
    value = _scaled(tree, points, spans, in_a_quotient).double()
    if not (spans and np.ndim(value) and (is_missing := np.isnan(value)).any()):
        return value

    def around(chosen: Any, steps: Any) -> Any:
        """The values [step, direction, point] near the chosen points."""
        moved = {name: each[chosen] for name, each in points.items()}
        for name, span in spans.items():
            moved[name] = moved[name] + span * np.multiply.outer(steps, _DIRECTIONS[name])[..., None]
        return np.broadcast_to(_scaled(tree, moved, {}, False).double(), moved[name].shape)

    # One small step sorts out the points that lie within an area where the formula is undefined.
    is_missing[is_missing] = np.isfinite(around(is_missing, _STEPS[3:4])[0]).any(axis=0)
    value[is_missing] = _limits(around(is_missing, _STEPS))
    return value


def _limits(values: Any) -> Any:
    """The limit at each point from values[step, direction, point], or NaN if they do not settle on one."""
    means = np.nansum(values, axis=1) / np.count_nonzero(~np.isnan(values), axis=1)
    spreads = np.fmax.reduce(values, axis=1) - np.fmin.reduce(values, axis=1)
    allowed = _SETTLED * np.fmax.accumulate(np.fmax.reduce(np.abs(values), axis=1))[:-1]
    has_settled = (np.abs(np.diff(means, axis=0)) <= allowed) & (spreads[1:] <= np.maximum(spreads[:-1] / 2, allowed))
    first = has_settled.argmax(axis=0)
    return np.where(has_settled.any(axis=0), means[first + 1, np.arange(len(first))], np.nan)


def _scaled(tree: Tree, points: Mapping[str, Any], spans: Mapping[str, float], in_a_quotient: bool) -> Scaled:
    """The values in scaled arithmetic. Limits are taken along the variables that have a span.

    They are then also taken where a quotient only just misses 0/0: a sum in it that is only rounding error counts as 0.
    """
    if not isinstance(tree, tuple):
        return Scaled.of(points[tree] if isinstance(tree, str) else tree)
    operation, *branches = tree
    in_a_quotient |= bool(spans) and operation == "Div"
    if operation not in RULES:  # such as a comparison, which would turn NaN into a number
        doubles = [_with_limits(each, points, spans, in_a_quotient) for each in branches]
        return Scaled.of(np.asarray(function_named(operation)(*doubles), dtype=float))
    operands = [_scaled(each, points, spans, in_a_quotient) for each in branches]
    result = RULES[operation](*operands)
    if in_a_quotient and operation in ("Add", "Sub"):
        is_rounding = result.exponent < operands[0].exponent - _ROUNDING_BITS
        return Scaled.of(np.where(is_rounding, 0.0, result.mantissa), result.exponent)
    return result
