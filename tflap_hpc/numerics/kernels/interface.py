"""The interface of a jump kernel. catalogue.py lists the kernels.

A kernel K(z) is the rate of jumps by z. Its operator is L u(x) = ∫ (u(x) - u(x + z)) K(z) dz, and its symbol ψ(k) is
the factor by which L multiplies the wave e^{ik·x}. A kernel states the axes along which it moves the walker, its own
parameters, and its symbol. The keys of a job, the arguments in Python, the ids and the columns follow from that.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, ClassVar, NamedTuple, TypeVar

import numpy as np

from ..approximation.quadrature import gauss
from ..arrays import Array
from ..weights.mixture import Mixture, gaussian_mixture
from .constants import fractional_constant
from .profile import Profile

if TYPE_CHECKING:  # a job is checked without loading SciPy
    from ..weights.symbols import SecondDifference

_Self = TypeVar("_Self", bound="Kernel")

_FADED = 40.0  # the value of λr beyond which a tempered kernel is left out of an integral


class Parameter(NamedTuple):
    """A number that a kernel takes besides β and λ. A problem gives it as a formula, which may not vary in space."""

    name: str  # of the key in a job's problem, of the argument in Python, and of the column in a result file
    meaning: str  # shown by `help`
    default: float | str  # a number, or "beta" or "lambda" if it is equal to that
    check: Callable[[float, str], None]  # takes a value and the name, and raises if the value is out of range
    format_version: int  # of the first result files that have its column
    is_per_axis: bool = False  # it may be a pair, and the column of its value along y ends in _y
    in_python: str = ""  # the name of its argument, if that is another

    @property
    def argument(self) -> str:
        return self.in_python or self.name

    @property
    def by_axis(self) -> list["Parameter"]:
        """A parameter for each of its values."""
        return [self, self._replace(name=f"{self.name}_y")] if self.is_per_axis else [self]

    def default_at(self, beta: float, lam: float) -> float:
        return {"beta": beta, "lambda": lam}[self.default] if isinstance(self.default, str) else self.default


@dataclass(frozen=True)
class Kernel(ABC):
    """The rate of jumps by each distance. Short jumps have the index β, and jumps longer than 1/λ are rare.

    A subclass with parameters of its own adds them as fields, in the same order. If one of them is a length or a rate
    for each length, the subclass also extends `in_cells`.
    """

    beta: float
    lam: float = 0.0

    name: ClassVar[str]  # as the key `jumps` gives it
    description: ClassVar[str]  # for messages
    format_version: ClassVar[int]  # of the first result files that may hold it
    parameters: ClassVar[tuple[Parameter, ...]] = ()
    is_isotropic: ClassVar[bool]  # it moves the walker along all axes at once, and otherwise each axis has its own

    @classmethod
    def along(cls, axis: int, beta: float, lam: float, *parameters: float) -> "Kernel":
        """The kernel that moves the walker along this axis, for these values of the parameters."""
        return cls(beta, lam, *parameters)

    @abstractmethod
    def constant(self, normalization: str = "fractional") -> float:
        """The factor c in front of the kernel."""

    @abstractmethod
    def symbol(self, log_k: Array) -> Array:
        """The even part ψ of the symbol, with the `fractional` constant, from the log of the frequency."""

    @abstractmethod
    def slope(self, k: np.ndarray) -> np.ndarray:
        """k ψ'(k), for complex frequencies within π/4 of the positive axis. It gives the scheme's truncation error."""

    @abstractmethod
    def weights(self, difference: "SecondDifference", cells: Sequence[int]) -> Array:
        """The weights for h = 1 and c = 1, with this difference in place of each second derivative.

        They reach so many cells along each of the kernel's own axes.
        """

    @classmethod
    def columns(cls) -> list[Parameter]:
        """Its parameters as `along` takes them, with one for each axis of a pair."""
        return [each for parameter in cls.parameters for each in parameter.by_axis]

    @property
    def is_even(self) -> bool:
        """Whether opposite jumps are equally frequent. Only a kernel along one axis may be otherwise."""
        return True

    @property
    def is_scale_free(self) -> bool:
        """Whether its symbol is a power of the frequency."""
        return self.is_even and not self.lam

    def mirrored(self: _Self) -> _Self:
        """The kernel of the opposite jumps, whose operator is the adjoint."""
        return self

    def towards(self, end: int) -> "Kernel":
        """An even kernel that fades as its long jumps do towards the lower end, 0, or towards the upper end, 1."""
        return self

    def velocity(self, k: np.ndarray) -> np.ndarray:
        """The function v for which the whole symbol is ψ(k) - ik v(k), at frequencies as for `slope`."""
        return np.zeros(k.shape)

    def less_its_drift(self: _Self) -> tuple[_Self, float]:
        """Split a kernel in cells into another and a constant velocity, which is better taken as a drift."""
        return self, 0.0

    def in_cells(self: _Self, h: float) -> _Self:
        """The kernel with h as the unit of length. Its operator is then h^β times as large."""
        return replace(self, lam=self.lam * h)

    def profile(self) -> Profile | None:
        """The boundary profile, if the kernel has a fast way to it. Otherwise it is found from the symbol."""
        return None

    @property
    def has_profile(self) -> bool:
        return type(self).profile is not Kernel.profile


class LineKernel(Kernel):
    """A kernel for jumps along one axis. The walker makes independent jumps of this kind along each axis."""

    is_isotropic = False
    description = "independent jumps along x and y"

    @abstractmethod
    def log_weight(self, distance: Array) -> Array:
        """The log of minus the weight, at distances of a few cells or more, which need not be whole numbers."""

    def odd_weights(self, longest: int) -> Array:
        """The weights of the odd part for h = 1 and c = 1, at the steps from 0 to the longest, if it is not even."""
        raise NotImplementedError

    def far_weights(self, end: int, distance: Array, log_unit: Array) -> Array:
        """Minus the weights towards an end, at distances as for `log_weight`, over a unit that keeps them in range."""
        return np.exp(np.minimum(self.log_weight(distance) - log_unit, 600))


class IsotropicKernel(Kernel):
    """The kernel c T(λr) r^{-2-β} in the plane, whose tempering T falls from 1 at least about as fast as e^{-λr}."""

    is_isotropic = True
    description = "isotropic jumps"

    @abstractmethod
    def log_tempering(self, z: Array) -> Array:
        """log T(z)."""

    @abstractmethod
    def tempering_of_gaussians(self, z: Array) -> Array:
        """The ratio of ρ(t) to its value at λ = 0, where K = ∫ ρ(t) e^{-t r²} dt, at the nodes z = λ/√(2t) of a
        mixture.
        """

    def slope(self, k: np.ndarray) -> np.ndarray:
        t, weights, _ = self.mixture(1 / np.abs(k).max(), 1 / np.abs(k).min())
        return 2 * self.constant() * k**2 * (np.exp(-np.multiply.outer(k**2, 1 / (4 * t))) @ (weights / (4 * t)))

    def constant(self, normalization: str = "fractional") -> float:
        return fractional_constant(self.beta)

    def mixture(self, shortest: float, longest: float) -> Mixture:
        """The operator with c = 1 as a sum of Gaussian smoothings, for functions that vary on lengths between these."""
        return gaussian_mixture(self.beta, self.lam, self.tempering_of_gaussians, shortest, longest)

    def weights(self, difference: "SecondDifference", cells: Sequence[int]) -> Array:
        return difference.weights(self.mixture(1, max(cells)), *cells)

    def tail(self, radius: Array) -> Array:
        """∫ T(λr) r^{-1-β} dr from `radius` to infinity, by a quadrature in s = log(r/radius)."""
        if self.lam == 0:
            return radius**-self.beta / self.beta
        log_z = math.log(self.lam) + np.log(radius)[..., None]
        end = np.logaddexp(0, math.log(_FADED) - log_z)
        nodes, weights = gauss(12, max(8, math.ceil(end.max())))
        s = end * nodes
        return radius**-self.beta * ((end * np.exp(self.log_tempering(np.exp(log_z + s)) - self.beta * s)) @ weights)
