"""From what a program passes to the terms of its operator."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from numbers import Real
from typing import Any

import numpy as np

from ..errors import TflapError
from ..numerics.grid import Array
from ..problems.expression import Expression, parse
from ..problems.given import Given, Values
from ..problems.problem import VARIABLES
from ..problems.terms import Terms, Varying, number_term
from .options import Options


def terms_from(options: Options, is_forward: bool) -> Terms:
    return Terms(
        drift=None if options["drift"] is None else _drift(options["drift"]),
        intensity=_number("intensity", options["intensity"]),
        diffusion=_number("diffusion", options["diffusion"]),
        potential=None if options["potential"] is None else _varying(options["potential"], "potential"),
        is_forward=is_forward,
    ).tidied()


def for_any_mesh(terms: Terms) -> Terms:
    """Functions are examined between the nodes too."""

    def examined(term: Varying) -> Varying:
        if isinstance(term, Given) and not callable(term.values):
            raise TflapError(
                f"the {term.what} is an array, which fits only one mesh; give h, a function or an expression"
            )
        return replace(term, is_examined=True) if isinstance(term, Given) else term

    drift = terms.drift and (examined(terms.drift[0]), examined(terms.drift[1]))
    return replace(terms, drift=drift, potential=terms.potential and examined(terms.potential))


def _drift(drift: Any) -> tuple[Varying, Varying]:
    if callable(drift):
        drift = [partial(_component, drift, axis) for axis in range(2)]
    if not (isinstance(drift, list | tuple | np.ndarray) and np.iterable(drift) and len(drift) == 2):
        raise TflapError(
            f'the drift {str(drift)[:60]!r} is not a pair; give its parts along x and y, like ("-x", "-y")'
        )
    return _varying(drift[0], "drift"), _varying(drift[1], "drift")


def _component(function: Callable[[Array, Array], Any], axis: int, x: Array, y: Array) -> Any:
    pair = function(x, y)
    is_a_pair = isinstance(pair, list | tuple) or np.shape(pair) == (2, *np.shape(x))
    if not is_a_pair or len(pair) != 2:
        raise TflapError("the drift's function must return a pair, like `return -x, -y`")
    return pair[axis]


def _varying(values: Values, what: str) -> Varying:
    if isinstance(values, str | Real):
        return _parsed(values, what)
    if hasattr(values, "dims") or hasattr(values, "columns"):
        raise TflapError(
            f"the {what} is not read by its labels; give a function, an expression, or a NumPy array of its values at "
            "the interior nodes"
        )
    return Given(values, what)


def _number(key: str, value: Any) -> Expression:
    if not isinstance(value, str | Real):
        raise TflapError(
            f"the {key} {str(value)[:60]!r} is not a number; give one value, or a formula in beta and lambda"
        )
    return number_term(key, _parsed(value, key))


def _parsed(value: Any, what: str) -> Expression:
    if not isinstance(value, str) and not math.isfinite(value):
        raise TflapError(f"the {what} is {value}; give a finite number")
    return parse(value if isinstance(value, str) else repr(float(value)), VARIABLES)
