"""The terms as one problem states them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from ...errors import TflapError
from ...numerics.kernels.interface import Kernel
from ...numerics.kernels.tempered import Tempered
from ...numerics.operator import Operator
from ...numerics.schemes import SCHEMES, Scheme
from ..expression import Expression
from ..given import Given
from .catalogue import TERMS
from .interface import Term

Varying = Expression | Given
Components = tuple[Varying, ...]


@dataclass(frozen=True)
class Terms:
    given: tuple[tuple[Term, Components], ...] = ()  # those that are not at their defaults
    jumps: type[Kernel] = Tempered
    is_forward: bool = False  # each term is replaced by its adjoint, for the density of walkers

    @classmethod
    def of(cls, given: Mapping[Term, Components], jumps: type[Kernel] = Tempered, is_forward: bool = False) -> "Terms":
        def is_default(term: Term) -> bool:
            return all(component == Expression("", term.default) for component in given.get(term, ()))

        return cls(tuple((term, given[term]) for term in TERMS.values() if not is_default(term)), jumps, is_forward)

    def stated(self) -> list[tuple[str, Any]]:
        """The keys that are not at their defaults, with their values."""
        found: list[tuple[str, Any]] = [(term.key, each if len(each) > 1 else each[0]) for term, each in self.given]
        if self.is_forward:
            found.append(("forward", True))
        return found if self.jumps is Tempered else [*found, ("jumps", self.jumps.name)]

    @property
    def varying(self) -> dict[Term, Components]:
        return {term: components for term, components in self.given if not term.is_uniform}

    @property
    def is_symmetric(self) -> bool:
        return all(term.is_symmetric for term, _ in self.given)

    def present(self, operator: Operator) -> dict[Term, float]:
        """Those that are not 0 for this β and λ. A uniform one has its value, and any other has 1."""
        values = {term: term.default for term in TERMS.values()}
        for term, components in self.given:
            values[term] = _value(components[0], operator) if term.is_uniform else 1.0
        return {term: value for term, value in values.items() if value}

    def added_to(self, operator: Operator) -> Operator:
        """With the kernel, and with the values of the uniform terms."""
        if self.jumps is not Tempered:
            operator = replace(operator, jumps=self.jumps)
        for term, (formula, *_) in self.given:
            if term.is_uniform:
                operator = term.added_to(operator, _checked_value(term, formula, operator))
        return operator

    def check_scheme(self, scheme: Scheme) -> None:
        for term, _ in self.given:
            term.check_scheme(scheme)
        if not issubclass(self.jumps, scheme.takes_kernels):
            suited = " or ".join(name for name, each in SCHEMES.items() if issubclass(self.jumps, each.takes_kernels))
            raise TflapError(f"the scheme `{scheme.name}` cannot take `jumps: {self.jumps.name}`; use {suited}")


NO_TERMS = Terms()


def check_uniform(term: Term, formula: Expression) -> None:
    """As far as that can be done before β and λ are known."""
    if formula.uses("x") or formula.uses("y"):
        raise TflapError(f"the {term.key} is the same everywhere; give a number, or a formula without x and y")
    if formula.is_constant:
        term.check(float(formula()))


def _value(formula: Varying, operator: Operator) -> float:
    assert isinstance(formula, Expression)
    return float(formula(beta=operator.beta, lam=operator.lam))


def _checked_value(term: Term, formula: Varying, operator: Operator) -> float:
    try:
        term.check(value := _value(formula, operator))
    except TflapError as error:
        raise TflapError(f"at beta = {operator.beta:g} and lambda = {operator.lam:g}, {error}") from None
    return value
