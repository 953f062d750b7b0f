"""Errors of upwind differences where a cell's Péclet number is large. They may be the same on every mesh."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from .feature import Feature, Kind
from .grid import Array, Grid, Mask

if TYPE_CHECKING:  # a result file is read without loading SciPy
    from .matrix import Matrix

_OF_THE_NOISE, _OF_THE_LOSS = 0.6, 0.4  # the shares above which numerical diffusion rules the solution
_IN_A_LAYER, _SHARPNESS = 8.0, 150.0  # the error there over the fourth difference; and its growth with that share


def numerical_diffusion(
    matrix: "Matrix",
    of_the_noise: Callable[[Array], Array],
    velocity: np.ndarray,
    is_inner: Mask,
    w: Array,
    offset: Array | None,
    source: Array | None,
) -> Feature | None:
    """Where streamlines are closed, the differences may let walkers out faster than the noise does.

    The energy balance of the unknowns w shows that. Their loss (w, Aw) is that by the noise, that by the flow, and that
    by the differences, which act like |b| h³ ∂⁴/4. With exterior data, u is w plus the offset. That data is not
    amplified however slowly walkers leave, so then only a loss counts that the source makes up for.
    """
    size = np.abs(w).max()
    if not size:
        return None
    w, widths = w / size, matrix.grid.widths
    dissipation = _dissipation(w, velocity, widths) * is_inner
    dissipated = dissipation.sum()
    if offset is not None:
        dissipated = min(dissipated, (_dissipation(w + offset / size, velocity, widths) * is_inner).sum())
    noise = max(0.0, float(np.vdot(w, of_the_noise(w))))
    if dissipated <= _OF_THE_NOISE * noise:
        return None
    loss = float(np.vdot(w, matrix.apply(w)))
    gain = loss if offset is None else 0.0 if source is None else float(np.vdot(w, source)) / size
    if loss <= _OF_THE_NOISE * noise or min(dissipated, gain) <= _OF_THE_LOSS * loss:
        return None
    i, j = np.unravel_index(dissipation.argmax(), w.shape)
    return Feature(
        Kind.FLOW, complex(matrix.grid.x[i], matrix.grid.y[j]), widths[0] / 2 * (noise / dissipated) ** (1 / 3)
    )


def _dissipation(u: Array, velocity: np.ndarray, widths: tuple[float, float]) -> Array:
    along_x, along_y = (np.roll(u, 1, axis) - 2 * u + np.roll(u, -1, axis) for axis in (0, 1))
    return (np.abs(velocity.real) * along_x**2 / widths[0] + np.abs(velocity.imag) * along_y**2 / widths[1]) / 4


def layer_error(u: Array, grid: Grid, x: Array, y: Array) -> Array:
    """At points well inside, from the differences of u around each one's cell.

    A layer that is thinner than the mesh is smeared over a few cells and shifted by part of one, however small those
    are. Its fourth difference then stays a few percent of its first. Where u is resolved, that share falls like h³.
    """
    around = np.arange(-3, 3)
    i, j = (np.searchsorted(nodes, c)[:, None] + around for nodes, c in ((grid.x, x), (grid.y, y)))
    patches = u[i.clip(0, u.shape[0] - 1)[:, :, None], j.clip(0, u.shape[1] - 1)[:, None, :]]
    lines = np.concatenate([patches[:, :, 2:4], patches[:, 2:4].transpose(0, 2, 1)], axis=2)
    first, fourth = (np.abs(np.diff(lines, order, axis=1)).max(axis=(1, 2), initial=0) for order in (1, 4))
    return fourth * np.minimum(_IN_A_LAYER, _SHARPNESS * fourth / np.maximum(first, 1e-300))
