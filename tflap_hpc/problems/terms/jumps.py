"""The jumps: intensity · L u, where L is the operator of the kernel. With `jumps: axes`, each axis has its own."""

from collections.abc import Sequence

from ...errors import TflapError
from ...numerics.kernels.interface import Kernel
from ...numerics.operators.operator import Operator, Process, Strength
from .interface import Components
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

    def check(self, components: Components, jumps: type[Kernel]) -> None:
        if len(components) > 1 and jumps.is_isotropic:
            raise TflapError(
                "a pair of intensities is for independent jumps along x and y; add `jumps: axes`, or give one"
            )
        super().check(components, jumps)
