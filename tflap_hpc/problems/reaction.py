"""The reaction R(u, x, y, t), from a formula or from a program's function."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from ..errors import TflapError
from ..numerics.arrays import Array
from ..numerics.operators.operator import Operator
from .formulas.derivative import derivative
from .formulas.expression import Expression
from .given import Given, required_arguments

_DIFFERENCE_STEP = 1e-6  # of a function's central difference in u, as a share of the largest |u|


@dataclass(frozen=True)
class Formula:
    """A reaction that is a formula. Its derivative in u is taken from that formula."""

    expression: Expression

    def uses(self, variable: str) -> bool:
        return self.expression.uses(variable)

    def value(self, u: Array, x: Array, y: Any, t: float, operator: Operator) -> Array:
        return self.expression(u=u, x=x, y=y, t=t, beta=operator.beta, lam=operator.lam)

    def slope(self, u: Array, x: Array, y: Any, t: float, operator: Operator) -> Array:
        return self._derivative.value(u, x, y, t, operator)

    def at_level(self, u: float) -> Expression:
        """The function of place and time that it is for one value of u."""
        return self.expression.at(u=u)

    @cached_property
    def _derivative(self) -> "Formula":
        return Formula(derivative(self.expression, "u"))


@dataclass(frozen=True, eq=False)
class Function:
    """A reaction that is a program's function. Its derivative in u is a central difference."""

    function: Callable[..., Any]
    arguments: tuple[str, ...]  # the variables that it takes, in their order
    dimension: int

    @classmethod
    def of(cls, function: Callable[..., Any], dimension: int) -> "Function":
        """Tell the variables by the names of its arguments, or if it has other names, by their number."""
        names, known = required_arguments(function) or ("u",), ("u", *"xy"[:dimension], "t")
        if set(names) <= set(known):
            return cls(function, names, dimension)
        if len(names) not in (1, len(known) - 1, len(known)) or "y" in set(names) - set(known):
            raise TflapError(f"the reaction takes ({', '.join(names)}); name its arguments among {', '.join(known)}")
        return cls(function, known[: len(names)], dimension)

    def uses(self, variable: str) -> bool:
        return variable in self.arguments

    def value(self, u: Array, x: Array, y: Any, t: float, operator: Operator | None = None) -> Array:
        arrays = dict(zip("uxy", (np.array(each, float) for each in np.broadcast_arrays(u, x, y)), strict=True))
        with np.errstate(all="ignore"):
            values = np.asarray(self.function(*(arrays.get(name, t) for name in self.arguments)))
        if values.dtype.kind not in "biuf" or values.shape not in ((), arrays["u"].shape):
            gave = f"{values.dtype} of shape {values.shape} for u of shape {arrays['u'].shape}"
            raise TflapError(f"the reaction gave {gave}; make it return a real value for each point")
        return values.astype(float)

    def slope(self, u: Array, x: Array, y: Any, t: float, operator: Operator) -> Array:
        step = _DIFFERENCE_STEP * (np.abs(u).max() or 1.0)
        return (self.value(u + step, x, y, t) - self.value(u - step, x, y, t)) / (2 * step)

    def at_level(self, u: float) -> Given:
        return Given(partial(self._of_the_place, u), "reaction", True, self.dimension, self.uses("t"))

    def _of_the_place(self, u: float, *arguments: Any) -> Array:
        x, y = x_and_y(arguments[: self.dimension])
        return self.value(np.asarray(u), x, y, arguments[-1] if self.uses("t") else 0.0)


Reaction = Formula | Function


def x_and_y(coordinates: Sequence[Any]) -> tuple[Any, Any]:
    """The two coordinates that a reaction is given. On an interval, y is 0."""
    return coordinates[0], coordinates[1] if len(coordinates) > 1 else 0.0
