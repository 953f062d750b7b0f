"""The vector field F(v) = f - A (v - g) + R(v), where R acts node by node, and Newton's method for F(v) = 0.

Each linear system is solved by GMRES, with an approximate inverse M of A on the left. The residual that is measured is
then close to the error in v, however stiff A is.

Source: C. T. Kelley, Iterative Methods for Linear and Nonlinear Equations, SIAM (1995).
"""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import numpy as np

from ..arrays import Array, Map
from ..convergence.norms import largest
from ..interrupt import checkpoint
from ..linalg.cg import norm
from ..linalg.gmres import gmres

TINY = 1e-140  # norms below this underflow when they are squared
BEST_REDUCTION = 1e-4  # of one linear solve, since M may work in single precision

_MOST_STEPS = 60
_RESTART = 150  # of GMRES, which is long because the Jacobian may be indefinite
_LEAST_DAMPING = 2.0**-10
_VANISHED = 1e-9  # a state that has shrunk to this share of its start is 0, if 0 is a steady state
_ROUNDING = 1e-9  # below this relative residual, a change that fails to shrink is rounding


class Pointwise(Protocol):
    def value(self, v: Array) -> Array:
        """R(v), which is 0 off the unknowns."""

    def slope(self, v: Array) -> Array:
        """The derivative of R at each node."""


class Field(NamedTuple):
    """The vector field F at one time."""

    A: Map
    f: Any
    g: Array | None = None
    R: Pointwise | None = None

    def linear_part(self, v: Array) -> Array:
        return self.f - self.A(v if self.g is None else v - self.g)

    def __call__(self, v: Array) -> Array:
        return self.linear_part(v) + (self.R.value(v) if self.R else 0.0)


class Correction(NamedTuple):
    change: Array
    is_solved: bool


def linearised_solve(
    A: Map, diagonal: Any, M: Map, b: Array, atol: float, most: int, restart: int = _RESTART
) -> Correction:
    """Solve (A + diagonal) x = r, given b = M r."""
    if norm(b) <= atol:
        return Correction(b, True)

    def product(vector: Array, out: Array) -> None:
        checkpoint()
        out[...] = M(A(vector) + diagonal * vector)

    run = gmres(product, b, None, atol=atol, max_iterations=most, norm_A=1, restart=restart)
    return Correction(run.x, run.residual <= atol)


class SteadyState(NamedTuple):
    v: Array
    changes: list[float]  # the largest change in each step, over the largest |v|
    is_found: bool


def steady_state(F: Field, v: Array, inverse_for: Callable[[Array], Map], rtol: float, most: int) -> SteadyState:
    """Find a zero of F from a first v. A step is halved until it lowers the residual.

    `inverse_for` gives M for the slope of R, and `most` limits the iterations of each linear solve.
    """
    assert F.R
    changes, first_size = [1.0], largest(v)
    for _ in range(_MOST_STEPS):
        slope = F.R.slope(v)
        M = inverse_for(slope)
        b = M(F(v))
        if not np.isfinite(residual := norm(b)):
            break
        change, is_solved = linearised_solve(F.A, -slope, M, b, BEST_REDUCTION * residual, most)
        size = largest(change) / max(largest(v), largest(change), TINY)
        if residual <= _ROUNDING * norm(v) and size > changes[-1] / 2:  # a state that may be shifted is moved at random
            return SteadyState(v, changes, True)
        changes.append(size)
        if is_solved and size <= rtol:
            return SteadyState(v + change, changes, True)
        damping = 1.0
        while residual > _ROUNDING * norm(v) and not norm(M(F(v + damping * change))) < (1 - damping / 10) * residual:
            if (damping := damping / 2) < _LEAST_DAMPING:
                return SteadyState(v, changes, False)
        v = v + damping * change
        if largest(v) < _VANISHED * first_size and largest(F(0 * v)) < TINY:
            return SteadyState(0 * v, [*changes, 0.0], True)
    return SteadyState(v, changes, False)
