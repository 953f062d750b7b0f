"""The drift: -b·∇u by upwind differences. For the density of walkers it is +∇·(b u)."""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from ...numerics.arrays import Array
from ...numerics.mesh.grid import Grid
from ...numerics.operators.part import Part
from ...numerics.operators.upwind import upwind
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

    def velocity(self, values: Sequence[Array], grid: Grid) -> Sequence[Array]:
        return values

    def part(self, coefficient: Coefficient, mesh: Mesh) -> Part:
        b = [-along if mesh.is_forward else along for along in self.velocity(coefficient.values, mesh.grid)]
        handed_over = zip(b, mesh.drifts_of_jumps, mesh.grid.widths, strict=False)
        b = [along + of_jumps * width for along, of_jumps, width in handed_over]
        return Part(stencil=upwind(b, mesh.grid.widths, mesh.hopping_rates, mesh.is_near_boundary, mesh.is_forward))

    def of_exact(self, values: list[Array], exact: ExactSolution) -> Array:
        return -reduce(np.add, (along * exact.derivative(axis) for along, axis in zip(values, "xy", strict=False)))
