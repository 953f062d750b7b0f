"""What a kernel says of itself. catalogue.py lists the kernels.

The operator of the jumps is L u(x) = ∫ (u(x) - u(x + z)) K(z) dz, for a kernel K.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, TypeVar

import numpy as np

from ..grid import Array
from ..quadrature import gauss
from ..weights.mixture import Mixture, gaussian_mixture
from .constants import fractional_constant
from .profile import Profile

if TYPE_CHECKING:  # a job is checked without loading SciPy
    from ..weights.symbols import SecondDifference

_Self = TypeVar("_Self", bound="Kernel")

_FADED = 40.0  # λr, beyond which a tempered kernel is left out of an integral


@dataclass(frozen=True)
class Kernel(ABC):
    """It is even in x and in y. Short jumps have the index β, and jumps beyond 1/λ are rare.

    This is enough for the schemes `central` and `spectral`, without exterior data.
    """

    beta: float
    lam: float = 0.0

    name: ClassVar[str]  # as the key `jumps` gives it
    format_version: ClassVar[int]  # of the first result files that may hold it

    @abstractmethod
    def constant(self, normalization: str = "fractional") -> float:
        """c."""

    @abstractmethod
    def weights(self, difference: "SecondDifference", nx: int, ny: int) -> Array:
        """w[i, j] up to nx and ny, for h = 1 and c = 1, with this difference in place of each second derivative."""

    def in_cells(self: _Self, h: float) -> _Self:
        """With h as the unit of length. The operator is then h^β times as large."""
        return type(self)(self.beta, self.lam * h)

    def profile(self) -> Profile | None:
        """Its own profile on a half plane, if it has a fast way to that. Otherwise one is found from its symbol."""
        return None

    @property
    def has_profile(self) -> bool:
        return type(self).profile is not Kernel.profile


class IsotropicKernel(Kernel):
    """K = c T(λr) r^{-2-β}, where T falls from 1 at least about as fast as e^{-λr}.

    It also serves `fitted`, exterior data and manufactured sources, since those take every direction to be alike.
    """

    @abstractmethod
    def log_tempering(self, z: Array) -> Array:
        """log T(z)."""

    @abstractmethod
    def tempering_of_gaussians(self, z: Array) -> Array:
        """ρ(t) over its value at λ = 0, where K = ∫ ρ(t) e^{-t r²} dt. The z = λ/√(2t) are a mixture's nodes."""

    @abstractmethod
    def symbol(self, log_k: Array) -> Array:
        """ψ, with the `fractional` constant, from the log of the frequency."""

    def constant(self, normalization: str = "fractional") -> float:
        return fractional_constant(self.beta)

    def mixture(self, shortest: float, longest: float) -> Mixture:
        """For c = 1, and for functions that vary on lengths between these."""
        return gaussian_mixture(self.beta, self.lam, self.tempering_of_gaussians, shortest, longest)

    def weights(self, difference: "SecondDifference", nx: int, ny: int) -> Array:
        return difference.weights(self.mixture(1, max(nx, ny)), nx, ny)

    def tail(self, radius: Array) -> Array:
        """∫ T(λr) r^{-1-β} dr from `radius` to infinity, by a quadrature in s = log(r/radius)."""
        if self.lam == 0:
            return radius**-self.beta / self.beta
        log_z = math.log(self.lam) + np.log(radius)[..., None]
        end = np.logaddexp(0, math.log(_FADED) - log_z)
        nodes, weights = gauss(12, max(8, math.ceil(end.max())))
        s = end * nodes
        return radius**-self.beta * ((end * np.exp(self.log_tempering(np.exp(log_z + s)) - self.beta * s)) @ weights)
