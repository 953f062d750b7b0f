"""The noise of a walker: the numbers that state it, and the independent processes that it is the sum of."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ..kernels.axial import BROWNIAN
from ..kernels.constants import check_beta, check_lambda, check_normalization
from ..kernels.interface import Kernel
from ..kernels.tempered import Tempered

Strength = Any  # a number, or an array of values at some points; NaN stands for a strength that varies in space


class Process(NamedTuple):
    """One independent motion: jumps along some axes, or Brownian motion along one.

    It adds strength · L to the operator.
    """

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
        """The process with the sides of a cell as the units of length, and with the `fractional` constant."""
        width, fractional = widths[self.axes[0]], self.kernel.constant()
        rate = self.strength * self.constant / fractional * width**-self.kernel.beta
        return Process(self.kernel.in_cells(width), self.axes, rate, fractional)


def brownian_motions(strengths: Sequence[Strength]) -> list[Process]:
    """The processes for these factors on the second derivative along each axis. One whose factor is 0 is left out."""
    return [Process(BROWNIAN, (axis,), strength) for axis, strength in enumerate(strengths) if np.any(strength)]


@dataclass(frozen=True, slots=True)
class Operator:
    """The numbers that state the noise. `processes` gives the noise itself, which is all that the schemes need."""

    beta: float
    lam: float = 0.0
    gamma: float = 2.0  # how the paper's scheme splits the kernel; the other schemes ignore it
    normalization: str = "fractional"
    jumps: type[Kernel] = Tempered
    parameters: tuple[float, ...] = ()  # the values of the kernel's own parameters
    intensity: tuple[float, ...] = (1.0, 1.0)  # the factor on the jumps along each axis, or NaN if it varies in space
    diffusion: tuple[float, ...] = (0.0, 0.0)  # the factor on the second derivative along each axis, or likewise NaN
    is_mirrored: bool = False  # each jump is reversed, as in the equation for a density

    def __post_init__(self) -> None:
        check_beta(self.beta)
        check_lambda(self.lam)
        check_normalization(self.normalization)
        for parameter, value in zip(self.jumps.columns(), self.parameters, strict=True):
            parameter.check(value, parameter.name)

    def __reduce__(self) -> tuple[Any, ...]:
        of_the_jumps = self.beta, self.lam, self.gamma, self.normalization, self.jumps, self.parameters
        return Operator, (*of_the_jumps, self.intensity, self.diffusion, self.is_mirrored)

    @property
    def dimension(self) -> int:
        return len(self.intensity)

    @property
    def processes(self) -> tuple[Process, ...]:
        """The independent processes that the noise is the sum of."""
        return _processes(self)

    def processes_with(self, **strengths: Sequence[Strength]) -> list[Process]:
        """The processes, with values at some points in place of an `intensity` or a `diffusion` that varies."""
        jumps = self.jump_processes(strengths.get("intensity", self.intensity))
        return jumps + brownian_motions(strengths.get("diffusion", self.diffusion))

    def jump_processes(self, intensity: Sequence[Strength]) -> list[Process]:
        """The jumps, for these intensities along the axes. At β = 2 they have become Brownian motion."""
        axes = tuple(range(len(intensity)))
        groups = [axes] if self.jumps.is_isotropic and self.beta < 2 else [(axis,) for axis in axes]
        kernels = (self.kernel_along(group[0]) for group in groups)
        return [
            Process(kernel, group, intensity[group[0]], kernel.constant(self.normalization))
            for kernel, group in zip(kernels, groups, strict=True)
            if np.any(intensity[group[0]])
        ]

    def kernel_along(self, axis: int) -> Kernel:
        kernel = self.jumps.along(axis, self.beta, self.lam, *self.parameters)
        kernel = kernel.mirrored() if self.is_mirrored else kernel
        return kernel if kernel.beta < 2 else BROWNIAN

    @property
    def kernel(self) -> Kernel:
        """The kernel along the first axis. An isotropic one is the only one."""
        return self.kernel_along(0)

    @property
    def mean_beta(self) -> float:
        return float(np.mean([self.kernel_along(axis).beta for axis in range(self.dimension)]))

    @property
    def is_simple(self) -> bool:
        """Whether it has jumps of one intensity, alike in all directions, and at most a multiple of Δ besides."""
        is_uniform = self.intensity[0] > 0 and self.diffusion[0] == self.diffusion[-1]
        is_isotropic = self.jumps.is_isotropic or (self.dimension == 1 and self.is_even)
        return is_isotropic and self.beta < 2 and is_uniform

    def acts_as_a_drift(self, widths: Sequence[float]) -> bool:
        """Whether its jumps hand a velocity over to the drift, on a mesh with cells of these widths."""
        skewed = (process for process in self.processes if not process.kernel.is_even)
        return any(process.in_cells(widths).kernel.less_its_drift()[1] for process in skewed)

    @property
    def is_even(self) -> bool:
        """Whether no jumps are skewed."""
        return self.jumps.is_isotropic or all(process.kernel.is_even for process in self.processes)

    @property
    def has_jumps(self) -> bool:
        return not all(process.is_brownian for process in self.processes)

    @property
    def has_planar_jumps(self) -> bool:
        """Whether a process moves the walker along several axes at once, which needs cells of equal sides."""
        return any(process.is_planar for process in self.processes)

    @property
    def constant(self) -> float:
        """The kernel's constant c, which falls to 0 as β nears 2."""
        return self.kernel.constant(self.normalization) if self.beta < 2 else 0.0


@lru_cache(maxsize=16)  # the limits of a series ask for them many times
def _processes(operator: Operator) -> tuple[Process, ...]:
    return tuple(operator.processes_with())
