"""-drift · ∇u, by upwind differences. For the density of walkers it is +∇·(drift u)."""

from collections.abc import Sequence

import numpy as np

from ...numerics.grid import Array, Grid
from ...numerics.part import Part
from ...numerics.upwind import upwind
from ..exact import ExactSolution
from .interface import Coefficient, Mesh, Term


class Drift(Term):
    key = "drift"
    meaning = (
        "The walker's velocity, as a pair of numbers, expressions, functions or arrays of interior values, or as one "
        "function that returns both. It needs the scheme fitted or central."
    )
    example = ("x - x^3", "-y")
    order = 1
    is_symmetric = False
    parities = ((True, False), (False, True))
    format_version = 5

    def velocity(self, values: Sequence[Array], grid: Grid) -> np.ndarray:
        return values[0] + 1j * values[1]

    def part(self, coefficient: Coefficient, mesh: Mesh) -> Part:
        b = self.velocity(coefficient.values, mesh.grid)
        return Part(
            stencil=upwind(-b if mesh.is_forward else b, mesh.grid.widths, mesh.is_near_boundary, mesh.is_forward)
        )

    def of_exact(self, values: list[Array], exact: ExactSolution) -> Array:
        return -values[0] * exact.derivative("x") - values[1] * exact.derivative("y")
