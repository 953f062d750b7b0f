"""Functions of x and y, sampled at the nodes of a mesh."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..errors import TflapError
from ..numerics.arrays import Array, Mask
from ..numerics.convergence.norms import largest
from ..numerics.interrupt import blocks
from ..numerics.mesh.grid import Grid
from ..numerics.operators.operator import Operator
from .formulas.expression import Expression

_BLOCK = 2**16


def sample(function: Callable[..., Any], grid: Grid) -> Array:
    """Evaluate an elementwise function at the interior nodes. A constant takes no memory."""
    x, *others = np.ix_(*grid.nodes)
    values = np.empty(grid.shape)
    for rows in blocks(len(x), _BLOCK * len(x) // grid.size):
        block = function(x[rows], *others)
        if np.ndim(block) == 0:
            return np.broadcast_to(np.float64(block), grid.shape)
        values[rows] = block
    return values


def at_points(expression: Expression, operator: Operator, x: Array, y: Array | float = 0.0) -> Array:
    return np.asarray(expression(x=x, y=y, beta=operator.beta, lam=operator.lam))


def restrict(values: Array, inside: Mask | None, grid: Grid, what: str, may_be_masked: bool = False) -> Array:
    """Set the values to 0 outside the shape, and refuse them if any within it is not finite."""
    if inside is not None:
        values = np.where(inside, values, 0.0)
    if not np.isfinite(largest(values)):
        node = np.argmin(np.isfinite(values))
        if grid.is_unbounded and np.isfinite(values[grid.window]).all() and np.isinf(values.flat[node]):
            raise TflapError(
                f"the {what} overflows at {grid.name_node(node)}, and on an unbounded domain it may grow only like a "
                "power; subtract the part that grows, or give finite ends"
            )
        masked = " or masked" if may_be_masked and np.isnan(values.flat[node]) else ""
        raise TflapError(
            f"the {what} is {values.flat[node]}{masked} at {grid.name_node(node)}; "
            "make it finite there, for example with where(condition, value, 0)"
        )
    return values


def as_condition(values: Any) -> Mask:
    holds = np.asarray(values == 1)
    if not np.all(holds | (values == 0)):
        raise TflapError("`inside` must be a condition; write it like x^2 + y^2 < 1")
    return holds


def shape_mask(values: Array | Mask, grid: Grid) -> Mask | None:
    """The nodes at which a sampled condition holds, or None if that is all of them."""
    inside = as_condition(values)
    if not inside.any():
        raise TflapError(f"no node of the mesh h = {grid.h:g} is inside the shape; check the shape or refine")
    return None if inside.all() else inside
