"""Plane waves in exterior data, faded out far from the domain.

No mesh resolves cos(x) out to infinity. But where a plane wave has many periods between its distance from the
domain and twice that, it adds nothing to an integral against the kernel, and a smooth enough cut-off leaves
that so. Terms that are sums and products of plane waves are expanded, and each wave gets its own cut-off.
"""

import cmath
import math
from collections import defaultdict
from collections.abc import Iterator
from functools import reduce

from .expression import Expression
from .operations import Tree

Waves = dict[complex, complex]  # the coefficient of e^{i k·(x, y)}, by k as a complex number

_WIDTH = 8.0  # the width of the cut-off in radians of the wave, which leaves an error of e^{-width²/4}
_MIDDLE = 4.3 * _WIDTH  # the distance from where the cut-off may begin to its middle
_MOST_WAVES = 64


class _NoWaves(Exception):
    pass


def faded(expression: Expression, centre: complex, radius: float, axis: int | None = None) -> Expression:
    """Fade out the waves beyond a circle, or for jumps along an axis beyond a strip.

    The formula may hold only x and y.
    """
    offsets = ("Sub", "x", centre.real), ("Sub", "y", centre.imag)
    distance = ("hypot", *offsets) if axis is None else ("abs", offsets[axis])
    terms: list[Tree] = []
    for term in _terms(expression.tree):
        try:
            waves = _waves(term)
        except _NoWaves:
            terms.append(term)
            continue
        terms.append(waves.pop(0, 0j).real)
        for k, c in waves.items():
            if (k.real, k.imag) > (0, 0):  # its conjugate is counted with it
                phase = ("Add", ("Add", ("Mult", k.real, "x"), ("Mult", k.imag, "y")), cmath.phase(c))
                number = abs(k if axis is None else (k.real, k.imag)[axis])
                cut_off = ("erfc", ("Div", ("Sub", ("Mult", number, distance), number * radius + _MIDDLE), _WIDTH))
                terms.append(("Mult", ("Mult", abs(c), ("cos", phase)), cut_off if number else 2.0))
    return Expression(expression.text, _sum(terms))


def _sum(terms: list[Tree]) -> Tree:
    middle = len(terms) // 2
    return ("Add", _sum(terms[:middle]), _sum(terms[middle:])) if middle else terms[0]


def _terms(tree: Tree) -> Iterator[Tree]:
    match tree:
        case ("Add", a, b):
            yield from (*_terms(a), *_terms(b))
        case ("Sub", a, b):
            yield from (*_terms(a), *(("USub", term) for term in _terms(b)))
        case _:
            yield tree


def _waves(tree: Tree) -> Waves:
    match tree:
        case float():
            return {0: tree}
        case ("cos" | "sin" as name, argument):
            k, phase = _linear(argument)
            c = cmath.exp(1j * (phase - math.pi / 2 if name == "sin" else phase)) / 2
            return _added({k: c}, {-k: c.conjugate()})
        case ("USub", a):
            return _product({0: -1}, _waves(a))
        case ("Add", a, b):
            return _added(_waves(a), _waves(b))
        case ("Sub", a, b):
            return _added(_waves(a), _waves(("USub", b)))
        case ("Mult", a, b):
            return _product(_waves(a), _waves(b))
        case ("Div", a, float(b)) if b:
            return _product({0: 1 / b}, _waves(a))
        case ("Pow", a, float(n)) if n in range(1, 9):
            return reduce(_product, [_waves(a)] * int(n))
    raise _NoWaves


def _added(*parts: Waves) -> Waves:
    total: Waves = defaultdict(complex)
    for k, c in (item for part in parts for item in part.items()):
        total[k] += c
    if len(total) > _MOST_WAVES:
        raise _NoWaves
    return total


def _product(a: Waves, b: Waves) -> Waves:
    return _added(*({k + q: c * d} for k, c in a.items() for q, d in b.items()))


def _linear(tree: Tree) -> tuple[complex, float]:
    """The gradient of a linear formula, and its value at the origin."""
    match tree:
        case float():
            return 0j, tree
        case "x" | "y":
            return (1 + 0j if tree == "x" else 1j), 0.0
        case ("USub", a):
            return _linear(("Mult", -1.0, a))
        case ("Add" | "Sub" as name, a, b):
            (k, c), (q, d) = _linear(a), _linear(b if name == "Add" else ("USub", b))
            return k + q, c + d
        case ("Mult", float(factor), a) | ("Mult", a, float(factor)):
            k, c = _linear(a)
            return factor * k, factor * c
        case ("Div", a, float(b)) if b:
            return _linear(("Mult", 1 / b, a))
    raise _NoWaves
