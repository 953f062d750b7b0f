"""The terms as one problem states them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from ...errors import TflapError
from ...numerics.kernels.catalogue import KERNELS, kernel_parameters
from ...numerics.kernels.interface import Kernel, Parameter
from ...numerics.kernels.skewed import Skewed
from ...numerics.kernels.tempered import Tempered
from ...numerics.operators.operator import Operator
from ...numerics.operators.schemes import SCHEMES, Scheme
from ..formulas.expression import Expression
from ..given import at_time, varies_in_time
from .catalogue import TERMS
from .interface import Components, Term, Values
from .jumps import Jumps
from .noise import varies

_NEGLIGIBLE = 1e-40  # a coefficient that has faded below this is 0, since a strength of the noise has a least value

Formulas = tuple[Expression, ...]  # the value of a kernel's parameter, or its value along each axis


@dataclass(frozen=True)
class Terms:
    given: tuple[tuple[Term, Components], ...] = ()  # the terms that are not at their defaults, with their coefficients
    jumps: type[Kernel] = Tempered
    is_forward: bool = False  # each term is replaced by its adjoint, for the density of walkers
    parameters: tuple[tuple[str, Formulas], ...] = ()  # the kernel's own parameters that are given, by name
    dimension: int = 2

    @classmethod
    def of(
        cls,
        given: Mapping[Term, Components],
        jumps: type[Kernel] = Tempered,
        is_forward: bool = False,
        parameters: Mapping[str, Formulas] | None = None,
        dimension: int = 2,
    ) -> "Terms":
        def is_default(term: Term) -> bool:
            return all(component == Expression("", term.default) for component in given.get(term, ()))

        terms = tuple((term, given[term]) for term in TERMS.values() if not is_default(term))
        own = [(name, each) for name, each in (parameters or {}).items() if not _is_at_its_default(name, each)]
        return cls(terms, jumps, is_forward, tuple(sorted(own)), dimension)

    def stated(self) -> list[tuple[str, Any]]:
        """The keys that are not at their defaults, with their values."""
        found: list[tuple[str, Any]] = [(term.key, each if len(each) > 1 else each[0]) for term, each in self.given]
        if self.is_forward:
            found.append(("forward", True))
        if self.jumps is not kernel_for(Tempered, self.dimension):
            found.append(("jumps", self.jumps.name))
        return [*found, *((name, each if len(each) > 1 else each[0]) for name, each in self.parameters)]

    @property
    def varying(self) -> dict[Term, Components]:
        """The terms whose coefficients are sampled on the mesh."""
        return {term: each for term, each in self.given if term.varies(each)}

    @property
    def changing(self) -> list[Term]:
        """The terms whose coefficients vary in time."""
        return [term for term, components in self.given if any(map(varies_in_time, components))]

    def at(self, t: float) -> "Terms":
        given = tuple((term, tuple(at_time(each, t, _NEGLIGIBLE) for each in own)) for term, own in self.given)
        return replace(self, given=given)

    @property
    def is_symmetric(self) -> bool:
        return all(term.is_symmetric for term in self.varying)

    @property
    def has_planar_jumps(self) -> bool:
        """Whether it states jumps that need square cells, whatever β is."""
        return self.jumps.is_isotropic and dict(self.given).get(Jumps()) != (Expression("", 0.0),)

    def present(self, operator: Operator) -> dict[Term, Values]:
        """The terms that are not 0 at this β and λ, with the values that a result file keeps."""
        values: dict[Term, Values] = {term: (term.default,) * self.dimension for term in TERMS.values()}
        values |= {term: term.values(components, operator) for term, components in self.given}
        return {term: each for term, each in values.items() if any(each)}

    def added_to(self, operator: Operator) -> Operator:
        """The operator with this kernel, its parameters, and the strengths of the noise."""
        try:
            if self.dimension == 1:
                operator = replace(operator, intensity=operator.intensity[:1], diffusion=operator.diffusion[:1])
            if self.jumps is not Tempered:
                operator = replace(operator, jumps=self.jumps, parameters=self._parameters_at(operator))
            if self.is_forward:
                operator = replace(operator, is_mirrored=True)
            for term, components in self.given:
                operator = term.added_to(operator, components)
        except TflapError as error:
            raise TflapError(f"at beta = {operator.beta:g} and lambda = {operator.lam:g}, {error}") from None
        return operator

    def check_scheme(self, scheme: Scheme) -> None:
        for term, _ in self.given:
            term.check_scheme(scheme)
        if self.dimension == 1 and not scheme.takes_intervals:
            suited = ", ".join(name for name, each in SCHEMES.items() if each.takes_intervals)
            raise TflapError(f"the scheme `{scheme.name}` is for the plane; on an interval use one of {suited}")
        if self.dimension > 1 and not issubclass(self.jumps, scheme.takes_kernels):
            suited = " or ".join(name for name, each in SCHEMES.items() if issubclass(self.jumps, each.takes_kernels))
            cause = "" if self.jumps.is_isotropic else "is for isotropic jumps, and "
            raise TflapError(f"the scheme `{scheme.name}` {cause}cannot take `jumps: {self.jumps.name}`; use {suited}")

    def _parameters_at(self, operator: Operator) -> tuple[float, ...]:
        beta, lam = operator.beta, operator.lam
        given = {name + end: each[k] for name, each in self.parameters for end, k in (("", 0), ("_y", -1))}
        return tuple(
            float(given[each.name](beta=beta, lam=lam)) if each.name in given else each.default_at(beta, lam)
            for each in self.jumps.columns()
        )


NO_TERMS = Terms()


def kernel_for(named: type[Kernel], dimension: int) -> type[Kernel]:
    """The kernel that a problem has if it names this one. On an interval, the default is that along an axis."""
    if dimension == 1 and named.is_isotropic and named is not Tempered:
        raise TflapError(f"`jumps: {named.name}` is for the plane; leave it out on an interval")
    return Skewed if dimension == 1 and named is Tempered else named


def _is_at_its_default(name: str, formulas: Formulas) -> bool:
    """Whether a parameter is given as the number that is its default, like a skew of 0."""
    default = kernel_parameters()[name].default
    return not isinstance(default, str) and all(formula.tree == default for formula in formulas)


def check_parameter(parameter: Parameter, formulas: Formulas, jumps: type[Kernel], dimension: int = 2) -> None:
    """Refuse the formulas for a kernel's parameter, as far as that can be done before β and λ are known."""
    if len(formulas) > dimension:
        raise TflapError(f"{parameter.name} is a pair, and an interval has only x; give one value")
    if dimension == 1 and parameter.name.endswith("_y"):
        raise TflapError(f"{parameter.name} is for y, and an interval has only x; leave it out")
    if parameter not in jumps.parameters and not _is_at_its_default(parameter.name, formulas):
        owner = next(kind for kind in KERNELS.values() if parameter in kind.parameters)
        raise TflapError(f"{parameter.name} is for {owner.description}; add `jumps: {owner.name}`, or remove it")
    for formula in formulas:
        if varies(formula):
            raise TflapError(f"{parameter.name} is the same everywhere; give a number, or a formula without x, y and t")
        if formula.is_constant:
            parameter.check(float(formula()), parameter.name)
