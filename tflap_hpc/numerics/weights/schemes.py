"""The discretisations by name."""

import math

from ...errors import TflapError, suggest
from ..grid import Array, Grid
from .bilinear import bilinear_weights
from .kernel import check_beta, check_lambda

SCHEMES = ("bilinear", "central", "spectral", "fitted")


def unit_weights(scheme: str, beta: float, lam: float, gamma: float, grid: Grid) -> Array:
    """The weights, divided by c h^-β."""
    check_beta(beta)
    check_lambda(lam)
    if scheme not in SCHEMES:
        raise TflapError(f"unknown scheme {scheme!r}; {suggest(scheme, SCHEMES)}")
    if scheme == "fitted":
        raise TflapError(
            "`fitted` adds a diagonal that depends on the shape, and its unknowns are not values at the nodes, so "
            'it is no operator of this kind; use solve(..., scheme="fitted"), or scheme="central" for its weights'
        )
    if scheme == "bilinear":
        if not beta < gamma <= 2:
            raise TflapError(f"gamma = {gamma:g} is out of range; use {beta:g} = beta < gamma <= 2")
        return bilinear_weights(beta, lam * grid.h, gamma, grid.nx, grid.ny)
    from .symbols import central_weights, spectral_weights  # SciPy loads only when it is needed

    weights = central_weights if scheme == "central" else spectral_weights
    return weights(beta, lam * grid.h, grid.nx, grid.ny)


def scheme_order(scheme: str, beta: float, lam: float, gamma: float) -> float:
    """The order on a smooth solution. The spectral scheme has none of its own, so it gives infinity."""
    if scheme != "bilinear":
        return math.inf if scheme == "spectral" else 2.0
    if gamma < 2:
        return 2 - beta
    return min(2.0, 3 - beta) if lam > 0 else 2.0
