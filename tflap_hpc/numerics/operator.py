"""The numbers that name an operator's noise, and the independent processes that this noise is a sum of."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..errors import TflapError
from .kernels.axial import BROWNIAN, Axial
from .kernels.constants import check_normalization
from .kernels.interface import IsotropicKernel, Kernel
from .kernels.tempered import Tempered

Strength = Any  # a number, which is NaN if it stands for one that varies, or an array of its values


def check_beta(beta: float, name: str = "beta") -> None:
    if not 0 < beta <= 2:
        raise TflapError(f"{name} = {beta:g} is out of range; use 0 < {name} <= 2")


def check_lambda(lam: float) -> None:
    if not 0 <= lam < math.inf:
        raise TflapError(f"lambda = {lam:g} is out of range; use a finite lambda >= 0")


class Process(NamedTuple):
    """Jumps in the plane or along one axis, or Brownian motion along one. It adds strength · L to the operator."""

    kernel: Kernel
    axes: tuple[int, ...]
    strength: Strength
    constant: float = 1.0  # the kernel's c

    @property
    def is_planar(self) -> bool:
        return len(self.axes) == 2

    @property
    def is_brownian(self) -> bool:
        return self.kernel.beta == 2

    def in_cells(self, widths: Sequence[float]) -> "Process":
        """With a cell's sides as the units of length, and with the `fractional` constant."""
        width, fractional = widths[self.axes[0]], self.kernel.constant()
        rate = self.strength * self.constant / fractional * width**-self.kernel.beta
        return Process(self.kernel.in_cells(width), self.axes, rate, fractional)


def diffusions(strengths: Sequence[Strength]) -> list[Process]:
    """From the factors on ∂²/∂x² and ∂²/∂y². One that is 0 is left out."""
    return [Process(BROWNIAN, (axis,), strength) for axis, strength in enumerate(strengths) if np.any(strength)]


@dataclass(frozen=True, slots=True)
class Operator:
    """An intensity or a diffusion that varies in space is NaN here."""

    beta: float
    lam: float = 0.0
    gamma: float = 2.0  # how the paper's scheme splits the kernel; the other schemes ignore it
    normalization: str = "fractional"
    intensity: float = 1.0  # a factor on the jumps
    diffusion: float = 0.0  # the factor on -Δ
    jumps: type[Kernel] = Tempered
    # Along y, if they are not the same as along x.
    beta_y: float | None = None
    intensity_y: float | None = None
    diffusion_y: float | None = None

    def __post_init__(self) -> None:
        check_beta(self.beta)
        check_lambda(self.lam)
        check_normalization(self.normalization)
        if self.beta_y is not None:
            check_beta(self.beta_y, "beta_y")

    def __reduce__(self) -> tuple[Any, ...]:
        numbers = self.beta, self.lam, self.gamma, self.normalization, self.intensity, self.diffusion
        return Operator, (*numbers, self.jumps, self.beta_y, self.intensity_y, self.diffusion_y)

    @property
    def betas(self) -> tuple[float, float]:
        return _pair(self.beta, self.beta_y)

    @property
    def intensities(self) -> tuple[float, float]:
        return _pair(self.intensity, self.intensity_y)

    @property
    def diffusions(self) -> tuple[float, float]:
        return _pair(self.diffusion, self.diffusion_y)

    @property
    def is_simple(self) -> bool:
        """Whether it has jumps in the plane at one rate, and at most one multiple of Δ beside them."""
        along_x, along_y = self.diffusions
        return self.jumps is not Axial and self.beta < 2 and self.intensity > 0 and along_x == along_y

    def jump_processes(self, intensity: Sequence[Strength]) -> list[Process]:
        """For these intensities along x and y. At β = 2 the jumps have become Brownian motion."""
        if self.jumps is not Axial and self.beta < 2:
            return [Process(self.kernel, (0, 1), intensity[0], self.constant)] if np.any(intensity[0]) else []
        kernels = (Axial(beta, self.lam) if beta < 2 else BROWNIAN for beta in self.betas)
        return [
            Process(kernel, (axis,), intensity[axis], kernel.constant(self.normalization))
            for axis, kernel in enumerate(kernels)
            if np.any(intensity[axis])
        ]

    def processes(
        self, intensity: Sequence[Strength] | None = None, diffusion: Sequence[Strength] | None = None
    ) -> list[Process]:
        """All its noise. The strengths that vary may be given their values."""
        jumps = self.jump_processes(self.intensities if intensity is None else intensity)
        return jumps + diffusions(self.diffusions if diffusion is None else diffusion)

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
        """c, which falls to 0 as β nears 2."""
        return self.kernel.constant(self.normalization) if self.beta < 2 else 0.0

    def rate(self, h: float) -> float:
        """Of a simple one: the jumps on a mesh of width h, over those at h = 1 with the `fractional` constant."""
        return self.intensity * self.constant / self.kernel.constant() * h**-self.beta


def _pair(along_x: float, along_y: float | None) -> tuple[float, float]:
    return along_x, along_x if along_y is None else along_y
