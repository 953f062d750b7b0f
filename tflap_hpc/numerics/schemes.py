"""What each scheme is and does. The rest of the package asks its record, and never compares its name."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

from ..errors import TflapError, suggest
from .grid import Array, Grid
from .kernels.axial import Axial
from .kernels.interface import IsotropicKernel, Kernel
from .kernels.tempered import Tempered
from .linalg.transforms import fast_length
from .operator import Operator
from .weights.bilinear import bilinear_weights


@dataclass(frozen=True, eq=False)
class Scheme:
    name: str
    weights: Callable[[Operator, Grid], Array]  # divided by c h^-β
    order: Callable[[Operator], float]  # on a smooth solution; infinite if only the solution limits it
    takes_gamma: bool = False
    takes_kernels: type | tuple[type, ...] = Kernel  # those that are derived from these
    is_from_symbol: bool = True  # its weights come from a Gaussian mixture, which takes less memory
    ripples: bool = False  # its weights change sign far out, so it cannot take exterior data
    takes_differences: bool = False  # a drift, a diffusion and any noise but that of a simple operator
    fits: "Scheme | None" = None  # the scheme whose matrix it fits to the boundary, by adding a diagonal

    def __reduce__(self) -> tuple[Any, ...]:
        return scheme_named, (self.name,)

    @property
    def is_fitted(self) -> bool:
        return self.fits is not None


def _bilinear(operator: Operator, grid: Grid) -> Array:
    beta, gamma = operator.beta, operator.gamma
    if not beta < gamma <= 2:
        raise TflapError(f"gamma = {gamma:g} is out of range; use {beta:g} = beta < gamma <= 2")
    kernel = operator.isotropic_kernel.in_cells(grid.h)
    return bilinear_weights(beta, kernel.lam, gamma, grid.nx, grid.ny, kernel.tail)


def _bilinear_order(operator: Operator) -> float:
    if operator.gamma < 2:
        return 2 - operator.beta
    return min(2.0, 3 - operator.beta) if operator.lam > 0 else 2.0


def _central(operator: Operator, grid: Grid) -> Array:
    from .weights.symbols import THREE_POINT  # SciPy loads only when it is needed

    return operator.kernel.in_cells(grid.h).weights(THREE_POINT, grid.nx, grid.ny)


def _spectral(operator: Operator, grid: Grid) -> Array:
    from .weights.symbols import BAND_LIMITED

    return operator.kernel.in_cells(grid.h).weights(BAND_LIMITED, grid.nx, grid.ny)


BILINEAR = Scheme(
    "bilinear", _bilinear, _bilinear_order, takes_gamma=True, takes_kernels=Tempered, is_from_symbol=False
)
CENTRAL = Scheme("central", _central, lambda _: 2.0, takes_differences=True)
SPECTRAL = Scheme("spectral", _spectral, lambda _: math.inf, ripples=True)
FITTED = replace(CENTRAL, name="fitted", takes_kernels=(IsotropicKernel, Axial), fits=CENTRAL)
SCHEMES = {scheme.name: scheme for scheme in (BILINEAR, CENTRAL, SPECTRAL, FITTED)}


def scheme_named(name: str) -> Scheme:
    if name not in SCHEMES:
        raise TflapError(f"unknown scheme {name!r}; {suggest(name, SCHEMES)}")
    return SCHEMES[name]


@lru_cache(maxsize=256)
def enlarged(grid: Grid, least: int = 0) -> Grid:
    """With two more cells at each end and `least` a side, and then up to a fast length if the middle allows it."""
    sides = []
    for (low, high), cells in zip(grid.box, (grid.nx, grid.ny), strict=True):
        wanted = max(cells + 4, least)
        more = (wanted | 1 if cells % 2 else fast_length(wanted)) - cells
        margin = more / 2 * (high - low) / cells
        sides.append(((low - margin, high + margin), cells + more))
    (x, nx), (y, ny) = sides
    return Grid((x, y), nx, ny)


def default_scheme(has_accuracy: bool) -> Scheme:
    return FITTED if has_accuracy else BILINEAR
