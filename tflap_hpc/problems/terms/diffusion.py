"""The diffusion: -κ Δu by the five-point Laplacian, or with a pair of factors -κx ∂²u/∂x² - κy ∂²u/∂y²."""

from collections.abc import Sequence

from ...numerics.operators.operator import Operator, Process, Strength, brownian_motions
from .noise import NoiseTerm


class Diffusion(NoiseTerm):
    key = "diffusion"
    meaning = (
        "The factor on Δ, as a number, an expression or a function, or a pair of factors on ∂²/∂x² and ∂²/∂y². It "
        "needs the scheme fitted or central."
    )
    example = ("0.1", "0.1*(1 + y)")
    order = 2
    format_version = 5

    def processes(self, strengths: Sequence[Strength], operator: Operator) -> list[Process]:
        return brownian_motions(strengths)
