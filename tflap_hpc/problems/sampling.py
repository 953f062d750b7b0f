"""Functions of x and y, sampled at the nodes of a mesh."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..errors import TflapError
from ..numerics.convergence.norms import largest
from ..numerics.grid import Array, Grid, Mask
from ..numerics.interrupt import blocks
from ..numerics.operator import Operator
from .expression import Expression

_BLOCK = 2**16


def sample(function: Callable[[Array, Array], Any], grid: Grid) -> Array:
    """An elementwise function at the interior nodes. A constant takes no memory."""
    x, y = grid.x[:, None], grid.y[None, :]
    values = np.empty(grid.shape)
    for rows in blocks(len(x), _BLOCK // grid.ny):
        block = function(x[rows], y)
        if np.ndim(block) == 0:
            return np.broadcast_to(np.float64(block), grid.shape)
        values[rows] = block
    return values


def at_points(expression: Expression, operator: Operator, x: Array, y: Array) -> Array:
    return np.asarray(expression(x=x, y=y, beta=operator.beta, lam=operator.lam))


def restrict(values: Array, inside: Mask | None, grid: Grid, what: str, may_be_masked: bool = False) -> Array:
    """`values` with 0 outside the shape, checked to be finite within it."""
    if inside is not None:
        values = np.where(inside, values, 0.0)
    if not np.isfinite(largest(values)):
        i, j = np.unravel_index(np.argmin(np.isfinite(values)), values.shape)
        masked = " or masked" if may_be_masked and np.isnan(values[i, j]) else ""
        raise TflapError(
            f"the {what} is {values[i, j]}{masked} at (x, y) = ({grid.x[i]:.12g}, {grid.y[j]:.12g}); "
            "make it finite there, for example with where(condition, value, 0)"
        )
    return values


def as_condition(values: Any) -> Mask:
    holds = np.asarray(values == 1)
    if not np.all(holds | (values == 0)):
        raise TflapError("`inside` must be a condition; write it like x^2 + y^2 < 1")
    return holds


def shape_mask(values: Array | Mask, grid: Grid) -> Mask | None:
    """Where a sampled `inside` condition holds; None if that is everywhere."""
    inside = as_condition(values)
    if not inside.any():
        raise TflapError(f"no node of the mesh h = {grid.h:g} is inside the shape; check the shape or refine")
    return None if inside.all() else inside
