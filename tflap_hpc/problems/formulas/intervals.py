"""The rules of interval arithmetic, one for each operation of an expression.

Besides the range of its values, each part of the tree gets a roughness: how much of that range may be
detail which a few samples of the box cannot show. A function adds its whole range to the roughness if its
argument crosses a jump or a kink, or moves by more than the function's own scale. Otherwise it only passes
on the roughness of its argument. Rounding is not directed, so a range may be short by a few last bits.
"""

import math
from collections.abc import Callable
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np

from ...numerics.arrays import Array, Mask
from ...numerics.averaging.data import Purpose
from .operations import function_named

_LOW_DEGREE = 6  # a whole power up to this is smooth on any box
_GROWTH, _PHASE = 4.0, 3.0
"""The most that the argument of an exponential, or of a wave, may move in a box that is smooth."""
_LENIENT_GROWTH, _LENIENT_PHASE = 8.0, 5.0  # the same for the more lenient purposes
_GAP_SHARE = 0.5  # any other argument may move by this share of its distance from a singularity
_ROUNDING = 1e-13  # a power that goes through a logarithm is widened by this, since its end may be a whole number
_LEAST_GAMMA = 1.4616321449683623  # the positive argument at which Γ is least


class Enclosure(NamedTuple):
    """A range of values on each box, with its roughness. The ends are NaN where no value exists."""

    low: Any
    high: Any
    rough: Any = 0.0
    may_be_nan: Any = False  # the formula may be undefined at some points of the box

    @property
    def is_nan(self) -> Mask:
        return np.isnan(self.low)

    @property
    def width(self) -> Any:
        return self.high - self.low

    @property
    def largest(self) -> Any:
        return np.maximum(-self.low, self.high)

    @property
    def is_true(self) -> Mask:
        return (self.low > 0) | (self.high < 0)

    @property
    def is_false(self) -> Mask:
        """Whether the value is surely 0. NaN counts as true, as it does in NumPy."""
        return (self.low == 0) & (self.high == 0) & np.logical_not(self.may_be_nan)

    def gap(self, point: Array | float = 0.0) -> Any:
        return np.maximum(np.maximum(self.low - point, point - self.high), 0)


Rule = Callable[..., Enclosure]


def exactly(value: float) -> Enclosure:
    return Enclosure(np.float64(value), np.float64(value), 0.0, np.isnan(value))


def _is_smooth(a: Enclosure) -> bool:
    return not np.ndim(a.rough) and a.rough == 0


def _times(a: Any, b: Any) -> Any:
    """A product in which 0 · ∞ is 0."""
    return np.where((a == 0) | (b == 0), 0.0, a * b)


def _add(a: Enclosure, b: Enclosure) -> Enclosure:
    """The sum. If one end is ∞ − ∞, all the values that exist are at the other end."""
    low, high = a.low + b.low, a.high + b.high
    return Enclosure(np.fmin(low, high), np.fmax(low, high), a.rough + b.rough)


def _negate(a: Enclosure) -> Enclosure:
    return Enclosure(-a.high, -a.low, a.rough)


def _multiply(a: Enclosure, b: Enclosure) -> Enclosure:
    if not np.ndim(a.low):
        a, b = b, a
    times = np.multiply if np.isfinite(np.sum(a.width + b.width)) else _times
    ends = [times(p, q) for p in (a.low, a.high) for q in ((b.low, b.high) if np.ndim(b.low) else (b.low,))]
    rough = sum(_times(p.rough, q.largest) for p, q in ((a, b), (b, a)) if not _is_smooth(p))
    return Enclosure(reduce(np.minimum, ends), reduce(np.maximum, ends), rough)


def _divide(a: Enclosure, b: Enclosure) -> Enclosure:
    return _multiply(a, _power(b, exactly(-1)) if np.ndim(b.low) else exactly(1 / b.low))


def _applied(a: Enclosure, low: Array, high: Array, is_gentle: Mask | bool) -> Enclosure:
    """The enclosure of a function of a, from its range and from whether it is smooth on all of a's range."""
    if is_gentle is True and _is_smooth(a):
        return Enclosure(low, high)
    width = np.where(high == low, 0.0, high - low)
    passed_on = 0.0 if _is_smooth(a) else _times(width, np.where(a.rough > 0, np.fmin(a.rough / a.width, 1), 0))
    return Enclosure(low, high, np.where(is_gentle, passed_on, width))


