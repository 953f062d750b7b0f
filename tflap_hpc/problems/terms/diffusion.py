"""-diffusion · Δu, by the five-point Laplacian."""

from dataclasses import replace

import numpy as np

from ...errors import TflapError
from ...numerics.grid import Array
from ...numerics.operator import Operator
from ...numerics.part import Part
from ..exact import ExactSolution
from .interface import Coefficient, Mesh, Term


class Diffusion(Term):
    key = "diffusion"
    meaning = "The factor on Δ, as a number or a formula in beta and lambda. It needs the scheme fitted or central."
    example = ("0.1",)
    is_uniform = True
    order = 2
    format_version = 5

    def check(self, value: float) -> None:
        if not 0 <= value < 1e50:
            raise TflapError(f"diffusion = {value:g} is out of range; use a finite diffusion >= 0")

    def added_to(self, operator: Operator, value: float) -> Operator:
        return replace(operator, diffusion=operator.diffusion + value)

    def part(self, coefficient: Coefficient, mesh: Mesh) -> Part:
        return Part(weights=coefficient.values[0] / mesh.grid.h**2 * np.array([[4, -1], [-1, 0]]))

    def of_exact(self, values: list[Array], exact: ExactSolution) -> Array:
        return -values[0] * (exact.derivative("xx") + exact.derivative("yy"))
