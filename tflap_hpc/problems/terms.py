"""What a problem adds to the operator: intensity · L u - drift · ∇u - diffusion · Δu + potential · u."""

from dataclasses import dataclass, replace
from typing import Any

from ..errors import TflapError
from ..numerics.operator import Operator, check_noise
from .expression import Expression, parse
from .given import Given

TERM_KEYS = ("drift", "intensity", "diffusion", "potential")

_ZERO, _ONE = parse("0"), parse("1")

Varying = Expression | Given


@dataclass(frozen=True)
class Terms:
    drift: tuple[Varying, Varying] | None = None
    intensity: Expression = _ONE
    diffusion: Expression = _ZERO
    potential: Varying | None = None
    is_forward: bool = False  # for the density of walkers: the drift's term is then +∇·(drift u)

    def tidied(self) -> "Terms":
        """Without those that are 0."""
        drift = None if self.drift == (_ZERO, _ZERO) else self.drift
        return replace(self, drift=drift, potential=None if self.potential == _ZERO else self.potential)

    def stated(self) -> list[tuple[str, Any]]:
        """The keys that are not at their defaults, with their values."""
        found = [(key, getattr(self, key)) for key in TERM_KEYS if getattr(self, key) != getattr(NO_TERMS, key)]
        return [*found, ("forward", True)] if self.is_forward else found

    @property
    def functions(self) -> list[Varying]:
        return [*(self.drift or ()), *([self.potential] if self.potential else [])]

    def added_to(self, operator: Operator) -> Operator:
        if self.intensity == _ONE and self.diffusion == _ZERO:
            return operator
        intensity, diffusion = (
            float(term(beta=operator.beta, lam=operator.lam)) for term in (self.intensity, self.diffusion)
        )
        try:
            return replace(operator, intensity=intensity, diffusion=diffusion)
        except TflapError as error:
            is_a_formula = not (self.intensity.is_constant and self.diffusion.is_constant)
            place = f"at beta = {operator.beta:g} and lambda = {operator.lam:g}, " if is_a_formula else ""
            raise TflapError(f"{place}{error}") from None


NO_TERMS = Terms()


def number_term(key: str, expression: Expression) -> Expression:
    """The intensity or the diffusion."""
    if expression.uses("x") or expression.uses("y"):
        raise TflapError(f"the {key} is the same everywhere; give a number, or a formula without x and y")
    if expression.is_constant:
        check_noise(**{"intensity": 1.0, "diffusion": 0.0, key: float(expression())})
    return expression