def _monotone(
    function: Callable[[Array], Array],
    scale: Callable[[Enclosure], Any],
    domain: tuple[float, float] | None,
    a: Enclosure,
) -> Enclosure:
    ends = function(a.low), function(a.high)
    low, high = np.minimum(*ends), np.maximum(*ends)
    if domain:
        is_partly_in = np.isnan(low) & (a.high >= domain[0]) & (a.low <= domain[1])
        low, high = _unbounded(is_partly_in, low, high)
    return _applied(a, low, high, a.width <= scale(a))


def _unbounded(where: Mask, low: Array, high: Array) -> tuple[Array, Array]:
    return np.where(where, -np.inf, low), np.where(where, np.inf, high)


def _magnitude(a: Enclosure) -> Enclosure:
    return Enclosure(a.gap(), a.largest, a.rough)


def _absolute(a: Enclosure) -> Enclosure:
    return _applied(a, a.gap(), a.largest, (a.low >= 0) | (a.high <= 0))


def _power(a: Enclosure, b: Enclosure) -> Enclosure:
    if np.ndim(b.low):
        return _exact_if_constant("Pow", a, b, _varying_power(a, b))
    n = float(b.low)
    if n == 0:
        return exactly(1)
    is_whole = n.is_integer()
    base = _magnitude(a) if is_whole and n % 2 == 0 else a
    ends = function_named("Pow")(base.low, n), function_named("Pow")(base.high, n)
    low, high = np.minimum(*ends), np.maximum(*ends)
    if is_whole and n > 0:
        return _applied(a, low, high, n <= _LOW_DEGREE or n * a.width <= _PHASE * a.largest)
    is_broken = (base.low <= 0 if is_whole and n % 2 else base.low < 0) & (base.high >= 0)
    return _applied(a, *_unbounded(is_broken, low, high), a.width <= min(_GAP_SHARE, _PHASE / abs(n)) * a.gap())


def _varying_power(a: Enclosure, b: Enclosure) -> Enclosure:
    """A power whose exponent varies, as exp(b log |a|).

    Where the base may be negative, the sign follows the exponent.
    """
    size = RULES["exp"](_multiply(b, RULES["log"](_magnitude(a))))
    size = size._replace(low=size.low * (1 - _ROUNDING), high=size.high * (1 + _ROUNDING))
    may_be_negative = (a.low < 0) | ((a.low == 0) & (b.low < 0))  # 0 has a sign too
    if not np.any(may_be_negative):
        return size
    is_whole = (b.low == b.high) & (np.floor(b.low) == b.low)
    is_even, is_odd = is_whole & (b.low % 2 == 0), is_whole & (b.low % 2 == 1)
    low = np.where(is_even, size.low, -size.high)
    high = np.where(is_odd & (a.high < 0), -size.low, size.high)
    is_polynomial = is_whole & (b.low >= 0) & (b.low <= _LOW_DEGREE)
    is_gentle = is_polynomial | (is_whole & (a.high < 0) & (size.rough == 0))
    return _where(may_be_negative, _applied(a, low, high, is_gentle), size)


def _exact_if_constant(operation: str, a: Enclosure, b: Enclosure, otherwise: Enclosure) -> Enclosure:
    """The exact value where both operands are constant, as between two steps. Rounding could cross the next step."""
    value = function_named(operation)(a.low, b.low)
    return _where((a.low == a.high) & (b.low == b.high) & np.isfinite(value), Enclosure(value, value), otherwise)


def _where(test: Mask, a: Enclosure, b: Enclosure) -> Enclosure:
    return Enclosure(*(np.where(test, p, q) for p, q in zip(a, b, strict=True)))


def _passes(a: Enclosure, point: float, period: float) -> Mask:
    return np.floor((a.high - point) / period) >= (a.low - point) / period


def _wave(function: Callable[[Array], Array], crest: float, phase: float, a: Enclosure) -> Enclosure:
    ends = function(a.low), function(a.high)
    low = np.where(_passes(a, crest + math.pi, math.tau), -1.0, np.minimum(*ends))
    high = np.where(_passes(a, crest, math.tau), 1.0, np.maximum(*ends))
    return _applied(a, low, high, a.width <= phase)


def _tangent(a: Enclosure) -> Enclosure:
    pole = math.pi * (np.floor((a.low + a.high) / math.tau) + 0.5)
    low, high = _unbounded(_passes(a, math.pi / 2, math.pi), np.tan(a.low), np.tan(a.high))
    return _applied(a, low, high, a.width <= _GAP_SHARE * a.gap(pole))


