"""The places on a box where an operation has no value, so that NumPy gives NaN."""

from collections.abc import Callable, Sequence
from functools import partial, reduce
from operator import or_
from typing import Any, NamedTuple

import numpy as np

from .intervals import DOMAINS, Enclosure


class Undefined(NamedTuple):
    """Whether an operation is undefined on all of each box, and whether it may be on a part."""

    everywhere: Any = False
    perhaps: Any = False


def where_undefined(operation: str, operands: Sequence[Enclosure]) -> Undefined:
    own = _RULES[operation](*operands) if operation in _RULES else Undefined()
    inherited = reduce(or_, (operand.may_be_nan for operand in operands))
    everywhere = own.everywhere
    if np.any(inherited):
        everywhere = everywhere | _passes_nan_on(operation, operands)
    return Undefined(everywhere, own.perhaps | everywhere | inherited)


def _passes_nan_on(operation: str, operands: Sequence[Enclosure]) -> Any:
    """Whether an undefined operand makes the result undefined.

    It nearly always does. But NaN⁰ and 1^NaN are 1, hypot(∞, NaN) is ∞, and a step takes its second argument only at 0.
    """
    a, b = operands[0], operands[-1]
    if operation == "Pow":
        return (a.is_nan & ~_may_be(b, 0)) | (b.is_nan & ~_may_be(a, 1))
    if operation == "hypot":
        return (a.is_nan & ~_may_be_infinite(b)) | (b.is_nan & ~_may_be_infinite(a))
    return a.is_nan if operation == "heaviside" else reduce(or_, (operand.is_nan for operand in operands))


def _may_be(a: Enclosure, value: float) -> Any:
    return (a.low <= value) & (a.high >= value)


def _may_be_infinite(a: Enclosure) -> Any:
    return np.isinf(a.low) | np.isinf(a.high)


def _outside(first: float, last: float, a: Enclosure) -> Undefined:
    return Undefined((a.high < first) | (a.low > last), (a.low < first) | (a.high > last))


def _of_a_difference(a: Enclosure, b: Enclosure) -> Undefined:
    """A difference is undefined for ∞ − ∞."""
    perhaps = (np.isinf(a.high) & (a.high == b.high)) | (np.isinf(a.low) & (a.low == b.low))
    return Undefined(perhaps & (a.low == a.high) & (b.low == b.high), perhaps)


def _of_a_product(a: Enclosure, b: Enclosure) -> Undefined:
    """A product is undefined for 0 · ∞."""
    return Undefined(perhaps=(_may_be(a, 0) & _may_be_infinite(b)) | (_may_be(b, 0) & _may_be_infinite(a)))


def _of_a_quotient(a: Enclosure, b: Enclosure) -> Undefined:
    """A quotient is undefined for 0/0 and ∞/∞."""
    return Undefined(perhaps=(_may_be(a, 0) & _may_be(b, 0)) | (_may_be_infinite(a) & _may_be_infinite(b)))


def _of_a_power(base: Enclosure, exponent: Enclosure) -> Undefined:
    """A power is undefined for a finite negative base, unless the exponent is whole."""
    may_be_whole = np.floor(exponent.high) >= exponent.low
    is_whole = may_be_whole & (exponent.low == exponent.high)
    return Undefined((base.high < 0) & np.isfinite(base.low) & ~may_be_whole, (base.low < 0) & ~is_whole)


_RULES: dict[str, Callable[..., Undefined]] = {
    **{name: partial(_outside, *domain) for name, domain in DOMAINS.items()},
    **dict.fromkeys(("sin", "cos", "tan", "j0", "j1"), lambda a: Undefined(perhaps=_may_be_infinite(a))),
    "gamma": lambda a: Undefined(perhaps=np.ceil(a.low) <= np.minimum(a.high, -1)),
    "Add": lambda a, b: _of_a_difference(a, Enclosure(-b.high, -b.low)),
    "Sub": _of_a_difference,
    "Mult": _of_a_product,
    "Div": _of_a_quotient,
    "Mod": lambda a, b: Undefined(perhaps=_may_be_infinite(a) | _may_be(b, 0)),
    "Pow": _of_a_power,
}
