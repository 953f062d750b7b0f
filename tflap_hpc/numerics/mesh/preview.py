"""Previews: coarse copies of a drift or of a noise that varies, which a result file keeps.

A preview is enough to draw the coefficient, and to tell which boundary profile holds where. It is an array [component,
i, j] of values at evenly spaced points, from one side of the rectangle to the other. That of a coefficient which varies
in time has one more axis in front, for the times.
"""

from collections.abc import Callable, Sequence

import numpy as np

from ..arrays import Array, Mask
from .grid import Box

MOST_POINTS = 65  # along a side


def preview_of(components: Sequence[Array], inside: Mask | None) -> Array:
    """Make a preview from values at the interior nodes. Outside the shape it takes the nearest value inside."""
    from scipy.ndimage import distance_transform_edt

    components = np.broadcast_arrays(*components)
    counts = components[0].shape
    places = (np.round(np.linspace(-1, nodes, min(nodes + 2, MOST_POINTS))).clip(0, nodes - 1) for nodes in counts)
    chosen = np.ix_(*(place.astype(int) for place in places))
    values = np.array([each[chosen].clip(-1e30, 1e30) for each in components], np.float32)
    if inside is not None and inside[chosen].any():
        nearest = distance_transform_edt(~inside[chosen], return_distances=False, return_indices=True)
        values = np.ascontiguousarray(values[(slice(None), *nearest)])
    return values


def preview_at(array: Callable[[str], Array], layer: int, dimension: int, key: str) -> Array:
    """The stored preview of a term, at the time with this index if it varies in time."""
    preview = array(key)
    return preview[layer] if preview.ndim > dimension + 1 else preview


def components_at(preview: Array, box: Box, points: np.ndarray) -> list[Array]:
    """Interpolate each component of a preview bilinearly, at points x + iy."""
    from scipy.ndimage import map_coordinates

    sides = zip((points.real, points.imag), box, preview.shape[1:], strict=False)
    places = [(c - low) / (high - low) * (count - 1) for c, (low, high), count in sides]
    return [map_coordinates(values, places, float, order=1, mode="nearest") for values in preview]
