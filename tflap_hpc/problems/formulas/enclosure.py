"""The range of a formula on a whole box, by interval arithmetic, so that nothing hides between samples.

What cannot be computed is unbounded and infinitely rough. It never passes for smooth, and decides no condition.
"""

import math
from collections.abc import Iterator, Mapping
from functools import partial, reduce
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from ...numerics.arrays import Array
from ...numerics.averaging.data import Purpose
from ...numerics.mesh.boxes import Boxes
from .expression import Expression
from .intervals import RULES_FOR, Enclosure, Rule, angle, exactly
from .operations import CONDITIONS, Tree, function_named
from .quotients import with_plain_quotients
from .undefined import where_undefined

_MOST_CUTS = 4  # the two sides of so many branch cuts are taken apart; across any other, an angle has its whole range


class _Setting(NamedTuple):
    variables: dict[str, Enclosure]
    rules: dict[str, Rule]
    sides: Mapping[Tree, int]  # the side of its cut that is taken, for each angle by its first argument


def roughness(expression: Expression, boxes: Boxes, purpose: Purpose = Purpose.QUADRATURE, **numbers: float) -> Array:
    """The roughness on each box. It is 0 where the formula is smooth at that size, or where a condition is decided."""
    found = enclose(expression, boxes, purpose, **numbers)
    return np.broadcast_to(np.fmax(found.rough, 0.0), boxes.x0.shape)


def enclose(expression: Expression, boxes: Boxes, purpose: Purpose = Purpose.QUADRATURE, **others: Any) -> Enclosure:
    """The range on each box. A variable other than x and y is given as a number, or as the two ends of its range."""
    variables = {
        name: Enclosure(*value) if isinstance(value, tuple) else exactly(value) for name, value in others.items()
    }
    variables |= {"x": Enclosure(boxes.x0, boxes.x1), "y": Enclosure(boxes.y0, boxes.y1)}
    rules, tree = RULES_FOR[purpose], with_plain_quotients(expression.tree)
    # An angle jumps along a cut, though its sine does not. So each side of each cut is taken by itself.
    cuts = list(dict.fromkeys(_cuts(tree)))[:_MOST_CUTS]
    choices = (dict(zip(cuts, sides, strict=True)) for sides in product((1, -1), repeat=len(cuts)))
    with np.errstate(all="ignore"):
        return reduce(_either, (_enclose(tree, _Setting(variables, rules, sides)) for sides in choices))


def _cuts(tree: Tree) -> Iterator[Tree]:
    """The first argument of each angle, whose sign tells the side of its cut."""
    if isinstance(tree, tuple):
        if tree[0] == "arctan2":
            yield tree[1]
        for branch in tree[1:]:
            yield from _cuts(branch)


def _either(a: Enclosure, b: Enclosure) -> Enclosure:
    jump = np.fmax(np.fmax(a.low - b.high, b.low - a.high), 0)
    rough = np.fmax(a.rough, b.rough) + jump
    return Enclosure(np.fmin(a.low, b.low), np.fmax(a.high, b.high), rough, a.may_be_nan | b.may_be_nan)


def _enclose(tree: Tree, setting: _Setting) -> Enclosure:
    if isinstance(tree, float):
        return exactly(tree)
    if isinstance(tree, str):
        return setting.variables[tree]
    name, *branches = tree
    if name == "Mult" and branches[0] == branches[1]:
        name, branches = "Pow", [branches[0], 2.0]
    operands = [_enclose(branch, setting) for branch in branches]
    if not any(np.ndim(operand.low) for operand in operands):
        return exactly(function_named(name)(*(operand.low for operand in operands)))
    rule = partial(angle, setting.sides.get(branches[0], 0)) if name == "arctan2" else setting.rules[name]
    found = rule(*operands)
    if name in (*CONDITIONS, "where"):  # these make a number of NaN, as their own rules say
        return found
    return _with_gaps(found, *where_undefined(name, operands))


def _with_gaps(found: Enclosure, is_nan: Array | bool, may_be_nan: Array | bool) -> Enclosure:
    """Mark the boxes where an operation surely has no value, or may have none. Any other NaN makes a range unknown."""
    if not np.any(may_be_nan) and not np.isnan(np.sum(found.low) + np.sum(found.high) + np.sum(found.rough)):
        return found
    is_unknown = np.isnan(found.low) | np.isnan(found.high)
    low = np.where(np.isnan(found.low), -math.inf, found.low)
    high = np.where(np.isnan(found.high), math.inf, found.high)
    rough = np.where(is_unknown | np.isnan(found.rough), math.inf, found.rough)
    low, high, rough = (np.where(is_nan, math.nan, part) for part in (low, high, rough))
    return Enclosure(low, high, rough, may_be_nan | is_unknown)
