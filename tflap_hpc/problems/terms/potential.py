"""The potential: q u, for walkers that are killed at the rate q."""

import numpy as np

from ...numerics.arrays import Array
from ...numerics.operators.part import Part
from ..exact import ExactSolution
from .interface import Coefficient, Mesh, Term


class Potential(Term):
    key = "potential"
    meaning = "The rate at which walkers are killed, as a number, an expression, a function or an array."
    example = ("x^2 + y^2",)
    order = 0
    format_version = 5

    def part(self, coefficient: Coefficient, mesh: Mesh) -> Part:
        """The diagonal q. Its continuation beyond the domain is kept from falling below its values inside."""
        return Part(diagonal=np.maximum(coefficient.values[0], coefficient.least), least=coefficient.least)

    def of_exact(self, values: list[Array], exact: ExactSolution) -> Array:
        return values[0] * exact.derivative("")
