"""Warnings for formulas that can be read, but probably not as their author meant them."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ..numerics.arrays import Array
from ..numerics.averaging.data import Data
from ..numerics.mesh.grid import SQUARE, Box, as_points
from ..numerics.mesh.walls import Wall
from ..numerics.operators.operator import Operator
from .formulas.evaluation import evaluate
from .formulas.expression import Expression, symbol
from .formulas.operations import CONDITIONS, Tree, function_named, subtrees
from .given import Given
from .polygon import Polygon
from .problem import Problem

# Names ignore letter case. These capitals usually stand for something else than their small letters do.
_CAPITALS = {"E": "Euler's number e", "Λ": "the tempering λ", "Lambda": "the tempering λ", "Π": "π", "Β": "β"}
_SHARES = (np.arange(96) + 2**-0.5) / 96
"""Samples along a side; they miss round numbers, where a single point may be undefined."""
_MOST_MISMATCH = 1e-4  # of a function's size, across a seam


def names_in(text: str) -> list[str]:
    return re.findall(r"(?<![^\W⁰¹²³⁴⁵⁶⁷⁸⁹]|\.)[^\W\d][^\W⁰¹²³⁴⁵⁶⁷⁸⁹]*", text)


def mistaken_names(texts: Iterable[str], declared: Iterable[str] = ()) -> list[str]:
    """A warning for each name that was never defined, and that is read as one which differs only in letter case."""
    spellings = {symbol(name): name for name in ("t", *declared)}
    warnings = []
    for name in dict.fromkeys(name for text in texts for name in names_in(text)):
        own = spellings.get(symbol(name), name)
        if meaning := _CAPITALS.get(name) or (own if own.swapcase() == name != own and len(name) == 1 else ""):
            fix = "write that if you mean it, and otherwise define your quantity under another name"
            warnings.append(f"{name} is read as {meaning}, since names ignore letter case; {fix}")
    return warnings


def undefined_conditions(problem: Problem, operator: Operator, free: str = "") -> Iterator[str]:
    """A warning for each formula with a condition that has no value over an area, where it would count as false.

    Along the `free` axes the rectangle was fitted to the shape, so the part that was lost lies outside it.
    """
    if isinstance(problem.inside, Expression):
        boxes = [_tripled(problem.box, free), *[SQUARE] * (free == "xy")]
        x, y = np.concatenate([_lattice(box) for box in boxes], axis=1)
        yield from _undefined(problem.inside, "the shape", x, y, operator)
    varying = [(term.key, each) for term, components in problem.terms.varying.items() for each in components]
    for key, stated in (*problem.sources().items(), ("exact", problem.exact), *varying):
        if isinstance(stated, Expression):
            yield from undefined_within(stated, f"`{key}`", problem, operator)
    if isinstance(problem.exterior, Expression) and _has_a_condition(problem.exterior.tree):
        x, y = _lattice(_tripled(problem.box, "xy"))
        is_outside = ~_is_in_the_domain(problem, x, y)
        yield from _undefined(problem.exterior, "`exterior`", x[is_outside], y[is_outside], operator)


def seams(problem: Problem, operator: Operator) -> Iterator[str]:
    """A warning for each function that does not match where the two ends of a periodic axis meet."""
    varying = [(term.key, each) for term, components in problem.terms.varying.items() for each in components]
    for axis, (wall, _) in enumerate(problem.walls.pairs if problem.walls else ()):
        for key, stated in (*problem.sources().items(), *varying, ("inside", problem.inside)):
            if wall is Wall.PERIODIC and not _matches(stated, problem, operator, axis):
                low, high = problem.box[axis]
                name = "xy"[axis]
                yield f"`{key}` differs at {name} = {low:g} and {name} = {high:g}, so it jumps where those sides meet"


def _matches(stated: Any, problem: Problem, operator: Operator, axis: int) -> bool:
    if stated is None or (isinstance(stated, Given) and not callable(stated.values)):
        return True
    data = (
        Data(problem.holds)
        if stated is problem.inside
        else replace(problem, source=stated, bump=0).source_data(operator)
    )
    data = Data(stated.at) if data is None and isinstance(stated, Given) else data
    if data is None:
        return True
    shares = [np.array([1e-12, *_SHARES, 1 - 1e-12]) if k == axis else _SHARES for k in range(problem.dimension)]
    values = data(*np.ix_(*(low + (high - low) * each for (low, high), each in zip(problem.box, shares, strict=True))))
    return not np.any(np.abs(values.take(0, axis) - values.take(-1, axis)) > _MOST_MISMATCH * np.abs(values).max())


def undefined_within(formula: Expression, what: str, problem: Problem, operator: Operator) -> Iterator[str]:
    """The warning of `undefined_conditions`, for one formula that matters only in the domain."""
    if _has_a_condition(formula.tree):
        x, y = _lattice(problem.box)
        is_inside = _is_in_the_domain(problem, x, y)
        yield from _undefined(formula, what, x[is_inside], y[is_inside], operator)


def _undefined(formula: Expression, what: str, x: Array, y: Array, operator: Operator) -> Iterator[str]:
    variables = {"x": x, "y": y, "beta": operator.beta, "lam": operator.lam}
    with np.errstate(all="ignore"):
        if_false, if_true = (_assuming(outcome, formula.tree, variables) for outcome in (0.0, 1.0))
        matters = np.flatnonzero(np.broadcast_to((if_false != if_true) & ~np.isnan(if_false), x.shape))
    if len(matters):
        k = matters[np.hypot(x[matters] - x[matters].mean(), y[matters] - y[matters].mean()).argmin()]
        place = f"(x, y) = ({x[k]:.6g}, {y[k]:.6g})" if y.any() else f"x = {x[k]:.6g}"
        yield (
            f"a condition in {what} {formula.text[:60]!r} is undefined around {place}, and "
            "is taken as false there. A root, a fractional power or a logarithm needs a number >= 0; write "
            "abs(x)^(2/3) for x^(2/3), or guard it as in `x > 0 and log(x) < 1`"
        )


def _assuming(outcome: float, tree: Tree, variables: dict[str, Any]) -> Any:
    """The tree's value, if every condition on an undefined number has this outcome."""
    if not (isinstance(tree, tuple) and _has_a_condition(tree)):
        return evaluate(tree, variables)
    operands = [_assuming(outcome, branch, variables) for branch in tree[1:]]
    value = np.asarray(function_named(tree[0])(*operands), dtype=float)
    if tree[0] not in CONDITIONS:
        return value
    return np.where(np.isnan(operands[0]) | np.isnan(operands[-1]), outcome, value)


def _has_a_condition(tree: Tree) -> bool:
    return any(isinstance(part, tuple) and part[0] in CONDITIONS for part in subtrees(tree))


def _is_in_the_domain(problem: Problem, x: Array, y: Array) -> Any:
    """Whether points are in the domain. A shape that is an array or a function counts as its whole rectangle."""
    in_the_box = np.all([(low < c) & (c < high) for c, (low, high) in zip((x, y), problem.box, strict=False)], axis=0)
    return in_the_box & problem.holds(x, y) if isinstance(problem.inside, Expression | Polygon) else in_the_box


def _lattice(box: Box) -> Array:
    """The x and the y of points that are spread evenly over a rectangle or an interval."""
    points = as_points(*np.meshgrid(*(low + (high - low) * _SHARES for low, high in box))).ravel()
    return np.array([points.real, points.imag])


def _tripled(box: Box, axes: str) -> Box:
    return tuple((2 * a - b, 2 * b - a) if name in axes else (a, b) for name, (a, b) in zip("xy", box, strict=False))
