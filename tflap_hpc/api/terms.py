"""The conversion of a program's arguments to the terms of its operator."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from numbers import Real
from typing import Any

import numpy as np

from ..errors import TflapError
from ..numerics.arrays import Array
from ..numerics.kernels.catalogue import kernel_named, kernel_parameters
from ..problems.formulas.expression import Expression, parse
from ..problems.given import Given, Values
from ..problems.problem import VARIABLES
from ..problems.terms.catalogue import TERMS
from ..problems.terms.interface import Components, Term, Varying
from ..problems.terms.stated import Terms, check_parameter


def terms_from(options: Mapping[str, Any], is_forward: bool) -> Terms:
    jumps, own = kernel_named(options["jumps"]), {}
    given = {term: _components(term, options[key]) for key, term in TERMS.items() if options[key] is not None}
    for term, components in given.items():
        term.check(components, jumps)
    for name, parameter in kernel_parameters().items():
        if (value := options[name]) is None:
            continue
        if not isinstance(value, str | Real):
            raise TflapError(f"{name} = {str(value)[:60]} is not a number; give one value, or a formula in beta")
        own[name] = _parsed(value, name)
        check_parameter(parameter, own[name], jumps)
    return Terms.of(given, jumps, is_forward, own)


def for_any_mesh(terms: Terms) -> Terms:
    """Prepare the terms for refinement: an array is refused, and a function is also examined between the nodes."""

    def examined(each: Varying) -> Varying:
        if isinstance(each, Given) and not callable(each.values):
            raise TflapError(
                f"the {each.what} is an array, which fits only one mesh; give h, a function or an expression"
            )
        return replace(each, is_examined=True) if isinstance(each, Given) else each

    return replace(terms, given=tuple((term, tuple(map(examined, components))) for term, components in terms.given))


def _components(term: Term, value: Any) -> Components:
    is_one = not isinstance(value, list | tuple) and np.ndim(value) in (0, 2)
    if term.component_counts == (1,) or (is_one and 1 in term.component_counts):
        return (_varying(value, term.key),)
    if callable(value):
        value = [partial(_component, value, term.key, axis) for axis in range(2)]
    if not (isinstance(value, list | tuple | np.ndarray) and np.iterable(value) and len(value) == 2):
        raise TflapError(
            f"the {term.key} {str(value)[:60]!r} is not a pair; give its parts along x and y, like {term.example}"
        )
    return tuple(_varying(each, term.key) for each in value)


def _component(function: Callable[[Array, Array], Any], what: str, axis: int, x: Array, y: Array) -> Any:
    pair = function(x, y)
    is_a_pair = isinstance(pair, list | tuple) or np.shape(pair) == (2, *np.shape(x))
    if not is_a_pair or len(pair) != 2:
        raise TflapError(f"the {what}'s function must return a pair, like `return -x, -y`")
    return pair[axis]


def _varying(values: Values, what: str) -> Varying:
    if isinstance(values, str | Real) or (isinstance(values, np.ndarray) and not values.ndim):
        return _parsed(values, what)
    if hasattr(values, "dims") or hasattr(values, "columns"):
        raise TflapError(
            f"the {what} is not read by its labels; give a function, an expression, or a NumPy array of its values at "
            "the interior nodes"
        )
    return Given(values, what)


def _parsed(value: Any, what: str) -> Expression:
    if not isinstance(value, str) and not math.isfinite(value):
        raise TflapError(f"the {what} is {value}; give a finite number")
    return parse(value if isinstance(value, str) else repr(float(value)), VARIABLES)
