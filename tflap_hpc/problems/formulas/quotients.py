"""Quotients rewritten for interval arithmetic, which cannot see that a numerator and its denominator move together.

It takes a/(1 − eᵃ) and sin(a)/a to be unbounded near a = 0, and eᵃ/(1 + eᵃ) to be so for large a. The forms here have
the same values, and a stands in each only once. They serve for bounds alone, and never go into a case's id.
"""

from functools import lru_cache, reduce
from itertools import product

import numpy as np

from .evaluation import evaluate
from .operations import Tree, subtrees

# Two formulas are compared at these values of their variables, which have both signs and many sizes.
_VARIABLES = "x", "y", "beta", "lam", "t", "u"
_TRIALS = dict(zip(_VARIABLES, np.sinh(12 * np.sin(np.arange(1, 145) ** 2)).reshape(6, -1), strict=True))


@lru_cache(maxsize=256)
def with_plain_quotients(tree: Tree) -> Tree:
    if not isinstance(tree, tuple):
        return tree
    operation, *operands = tree[0], *map(with_plain_quotients, tree[1:])
    if operation == "Div" and isinstance(operands[1], tuple | str):
        return _without_its_gap(*operands) or _with_one_exponential(*operands) or (operation, *operands)
    return operation, *operands


def _without_its_gap(numerator: Tree, denominator: Tree) -> Tree | None:
    """The quotient with a factor a g(a) on one side cancelled against a multiple of a on the other."""
    above, below = _factors(numerator), _factors(denominator)
    for own, other in ((above, below), (below, above)):
        for i, j in product(range(len(own)), range(len(other))):
            if (parts := _as_a_multiple_of_its_argument(own[i])) and (ratio := _ratio(other[j], parts[0])):
                own[i], other[j] = parts[1], ratio
                return "Div", _product(above), _product(below)
    return None


def _as_a_multiple_of_its_argument(tree: Tree) -> tuple[Tree, Tree] | None:
    """Return a and g(a), if the tree is a g(a) for a smooth g that has a rule of its own."""
    match tree:
        case ("expm1", a) | ("Sub", ("exp", a), 1.0):
            return a, ("Exprel", a)
        case ("Sub", 1.0, ("exp", a)):
            return a, ("USub", ("Exprel", a))
        case ("sin", a):
            return a, ("Sinc", a)
    return None


def _ratio(tree: Tree, other: Tree) -> float | None:
    """The first formula over the second, if that is a constant."""
    with np.errstate(all="ignore"):
        ratios = np.ravel(np.divide(evaluate(tree, _TRIALS), evaluate(other, _TRIALS)))
        return float(np.median(ratios)) if np.allclose(ratios, ratios[0], rtol=1e-11, atol=0) else None


def _with_one_exponential(numerator: Tree, denominator: Tree) -> Tree | None:
    """Rewrite (p eᵃ + q)/(r eᵃ + s) as p/r + (q − p s/r)/(r eᵃ + s), for numbers p, q, r and s. Other factors stay."""
    power = next((part for part in subtrees(denominator) if isinstance(part, tuple) and part[0] == "exp"), None)
    if power is None or not (below := _slope_and_constant(denominator, power)) or not below[0]:
        return None
    factors = _factors(numerator)
    for k, factor in enumerate(factors):
        if (above := _slope_and_constant(factor, power)) and above[0]:
            (p, q), (r, s) = above, below
            factors[k] = "Add", p / r, ("Div", q - p * s / r, denominator)
            return _product(factors)
    return None


def _slope_and_constant(tree: Tree, power: Tree) -> tuple[float, float] | None:
    """The numbers p and q, if the tree is p · power + q."""
    if tree == power or isinstance(tree, float):
        return (0.0, tree) if isinstance(tree, float) else (1.0, 0.0)
    if not (isinstance(tree, tuple) and tree[0] in ("Add", "Sub", "Mult")):
        return None
    first, second = (_slope_and_constant(operand, power) for operand in tree[1:])
    if first is None or second is None:
        return None
    (p, q), (r, s), sign = first, second, -1 if tree[0] == "Sub" else 1
    if tree[0] == "Mult":
        return None if p and r else (p * s + q * r, q * s)
    return p + sign * r, q + sign * s


def _factors(tree: Tree) -> list[Tree]:
    return [*_factors(tree[1]), *_factors(tree[2])] if isinstance(tree, tuple) and tree[0] == "Mult" else [tree]


def _product(factors: list[Tree]) -> Tree:
    return reduce(lambda a, b: ("Mult", a, b), factors)
