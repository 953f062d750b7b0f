"""intensity · L u, where L is the operator of the jumps' kernel."""

from dataclasses import replace

from ...errors import TflapError
from ...numerics.grid import Array
from ...numerics.operator import Operator
from ...numerics.part import Part
from ..exact import ExactSolution
from .interface import Coefficient, Mesh, Term


class Jumps(Term):
    key = "intensity"
    meaning = "A factor on the rate of jumps, as a number or a formula in beta and lambda."
    example = ("0.5^beta",)
    default = 1.0
    is_uniform = True
    order = None
    format_version = 5

    def check(self, value: float) -> None:
        if not 1e-50 < value < 1e50:
            raise TflapError(f"intensity = {value:g} is out of range; it must be positive, since a walker must jump")

    def added_to(self, operator: Operator, value: float) -> Operator:
        return replace(operator, intensity=value)

    def part(self, coefficient: Coefficient, mesh: Mesh) -> Part:
        operator, h = mesh.operator, mesh.grid.h
        weights = mesh.scheme.weights(operator, mesh.grid)
        weights *= operator.intensity * operator.constant * h**-operator.beta
        if not weights[0, 0] > 1e-140:
            raise TflapError(
                f"lambda h = {operator.lam * h:g} is so large that the weights vanish; use a smaller h or lambda"
            )
        return Part(weights=weights)

    def of_exact(self, values: list[Array], exact: ExactSolution) -> Array:
        f = exact.jumps()
        f *= values[0] * exact.operator.constant
        return f
