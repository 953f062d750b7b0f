"""A source or a shape as a Python program gives it: a number, an array or a function."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import TflapError
from ..numerics.grid import Array, Grid

Values = ArrayLike | Callable[[Array, Array], Any]


@dataclass(frozen=True, eq=False)
class Given:
    values: Values
    what: str  # its name in a message

    def on(self, grid: Grid) -> Array:
        """At the interior nodes."""
        given = self.values
        values = np.asarray(given(*np.meshgrid(grid.x, grid.y, indexing="ij")) if callable(given) else given)
        if values.dtype.kind not in "biuf" or values.shape not in ((), grid.shape):
            raise TflapError(
                f"the {self.what} is {values.dtype} of shape {values.shape}; "
                f"give real values at the interior nodes, of shape {grid.shape}"
            )
        return np.broadcast_to(np.asarray(values, dtype=float), grid.shape)

    def at(self, x: Array, y: Array) -> np.ndarray:
        """Between the nodes too. As in `on`, the function gets two 2-D arrays of one shape."""
        if not callable(self.values):
            raise TflapError(
                f"`fitted` and exterior data need the {self.what} between the nodes, which an array does not give; "
                "give it as a function or an expression" + ", or a polygon" * (self.what == "shape")
            )
        shape = np.broadcast_shapes(x.shape, y.shape)
        x, y = (np.broadcast_to(c, shape).reshape(math.prod(shape[:-1]), shape[-1]).copy() for c in (x, y))
        values = np.asarray(self.values(x, y))
        if values.dtype.kind not in "biuf" or values.shape not in ((), x.shape):
            raise TflapError(
                f"the {self.what} gave {values.dtype} of shape {values.shape} for points of shape {x.shape}; "
                "make it return a real value for each point"
            )
        return np.broadcast_to(values, x.shape).reshape(shape)