def _bessel(name: str, a: Enclosure) -> Enclosure:
    """The rule for J₀, J₁ and sin(x)/x, whose slopes are below 1 and whose sizes are below both 1 and 1/√|x|."""
    middle, size = function_named(name)((a.low + a.high) / 2), np.minimum(1, a.gap() ** -0.5)
    return _applied(a, np.fmax(middle - a.width / 2, -size), np.fmin(middle + a.width / 2, size), a.width <= _PHASE)


def _gamma(a: Enclosure) -> Enclosure:
    """The rule for Γ. The recurrence Γ(x) = Γ(x + 1)/x brings a negative argument to where Γ is convex."""
    gamma = function_named("gamma")
    low, high = gamma(np.clip(_LEAST_GAMMA, a.low, a.high)), np.maximum(gamma(a.low), gamma(a.high))
    found = _applied(a, *_unbounded(a.low <= 0, low, high), a.width <= _GAP_SHARE * np.minimum(a.gap(), 2))
    is_shifted = (a.low < 0) & (a.low > -20) & (a.high < 0)
    if not np.any(is_shifted):
        return found
    return _where(is_shifted, _divide(_gamma(_add(a, exactly(1))), a), found)


def angle(side: int, y: Enclosure, x: Enclosure) -> Enclosure:
    """The rule for arctan2. Of a box that the cut crosses, `side` takes the part above (1), below (-1), or both (0)."""
    meets_axis = (y.low <= 0) & (y.high >= 0)
    is_cut, has_origin = meets_axis & (x.high < 0), meets_axis & (x.low <= 0) & (x.high >= 0)
    ends = (np.where(is_cut & (side * end <= 0), side * 0.0, end) for end in (y.low, y.high))
    corners = [np.arctan2(p, q) for p in ends for q in (x.low, x.high)]
    has_any_angle = has_origin | (is_cut & (side == 0))
    low = np.where(has_any_angle, -math.pi, reduce(np.minimum, corners))
    high = np.where(has_any_angle, math.pi, reduce(np.maximum, corners))
    both = Enclosure(0.0, x.width + y.width, x.rough + y.rough)
    return _applied(both, low, high, high - low <= _GAP_SHARE)


def _hypot(a: Enclosure, b: Enclosure) -> Enclosure:
    found = _power(_add(_power(a, exactly(2)), _power(b, exactly(2))), exactly(0.5))
    return found._replace(low=np.where(np.isinf(found.low), np.maximum(a.gap(), b.gap()), found.low))  # on overflow


def _larger(a: Enclosure, b: Enclosure) -> Enclosure:
    kink = np.minimum(a.high - b.low, b.high - a.low)
    low, high = np.maximum(a.low, b.low), np.maximum(a.high, b.high)
    either = np.minimum(high - low, kink + a.rough + b.rough)
    return Enclosure(low, high, np.where(a.low >= b.high, a.rough, np.where(b.low >= a.high, b.rough, either)))


def _stepped(function: Callable[[Array], Array], a: Enclosure) -> Enclosure:
    return _applied(a, function(a.low), function(a.high), False)


def _heaviside(a: Enclosure, at_zero: Enclosure | None = None) -> Enclosure:
    return _choose(_less(a, exactly(0)), exactly(0), _choose(a, exactly(1), at_zero or exactly(0.5)))


def _modulo(a: Enclosure, b: Enclosure) -> Enclosure:
    turns = _stepped(np.floor, _divide(a, b))
    within = _add(a, _negate(_multiply(b, turns)))
    within = _where(np.isinf(b.largest), Enclosure(-np.inf, np.inf, np.inf), within)
    low, high = np.fmax(within.low, np.minimum(b.low, 0)), np.fmin(within.high, np.maximum(b.high, 0))
    return _exact_if_constant("Mod", a, b, Enclosure(low, high, np.minimum(within.rough, high - low)))


def _condition(surely: Mask, perhaps: Mask) -> Enclosure:
    low, high = surely.astype(float), perhaps.astype(float)
    return Enclosure(low, high, high - low)


def _both_exist(a: Enclosure, b: Enclosure) -> Mask:
    """Whether both operands are defined on the whole box. A comparison with NaN is false."""
    return np.logical_not(a.may_be_nan | b.may_be_nan)


def _less(a: Enclosure, b: Enclosure) -> Enclosure:
    return _condition((a.high < b.low) & _both_exist(a, b), a.low < b.high)


