"""Newton's method for F(v) = f - A (v - g) + R(v), where R acts node by node.

It serves the stages of an implicit step in time, which solve σ (v - z) = F(v), and the steady state F(v) = 0. Each
linear system is solved by GMRES, with an approximate inverse M of A + σ on the left. The residual that is measured is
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
from ..linalg.gmres import RESTART, gmres

TINY = 1e-140  # norms below this underflow when they are squared

_MOST_FOR_A_STAGE, _MOST_FOR_A_STATE = 8, 60  # steps of Newton's method
_MOST_LINEAR_FOR_A_STAGE, _LONG_RESTART = 60, 150  # iterations of GMRES; a steady Jacobian may be indefinite
_BEST_REDUCTION = 1e-4  # of one linear solve, since M may work in single precision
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
    A: Map, diagonal: Any, M: Map, b: Array, atol: float, most: int, restart: int = RESTART
) -> Correction:
    """Solve (A + diagonal) x = r, given b = M r."""
    if norm(b) <= atol:
        return Correction(b, True)

    def product(vector: Array, out: Array) -> None:
        checkpoint()
        out[...] = M(A(vector) + diagonal * vector)

    run = gmres(product, b, None, atol=atol, max_iterations=most, norm_A=1, restart=restart)
    return Correction(run.x, run.residual <= atol)


def solve_stage(F: Field, shift: float, known: Array, v: Array, M: Map, rtol: float) -> Array | None:
    """Solve shift (v - known) = F(v) from a first v, to a relative error. Return None if that fails."""
    reacted: Any = F.R.value(v) if F.R else 0.0
    for _ in range(_MOST_FOR_A_STAGE):
        slope: Any = F.R.slope(v) if F.R else 0.0
        b = M(shift * (known - v) + F.linear_part(v) + reacted)
        if not np.isfinite(size := norm(b)):
            return None
        allowed = max(rtol * max(norm(v), size), TINY)
        atol = max(allowed, _BEST_REDUCTION * size)
        change, is_solved = linearised_solve(F.A, shift - slope, M, b, atol, _MOST_LINEAR_FOR_A_STAGE)
        if not is_solved:
            return None
        v, foreseen = v + change, reacted + slope * change
        reacted = F.R.value(v) if F.R else 0.0
        # What the linearisation left out bounds the next change, and takes no product to find.
        if atol == allowed and (not F.R or norm(reacted - foreseen) <= shift * allowed):
            return v
    return None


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
    for _ in range(_MOST_FOR_A_STATE):
        slope = F.R.slope(v)
        M = inverse_for(slope)
        b = M(F(v))
        if not np.isfinite(residual := norm(b)):
            break
        change, is_solved = linearised_solve(F.A, -slope, M, b, _BEST_REDUCTION * residual, most, _LONG_RESTART)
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
