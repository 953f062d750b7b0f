"""intensity · L u, where L is the operator of the jumps' kernel. With `jumps: axes`, each axis has one of its own."""

from collections.abc import Sequence
from dataclasses import replace

from ...numerics.operator import Operator, Process, Strength
from .interface import Values
from .noise import NoiseTerm


class Jumps(NoiseTerm):
    key = "intensity"
    meaning = (
        "A factor on the rate of jumps where the walker is, as a number, an expression or a function. It may be 0. "
        'With jumps="axes" it may be a pair, for x and for y.'
    )
    example = ("0.5^beta", "0.1*(1 + y)")
    default = 1.0
    order = None
    format_version = 5

    def processes(self, strengths: Sequence[Strength], operator: Operator) -> list[Process]:
        return operator.jump_processes(strengths)

    def added_to(self, operator: Operator, values: Values) -> Operator:
        x, y = values
        return replace(operator, intensity=x, intensity_y=None if y == x else y)
