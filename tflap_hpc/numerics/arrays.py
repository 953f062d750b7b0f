"""The types of array that the package passes around, and of a map between them."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.floating]
Mask = NDArray[np.bool_]
Map = Callable[[Array], Array]  # takes a function on a mesh to another


def as_floats(values: ArrayLike) -> Array:
    """Convert to an array of floats, with NaN in place of any masked value."""
    return np.ma.filled(np.ma.asarray(values, float), np.nan)
