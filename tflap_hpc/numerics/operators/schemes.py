"""The schemes, each as a record of its properties.

The rest of the package asks the record, and never compares names.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import TYPE_CHECKING, Any

from ...errors import TflapError, suggest
from ..arrays import Array
from ..kernels.interface import IsotropicKernel, Kernel
from ..kernels.tempered import Tempered
from ..linalg.transforms import fast_length
from ..mesh.axis import Axis
from ..mesh.grid import Grid
from ..mesh.walls import WalledGrid
from ..weights.bilinear import bilinear_weights
from .operator import Operator

if TYPE_CHECKING:
    from ..weights.symbols import SecondDifference


@dataclass(frozen=True, eq=False)
class Scheme:
    name: str
    weights: Callable[[Operator, Grid], Array]  # the weights of isotropic jumps, divided by c h^-β
    order: Callable[[Operator], float]
    """Its order on a smooth solution, which is infinite if only the solution limits it."""
    takes_gamma: bool = False
    takes_kernels: type = Kernel  # in the plane, it takes the subclasses of this kernel
    takes_intervals: bool = True
    is_from_symbol: bool = True  # its weights come from a Gaussian mixture, which takes less memory
    ripples: bool = False  # its weights change sign far out, so it cannot take exterior data
    takes_differences: bool = False  # it takes a drift, a diffusion, and any noise besides that of a simple operator
    fits: "Scheme | None" = None  # the scheme whose matrix it fits to the boundary, by adding a diagonal

    def __reduce__(self) -> tuple[Any, ...]:
        return scheme_named, (self.name, self is SPECTRAL_WITH_WALLS)

    def difference(self) -> "SecondDifference":
        """The difference that it puts in place of a second derivative, within the symbol of the jumps."""
        from ..weights.symbols import BAND_LIMITED, THREE_POINT  # SciPy loads only when it is needed

        return BAND_LIMITED if self.ripples else THREE_POINT

    @property
    def is_fitted(self) -> bool:
        return self.fits is not None


def _bilinear(operator: Operator, grid: Grid) -> Array:
    beta, gamma = operator.beta, operator.gamma
    if not beta < gamma <= 2:
        raise TflapError(f"gamma = {gamma:g} is out of range; use {beta:g} = beta < gamma <= 2")
    kernel = Tempered(beta, operator.lam).in_cells(grid.h)
    return bilinear_weights(beta, kernel.lam, gamma, grid.cells, kernel.tail)


def _bilinear_order(operator: Operator) -> float:
    if operator.gamma < 2:
        return 2 - operator.beta
    return min(2.0, 3 - operator.beta) if operator.lam > 0 else 2.0


def _central(operator: Operator, grid: Grid) -> Array:
    return operator.kernel.in_cells(grid.h).weights(CENTRAL.difference(), grid.cells)


def _spectral(operator: Operator, grid: Grid) -> Array:
    return operator.kernel.in_cells(grid.h).weights(SPECTRAL.difference(), grid.cells)


BILINEAR = Scheme(
    "bilinear",
    _bilinear,
    _bilinear_order,
    takes_gamma=True,
    takes_kernels=Tempered,
    takes_intervals=False,
    is_from_symbol=False,
)
CENTRAL = Scheme("central", _central, lambda _: 2.0, takes_differences=True)
SPECTRAL = Scheme("spectral", _spectral, lambda _: math.inf, takes_kernels=IsotropicKernel, ripples=True)
FITTED = replace(CENTRAL, name="fitted", fits=CENTRAL)
SCHEMES = {scheme.name: scheme for scheme in (BILINEAR, CENTRAL, SPECTRAL, FITTED)}
SPECTRAL_WITH_WALLS = replace(SPECTRAL, takes_kernels=Kernel, takes_differences=True, fits=SPECTRAL)
"""On a torus or between mirrors, `spectral` takes the symbol of any even noise at the true frequencies. With no
boundary to fit, it is otherwise like `fitted`."""


def scheme_named(name: str, has_walls: bool = False) -> Scheme:
    if name not in SCHEMES:
        raise TflapError(f"unknown scheme {name!r}; {suggest(name, SCHEMES)}")
    return SPECTRAL_WITH_WALLS if has_walls and name == SPECTRAL.name else SCHEMES[name]


@lru_cache(maxsize=256)
def enlarged(grid: Grid, least: int = 0) -> Grid:
    """The mesh with at least two more cells at each end, and at least `least` along each axis.

    An axis grows further to a length that has a fast transform, if it can do so and keep its middle. With walls, it is
    a mesh on the chart that holds the images too.
    """
    if isinstance(grid, WalledGrid):
        return grid.with_images.widened(3)

    def widened(axis: Axis) -> Axis:
        wanted = max(axis.cells + 4, least)
        return axis.widened(((wanted | 1 if axis.cells % 2 else fast_length(wanted)) - axis.cells) // 2)

    return Grid(tuple(map(widened, grid.axes)))
