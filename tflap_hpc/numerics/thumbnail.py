"""A coarse copy of a drift or of a noise that varies. It is enough to draw it, and to tell which profile holds where.

It is an array [component, i, j] of values at evenly spaced points, from one side of the rectangle to the other.
"""

from collections.abc import Sequence

import numpy as np

from .grid import Array, Box, Mask

MOST_POINTS = 65  # along a side


def thumbnail_of(components: Sequence[Array], inside: Mask | None) -> Array:
    """From those along x and y, at the interior nodes. Outside the shape it takes the nearest value inside."""
    from scipy.ndimage import distance_transform_edt

    components = np.broadcast_arrays(*components)
    counts = components[0].shape
    places = (np.round(np.linspace(-1, nodes, min(nodes + 2, MOST_POINTS))).clip(0, nodes - 1) for nodes in counts)
    chosen = np.ix_(*(place.astype(int) for place in places))
    values = np.array([each[chosen] for each in components], np.float32)
    if inside is not None and inside[chosen].any():
        i, j = distance_transform_edt(~inside[chosen], return_distances=False, return_indices=True)
        values = np.ascontiguousarray(values[:, i, j])
    return values


def components_at(thumbnail: Array, box: Box, points: np.ndarray) -> list[Array]:
    """At points x + iy."""
    from scipy.ndimage import map_coordinates

    sides = zip((points.real, points.imag), box, thumbnail.shape[1:], strict=True)
    places = [(c - low) / (high - low) * (count - 1) for c, (low, high), count in sides]
    return [map_coordinates(values, places, float, order=1, mode="nearest") for values in thumbnail]


def drift_at(thumbnail: Array, box: Box, points: np.ndarray) -> np.ndarray:
    """Points and drifts are complex numbers."""
    across, up = components_at(thumbnail, box, points)
    return across + 1j * up
