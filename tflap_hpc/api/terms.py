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
from ..problems.given import Given, Values, required_arguments
from ..problems.problem import IN_TIME
from ..problems.terms.catalogue import TERMS
from ..problems.terms.interface import Components, Term, Varying
from ..problems.terms.stated import Terms, check_parameter, kernel_for


def terms_from(options: Mapping[str, Any], is_forward: bool, has_time: bool = False) -> Terms:
    dimension = dimension_of(options)
    jumps, own = kernel_for(kernel_named(options["jumps"]), dimension), {}
    read = _components if dimension == 2 else _one_component
    given = {term: read(term, options[key]) for key, term in TERMS.items() if options[key] is not None}
    for term, components in given.items():
        term.check(components, jumps)
        given[term] = tuple(each.with_time() if has_time and isinstance(each, Given) else each for each in components)
    for name, parameter in kernel_parameters().items():
        if (value := options[parameter.argument]) is None:
            continue
        is_a_list = isinstance(value, list | tuple | np.ndarray) and np.iterable(value)
        is_a_pair = parameter.is_per_axis and is_a_list and len(value) == 2
        if not all(isinstance(each, str | Real) for each in (value if is_a_pair else [value])):
            fix = "give one value, or a formula in beta"
            raise TflapError(f"{parameter.argument} = {str(value)[:60]} is not a number; {fix}")
        own[name] = tuple(_parsed(each, name) for each in (value if is_a_pair else [value]))
        check_parameter(parameter, own[name], jumps, dimension)
    return Terms.of(given, jumps, is_forward, own, dimension)


def dimension_of(options: Mapping[str, Any]) -> int:
    return 2 if options.get("interval") is None else 1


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
        pick = _component_in_time if len(required_arguments(value)) == 3 else _component
        value = [partial(pick, value, term.key, axis) for axis in range(2)]
    if not (isinstance(value, list | tuple | np.ndarray) and np.iterable(value) and len(value) == 2):
        raise TflapError(
            f"the {term.key} {str(value)[:60]!r} is not a pair; give its parts along x and y, like {term.example}"
        )
    return tuple(_varying(each, term.key) for each in value)


def _one_component(term: Term, value: Any) -> Components:
    """The coefficient on an interval. A list of one is that coefficient, and a longer one holds its values."""
    if isinstance(value, list | tuple) and len(value) == 1:
        (value,) = value
    if isinstance(value, list | tuple) and len(value) == 2:
        raise TflapError(f"the {term.key} is a pair, and an interval has only x; give one, like {term.example[0]!r}")
    found = _varying(value, term.key)
    return (replace(found, dimension=1) if isinstance(found, Given) else found,)


def _component_in_time(function: Callable[..., Any], what: str, axis: int, x: Array, y: Array, t: float) -> Any:
    return _component(lambda x, y: function(x, y, t), what, axis, x, y)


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
    return parse(value if isinstance(value, str) else repr(float(value)), IN_TIME)
