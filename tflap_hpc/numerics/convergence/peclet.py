"""The errors of upwind differences at a large cell Péclet number, which may be the same on every mesh."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Array, Mask
from ..margins import LAYER_ERROR, LAYER_SHARPNESS, MOST_DIFFUSION_OVER_LOSS, MOST_DIFFUSION_OVER_NOISE
from ..mesh.feature import Feature, FeatureKind
from ..mesh.grid import Grid
from ..mesh.interpolation import around, second_difference

if TYPE_CHECKING:  # a result file is read without loading SciPy
    from ..operators.matrix import Matrix


def numerical_diffusion(
    matrix: "Matrix",
    of_the_noise: Callable[[Array], Array],
    velocity: Sequence[Array],
    is_inner: Mask,
    w: Array,
    offset: Array | None,
    source: Array | None,
) -> Feature | None:
    """Find where numerical diffusion rules the solution.

    On closed streamlines it may let walkers out faster than the noise.

    The energy balance of the unknowns w shows that. Their loss (w, Aw) is that by the noise, that by the flow, and that
    by the differences, which act like |b| h³ ∂⁴/4. With exterior data, u is w plus the offset. That data is not
    amplified however slowly walkers leave, so then only a loss counts that the source makes up for. `velocity` is the
    share of b that is taken upwind.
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
    if dissipated <= MOST_DIFFUSION_OVER_NOISE * noise:
        return None
    loss = float(np.vdot(w, matrix.apply(w)))
    gain = loss if offset is None else 0.0 if source is None else float(np.vdot(w, source)) / size
    if loss <= MOST_DIFFUSION_OVER_NOISE * noise or min(dissipated, gain) <= MOST_DIFFUSION_OVER_LOSS * loss:
        return None
    place = complex(*matrix.grid.node(dissipation.argmax()))
    return Feature(FeatureKind.FLOW, place, widths[0] / 2 * (noise / dissipated) ** (1 / 3))


def _dissipation(u: Array, velocity: Sequence[Array], widths: Sequence[float]) -> Array:
    """The energy that second-order upwind differences take out of u at each node."""
    along = (np.abs(velocity[axis]) * second_difference(u, axis) ** 2 / widths[axis] for axis in range(u.ndim))
    return sum(along, np.zeros(())) / 4


def layer_error(u: Array, grid: Grid, *coordinates: Array) -> Array:
    """Estimate the error of an unresolved layer at points well inside, from the differences of u around each.

    A layer that is thinner than the mesh is smeared over a few cells and shifted by part of one, however small those
    are. Its fourth difference then stays a few percent of its first. Where u is resolved, that share falls like h³.
    """
    patches, through_the_cell = around(u, grid, coordinates, 3), (slice(None),) * 2 + (slice(2, 4),) * (u.ndim - 1)
    along = (patches.swapaxes(1, 1 + axis)[through_the_cell] for axis in range(u.ndim))
    lines = np.concatenate([each.reshape(*each.shape[:2], -1) for each in along], axis=2)
    first, fourth = (np.abs(np.diff(lines, order, axis=1)).max(axis=(1, 2), initial=0) for order in (1, 4))
    return fourth * np.minimum(LAYER_ERROR, LAYER_SHARPNESS * fourth / np.maximum(first, 1e-300))
