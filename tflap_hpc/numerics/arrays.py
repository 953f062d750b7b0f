"""The two types of array that the package passes around."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.floating]
Mask = NDArray[np.bool_]


def as_floats(values: ArrayLike) -> Array:
    """Convert to an array of floats, with NaN in place of any masked value."""
    return np.ma.filled(np.ma.asarray(values, float), np.nan)
