"""The terms as one problem states them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from ...errors import TflapError
from ...numerics.kernels.axial import Axial
from ...numerics.kernels.interface import Kernel
from ...numerics.kernels.tempered import Tempered
from ...numerics.operator import Operator
from ...numerics.schemes import SCHEMES, Scheme
from ..expression import Expression
from .catalogue import TERMS
from .interface import Components, Term, Values
from .jumps import Jumps
from .noise import NoiseTerm, varies


@dataclass(frozen=True)
class Terms:
    given: tuple[tuple[Term, Components], ...] = ()  # those that are not at their defaults
    jumps: type[Kernel] = Tempered
    is_forward: bool = False  # each term is replaced by its adjoint, for the density of walkers
    beta_y: Expression | None = None  # the index of the jumps along y, if it is not β

    @classmethod
    def of(
        cls,
        given: Mapping[Term, Components],
        jumps: type[Kernel] = Tempered,
        is_forward: bool = False,
        beta_y: Expression | None = None,
    ) -> "Terms":
        def is_default(term: Term) -> bool:
            return all(component == Expression("", term.default) for component in given.get(term, ()))

        return cls(
            tuple((term, given[term]) for term in TERMS.values() if not is_default(term)), jumps, is_forward, beta_y
        )

    def stated(self) -> list[tuple[str, Any]]:
        """The keys that are not at their defaults, with their values."""
        found: list[tuple[str, Any]] = [(term.key, each if len(each) > 1 else each[0]) for term, each in self.given]
        if self.is_forward:
            found.append(("forward", True))
        if self.jumps is not Tempered:
            found.append(("jumps", self.jumps.name))
        return [*found, ("beta_y", self.beta_y)] if self.beta_y else found

    @property
    def varying(self) -> dict[Term, Components]:
        """Those whose coefficients are sampled on the mesh."""
        return {term: each for term, each in self.given if not isinstance(term, NoiseTerm) or any(map(varies, each))}

    @property
    def is_symmetric(self) -> bool:
        return all(term.is_symmetric and not isinstance(term, NoiseTerm) for term in self.varying)

    @property
    def has_planar_jumps(self) -> bool:
        """Whether it states jumps that need square cells, whatever β is."""
        return self.jumps is not Axial and dict(self.given).get(Jumps()) != (Expression("", 0.0),)

    def present(self, operator: Operator) -> dict[Term, Values]:
        """Those that are not 0 for this β and λ."""
        values: dict[Term, Values] = {term: (term.default,) * 2 for term in TERMS.values()}
        values |= {term: term.values(components, operator) for term, components in self.given}
        return {term: each for term, each in values.items() if any(each)}

    def added_to(self, operator: Operator) -> Operator:
        """With the kernel, and with the strengths of the noise."""
        try:
            if self.jumps is not Tempered:
                beta_y = float(self.beta_y(beta=operator.beta, lam=operator.lam)) if self.beta_y else None
                operator = replace(operator, jumps=self.jumps, beta_y=beta_y)
            for term, components in self.given:
                if isinstance(term, NoiseTerm):
                    operator = term.added_to(operator, _checked_values(term, components, operator))
        except TflapError as error:
            raise TflapError(f"at beta = {operator.beta:g} and lambda = {operator.lam:g}, {error}") from None
        return operator

    def check_scheme(self, scheme: Scheme) -> None:
        for term, _ in self.given:
            term.check_scheme(scheme)
        if not issubclass(self.jumps, scheme.takes_kernels) or (self.jumps is Axial and not scheme.takes_differences):
            suited = [name for name, each in SCHEMES.items() if issubclass(self.jumps, each.takes_kernels)]
            suited = [name for name in suited if self.jumps is not Axial or SCHEMES[name].takes_differences]
            cause = "is for isotropic jumps, and " if self.jumps is Axial else ""
            raise TflapError(
                f"the scheme `{scheme.name}` {cause}cannot take `jumps: {self.jumps.name}`; use {' or '.join(suited)}"
            )


NO_TERMS = Terms()


def check_components(term: Term, components: Components, jumps: type[Kernel]) -> None:
    """As far as that can be done before β and λ are known."""
    if not isinstance(term, NoiseTerm):
        return
    if isinstance(term, Jumps) and len(components) > 1 and jumps is not Axial:
        raise TflapError("a pair of intensities is for independent jumps along x and y; add `jumps: axes`, or give one")
    for component in components:
        if isinstance(component, Expression) and component.is_constant:
            term.check(float(component()))


def check_beta_y(formula: Expression, jumps: type[Kernel]) -> None:
    if jumps is not Axial:
        raise TflapError("beta_y is for independent jumps along x and y; add `jumps: axes`, or remove it")
    if varies(formula):
        raise TflapError("beta_y is the same everywhere; give a number, or a formula without x and y")
    if formula.is_constant:
        Operator(1, beta_y=float(formula()))


def _checked_values(term: NoiseTerm, components: Components, operator: Operator) -> Values:
    values = term.values(components, operator)
    for value, component in zip(values, (components[0], components[-1]), strict=True):
        if not (math.isnan(value) and varies(component)):
            term.check(value)
    return values
