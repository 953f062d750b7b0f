"""potential · u, for walkers that are killed at that rate."""

import numpy as np

from ...numerics.grid import Array
from ...numerics.part import Part
from ..exact import ExactSolution
from .interface import Coefficient, Mesh, Term


class Potential(Term):
    key = "potential"
    meaning = "The rate at which walkers are killed, as a number, an expression, a function or an array."
    example = ("x^2 + y^2",)
    order = 0
    format_version = 5

    def part(self, coefficient: Coefficient, mesh: Mesh) -> Part:
        """Its continuation beyond the domain may not fall below its values inside."""
        return Part(diagonal=np.maximum(coefficient.values[0], coefficient.least), least=coefficient.least)

    def of_exact(self, values: list[Array], exact: ExactSolution) -> Array:
        return values[0] * exact.derivative("")
