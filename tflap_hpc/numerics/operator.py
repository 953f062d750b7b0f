"""The numbers that name an operator's jumps and diffusion, which are the same all over the domain."""

import math
from dataclasses import dataclass
from typing import Any

from ..errors import TflapError
from .kernels.constants import check_normalization
from .kernels.interface import IsotropicKernel, Kernel
from .kernels.tempered import Tempered


def check_beta(beta: float) -> None:
    if not 0 < beta < 2:
        raise TflapError(f"beta = {beta:g} is out of range; use 0 < beta < 2")


def check_lambda(lam: float) -> None:
    if not 0 <= lam < math.inf:
        raise TflapError(f"lambda = {lam:g} is out of range; use a finite lambda >= 0")


@dataclass(frozen=True, slots=True)
class Operator:
    beta: float
    lam: float = 0.0
    gamma: float = 2.0  # how the paper's scheme splits the kernel; the other schemes ignore it
    normalization: str = "fractional"
    intensity: float = 1.0  # a factor on the jumps
    diffusion: float = 0.0  # the factor on -Δ
    jumps: type[Kernel] = Tempered

    def __post_init__(self) -> None:
        check_beta(self.beta)
        check_lambda(self.lam)
        check_normalization(self.normalization)

    def __reduce__(self) -> tuple[Any, ...]:
        numbers = self.beta, self.lam, self.gamma, self.normalization, self.intensity, self.diffusion
        return Operator, (*numbers, self.jumps)

    @property
    def kernel(self) -> Kernel:
        return self.jumps(self.beta, self.lam)

    @property
    def isotropic_kernel(self) -> IsotropicKernel:
        """For the methods that refuse any other before they start."""
        kernel = self.kernel
        assert isinstance(kernel, IsotropicKernel)
        return kernel

    @property
    def constant(self) -> float:
        return self.kernel.constant(self.normalization)

    def rate(self, h: float) -> float:
        """The jumps on a mesh of width h, over those on one of width 1 with the `fractional` constant."""
        return self.intensity * self.constant / self.kernel.constant() * h**-self.beta
