"""A coarse copy of a drift, which is enough to draw it and to tell which profile holds where.

It is an array [component, i, j] of values at evenly spaced points, from one side of the rectangle to the other.
"""

import numpy as np

from .grid import Array, Box, Mask

MOST_POINTS = 65  # along a side


def thumbnail_of(drift: np.ndarray, inside: Mask | None) -> Array:
    """From bx + i by at the interior nodes. Outside the shape it takes the nearest value inside."""
    from scipy.ndimage import distance_transform_edt

    places = (np.round(np.linspace(-1, nodes, min(nodes + 2, MOST_POINTS))).clip(0, nodes - 1) for nodes in drift.shape)
    chosen = np.ix_(*(place.astype(int) for place in places))
    values = drift[chosen]
    if inside is not None and inside[chosen].any():
        values = values[tuple(distance_transform_edt(~inside[chosen], return_distances=False, return_indices=True))]
    return np.array([values.real, values.imag], np.float32)


def drift_at(thumbnail: Array, box: Box, points: np.ndarray) -> np.ndarray:
    """Points and drifts are complex numbers."""
    from scipy.ndimage import map_coordinates

    sides = zip((points.real, points.imag), box, thumbnail.shape[1:], strict=True)
    places = [(c - low) / (high - low) * (count - 1) for c, (low, high), count in sides]
    across, up = (map_coordinates(values, places, float, order=1, mode="nearest") for values in thumbnail)
    return across + 1j * up