def _at_most(a: Enclosure, b: Enclosure) -> Enclosure:
    return _condition((a.high <= b.low) & _both_exist(a, b), a.low <= b.high)


def _both(a: Enclosure, b: Enclosure) -> Enclosure:
    return _condition(a.is_true & b.is_true, ~(a.is_false | b.is_false))


def _opposite(a: Enclosure) -> Enclosure:
    return _condition(a.is_false, ~a.is_true)


def _equal(a: Enclosure, b: Enclosure) -> Enclosure:
    return _both(_at_most(a, b), _at_most(b, a))


def _choose(test: Enclosure, a: Enclosure, b: Enclosure) -> Enclosure:
    low, high = np.fmin(a.low, b.low), np.fmax(a.high, b.high)
    either = Enclosure(low, high, np.where(high == low, 0.0, high - low), a.may_be_nan | b.may_be_nan)
    return _where(test.is_true, a, _where(test.is_false, b, either))


def _from(*singularities: float) -> Callable[[Enclosure], Any]:
    return lambda a: _GAP_SHARE * reduce(np.minimum, map(a.gap, singularities))


def _levelling(a: Enclosure) -> Any:
    """The scale of a function that bends near 0 and then levels off."""
    return _GAP_SHARE * np.maximum(1.5, a.gap())


def _growing(_: Enclosure) -> float:
    return _GROWTH


# Each monotone function's scale, and the interval outside which it has no value.
_MONOTONE: dict[str, tuple[Callable[[Enclosure], Any], tuple[float, float] | None]] = {
    **dict.fromkeys(("exp", "expm1", "Exprel", "sinh"), (_growing, None)),
    **dict.fromkeys(("tanh", "arctan", "arcsinh", "erf", "erfc"), (_levelling, None)),
    **dict.fromkeys(("log", "log2", "log10", "sqrt"), (_from(0), (0, math.inf))),
    **dict.fromkeys(("arcsin", "arccos", "arctanh"), (_from(-1, 1), (-1, 1))),
    "log1p": (_from(-1), (-1, math.inf)),
    "arccosh": (_from(1), (1, math.inf)),
}
DOMAINS = {name: domain for name, (_, domain) in _MONOTONE.items() if domain}
RULES: dict[str, Rule] = {
    **{name: partial(_monotone, function_named(name), *facts) for name, facts in _MONOTONE.items()},
    **{name: partial(_stepped, function_named(name)) for name in ("sign", "floor", "ceil")},
    **{name: partial(_bessel, name) for name in ("j0", "j1", "Sinc")},
    "sin": partial(_wave, np.sin, math.pi / 2, _PHASE),
    "cos": partial(_wave, np.cos, 0.0, _PHASE),
    "tan": _tangent,
    "cosh": lambda a: _monotone(np.cosh, _growing, None, _magnitude(a)),
    "gamma": _gamma,
    "abs": _absolute,
    "hypot": _hypot,
    "max": lambda *operands: reduce(_larger, operands),
    "min": lambda *operands: _negate(reduce(_larger, map(_negate, operands))),
    "where": _choose,
    "heaviside": _heaviside,
    "Add": _add,
    "Sub": lambda a, b: _add(a, _negate(b)),
    "Mult": _multiply,
    "Div": _divide,
    "Mod": _modulo,
    "Pow": _power,
    "USub": _negate,
    "UAdd": lambda a: a,
    "Not": _opposite,
    "And": _both,
    "Or": lambda a, b: _opposite(_both(_opposite(a), _opposite(b))),
    "Lt": _less,
    "LtE": _at_most,
    "Gt": lambda a, b: _less(b, a),
    "GtE": lambda a, b: _at_most(b, a),
    "Eq": _equal,
    "NotEq": lambda a, b: _opposite(_equal(a, b)),
}
_FOR_NODES: dict[str, Rule] = RULES | {"exp": partial(_monotone, np.exp, lambda _: _LENIENT_GROWTH, None)}
_FOR_SUMS: dict[str, Rule] = _FOR_NODES | {
    "sin": partial(_wave, np.sin, math.pi / 2, _LENIENT_PHASE),
    "cos": partial(_wave, np.cos, 0.0, _LENIENT_PHASE),
}
RULES_FOR = {Purpose.QUADRATURE: RULES, Purpose.VALUES: _FOR_NODES, Purpose.SUMS: _FOR_SUMS}
