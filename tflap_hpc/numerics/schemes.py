"""The discretisations by name."""

from ..errors import TflapError, suggest
from .bilinear import bilinear_weights
from .grid import Array, Grid
from .kernel import check_beta, check_lambda

SCHEMES = ("bilinear", "central", "spectral")


def unit_weights(scheme: str, beta: float, lam: float, gamma: float, grid: Grid) -> Array:
    """The weights, divided by c h^-β."""
    check_beta(beta)
    check_lambda(lam)
    if scheme not in SCHEMES:
        raise TflapError(f"unknown scheme {scheme!r}; {suggest(scheme, SCHEMES)}")
    if scheme == "bilinear":
        if not beta < gamma <= 2:
            raise TflapError(f"gamma = {gamma:g} is out of range; use {beta:g} = beta < gamma <= 2")
        return bilinear_weights(beta, lam * grid.h, gamma, grid.nx, grid.ny)
    from .symbols import central_weights, spectral_weights  # SciPy loads only when it is needed

    weights = central_weights if scheme == "central" else spectral_weights
    return weights(beta, lam * grid.h, grid.nx, grid.ny)
