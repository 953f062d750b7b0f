"""The operator -(Δ+λ)^{β/2}, as the numbers that name it. laplacian.py has its matrix."""

import math
from dataclasses import dataclass
from typing import Any

from ..errors import TflapError
from .weights.kernel import constant


def check_beta(beta: float) -> None:
    if not 0 < beta < 2:
        raise TflapError(f"beta = {beta:g} is out of range; use 0 < beta < 2")


def check_lambda(lam: float) -> None:
    if not 0 <= lam < math.inf:
        raise TflapError(f"lambda = {lam:g} is out of range; use a finite lambda >= 0")


def check_noise(intensity: float, diffusion: float) -> None:
    if not 1e-50 < intensity < 1e50:
        raise TflapError(f"intensity = {intensity:g} is out of range; it must be positive, since a walker must jump")
    if not 0 <= diffusion < 1e50:
        raise TflapError(f"diffusion = {diffusion:g} is out of range; use a finite diffusion >= 0")


@dataclass(frozen=True, slots=True)
class Operator:
    beta: float
    lam: float = 0.0
    gamma: float = 2.0  # how the paper's scheme splits the kernel; the other schemes ignore it
    normalization: str = "fractional"
    intensity: float = 1.0  # a factor on it
    diffusion: float = 0.0  # so many times -Δ is added

    def __post_init__(self) -> None:
        check_beta(self.beta)
        check_lambda(self.lam)
        if (self.intensity, self.diffusion) != (1, 0):
            check_noise(self.intensity, self.diffusion)

    def __reduce__(self) -> tuple[Any, ...]:
        return Operator, (self.beta, self.lam, self.gamma, self.normalization, self.intensity, self.diffusion)

    @property
    def constant(self) -> float:
        return constant(self.beta, self.lam, self.normalization)

    def rate(self, h: float) -> float:
        """The operator on a mesh of width h, over that on one of width 1 with the `fractional` constant."""
        return self.intensity * self.constant / constant(self.beta, 0) * h**-self.beta
