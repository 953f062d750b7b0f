"""A series' matrix on a mesh."""

from typing import Any

from ...numerics.grid import Grid
from ...numerics.laplacian import TemperedLaplacian
from ..interface import Series


def matrix(series: Series, grid: Grid, threads: int) -> TemperedLaplacian:
    """Without the diagonal that fits it to a boundary."""
    operator, scheme = series.operator, series.scheme.fits or series.scheme
    method: dict[str, Any] = {"scheme": scheme.name, "normalization": operator.normalization, "threads": threads}
    method |= {"intensity": operator.intensity, "diffusion": operator.diffusion}
    return TemperedLaplacian(operator.beta, operator.lam, operator.gamma, h=grid.h, domain=grid.box, **method)
