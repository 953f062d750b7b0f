"""The part of a mesh that a nonlinear iteration works on."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..linalg.parity import on_class, quadrants


class Portion(NamedTuple):
    """The nodes at which an iteration holds its functions. If all of those are even, one quadrant does for them."""

    shape: tuple[int, ...]  # of the whole mesh
    even_in: tuple[slice, ...] | None = None  # the window in which they are even, and outside which they are 0

    @property
    def is_quadrant(self) -> bool:
        return self.even_in is not None

    def cut(self, a: np.ndarray) -> np.ndarray:
        """The values at these nodes of a function on the whole mesh."""
        return a if self.even_in is None else on_class(a[self.even_in], (False,) * a.ndim).copy()

    def whole(self, values: Array) -> Array:
        """The function on the whole mesh that has these values."""
        if self.even_in is None:
            return values
        whole = np.zeros(self.shape)
        for view in quadrants(whole[self.even_in], (False,) * whole.ndim):
            view[...] = values
        return whole
