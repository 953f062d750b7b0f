"""Arithmetic on numbers m · 2^e whose exponent e has no bound, so that no intermediate result overflows.

With it, exp(2000 x) / (1 + exp(2000 x)) is 1 at x = 1, where doubles give ∞/∞. Where nothing overflows, sums, products
and quotients are the same as in doubles, bit for bit.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

_BEYOND_DOUBLES = 4000  # an exponent that takes any mantissa to 0 or ∞
_EXPONENT_OF_ZERO = -1e300  # so that 0 never sets the scale of a sum
_MOST_PLAIN = 500  # the size of an exponent up to which NumPy's own function is used


class Scaled(NamedTuple):
    mantissa: Any
    exponent: Any

    @classmethod
    def of(cls, value: Any, exponent: Any = 0.0) -> "Scaled":
        """The number value · 2^exponent."""
        mantissa, own = np.frexp(value)
        return cls(mantissa, np.where(mantissa == 0, _EXPONENT_OF_ZERO, own + exponent))

    def double(self, less: Any = 0.0) -> Any:
        """The nearest double to this number over 2^less."""
        shift = np.nan_to_num(np.clip(self.exponent - less, -_BEYOND_DOUBLES, _BEYOND_DOUBLES))
        return np.ldexp(self.mantissa, shift.astype(np.intc))

    @property
    def is_plain(self) -> Any:
        return (np.abs(self.exponent) < _MOST_PLAIN) | (self.mantissa == 0)


def _add(a: Scaled, b: Scaled) -> Scaled:
    larger = np.maximum(a.exponent, b.exponent)
    return Scaled.of(a.double(larger) + b.double(larger), larger)


def _negative(a: Scaled) -> Scaled:
    return Scaled(-a.mantissa, a.exponent)


def _power_of_two(factor: Any, exponent: Any) -> Scaled:
    whole = np.where(np.isfinite(exponent), np.floor(exponent), 0.0)
    return Scaled.of(factor * np.exp2(exponent - whole), whole)


def _exp(a: Scaled) -> Scaled:
    value = a.double()
    is_plain = np.abs(value) < _MOST_PLAIN
    return _power_of_two(np.exp(np.where(is_plain, value, 0)), np.where(is_plain, 0, value / math.log(2)))


def _power(a: Scaled, b: Scaled) -> Scaled:
    power = b.double()
    log = power * (np.log2(np.abs(a.mantissa)) + a.exponent)
    is_plain = a.is_plain & ~(np.isfinite(log) & (np.abs(log) > _MOST_PLAIN))
    return _power_of_two(np.where(is_plain, a.double(), np.sign(a.mantissa)) ** power, np.where(is_plain, 0, log))


def _log(a: Scaled) -> Scaled:
    less = np.where(a.is_plain, 0.0, a.exponent)
    return Scaled.of(np.log(a.double(less)) + less * math.log(2))


def _like_exp(function: Callable[[Any], Any], growth: Callable[[Any], tuple[Any, Any]]) -> Callable[[Scaled], Scaled]:
    """The rule for a function that is c e^g where it is huge. `growth` gives c and g from its argument."""

    def rule(a: Scaled) -> Scaled:
        factor, log = growth(value := a.double())
        is_huge = log > _MOST_PLAIN
        return _power_of_two(np.where(is_huge, factor, function(value)), np.where(is_huge, log / math.log(2), 0))

    return rule


RULES: dict[str, Callable[..., Scaled]] = {
    "Add": _add,
    "Sub": lambda a, b: _add(a, _negative(b)),
    "Mult": lambda a, b: Scaled.of(a.mantissa * b.mantissa, a.exponent + b.exponent),
    "Div": lambda a, b: Scaled.of(a.mantissa / b.mantissa, a.exponent - b.exponent),
    "USub": _negative,
    "Pow": _power,
    "sqrt": lambda a: _power(a, Scaled.of(0.5)),
    "abs": lambda a: Scaled(np.abs(a.mantissa), a.exponent),
    "exp": _exp,
    "log": _log,
    "log1p": lambda a: Scaled.of(np.where(a.exponent > _MOST_PLAIN, _log(a).double(), np.log1p(a.double()))),
    "expm1": _like_exp(np.expm1, lambda value: (1.0, value)),
    "cosh": _like_exp(np.cosh, lambda value: (0.5, np.abs(value))),
    "sinh": _like_exp(np.sinh, lambda value: (np.sign(value) / 2, np.abs(value))),
}
