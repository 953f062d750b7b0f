"""The operations that a formula is made of, each with the NumPy function that does it."""

from collections.abc import Callable, Iterator
from functools import reduce
from typing import Any

import numpy as np

Tree = float | str | tuple[Any, ...]  # a number, a variable, or (operation, operand, ...)


def _special(name: str) -> Callable[..., Any]:
    def call(value: Any) -> Any:
        import scipy.special

        return getattr(scipy.special, name)(value)

    return call


def _power(base: Any, exponent: Any) -> Any:
    # NumPy's general power is tens of times slower than a few products, and slower still below zero.
    if np.ndim(base) and not np.ndim(exponent) and exponent in (2, 3, 4, 5, 6):
        return reduce(np.multiply, [base] * int(exponent))
    return np.power(base, exponent)


_UNARY = "sin cos tan sinh cosh tanh arcsin arccos arctan arcsinh arccosh arctanh exp expm1 log log2 log10 log1p"
# name: (function, number of arguments or None for two and more)
FUNCTIONS: dict[str, tuple[Callable[..., Any], int | None]] = {
    **{name: (getattr(np, name), 1) for name in f"{_UNARY} sqrt abs sign floor ceil".split()},
    **{name: (_special(name), 1) for name in ("erf", "erfc", "gamma", "j0", "j1")},
    "arctan2": (np.arctan2, 2),
    "hypot": (np.hypot, 2),
    "min": (lambda *values: reduce(np.minimum, values), None),
    "max": (lambda *values: reduce(np.maximum, values), None),
    "where": (np.where, 3),
    "heaviside": (lambda value, at_zero=0.5: np.heaviside(value, at_zero), None),
}
OPERATORS: dict[str, Callable[..., Any]] = {
    "Add": np.add,
    "Sub": np.subtract,
    "Mult": np.multiply,
    "Div": np.divide,
    "Mod": np.mod,
    "Pow": _power,
    "USub": np.negative,
    "UAdd": np.positive,
    "Not": np.logical_not,
    "And": np.logical_and,
    "Or": np.logical_or,
    "Lt": np.less,
    "LtE": np.less_equal,
    "Gt": np.greater,
    "GtE": np.greater_equal,
    "Eq": np.equal,
    "NotEq": np.not_equal,
    # These two cannot be typed. quotients.py puts them in place of (eᵃ − 1)/a and sin(a)/a.
    "Exprel": _special("exprel"),
    "Sinc": lambda value: np.sinc(value / np.pi),
}
CONDITIONS = ("Lt", "LtE", "Gt", "GtE", "Eq", "NotEq", "And", "Or", "Not")
STEPS = (*CONDITIONS, "sign", "floor", "ceil", "Mod", "arctan2", "heaviside")  # the operations that may jump


def function_named(operation: str) -> Callable[..., Any]:
    return OPERATORS.get(operation) or FUNCTIONS[operation][0]


def subtrees(tree: Tree) -> Iterator[Tree]:
    """The tree itself and every part of it, down to its numbers and variables."""
    yield tree
    for operand in tree[1:] if isinstance(tree, tuple) else ():
        yield from subtrees(operand)
