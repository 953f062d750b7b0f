"""e^{-tA} v for many t at once, from one rational Krylov space.

Each new vector is (A + σ)⁻¹ of the last, with shifts σ that spread over the reciprocals of the times.
A is projected on the space, and that small matrix is exponentiated exactly, so there is no time step.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import expm

from ..grid import Array
from ..interrupt import checkpoint
from .cg import Apply, norm
from .subspace import Subspace

ShiftedSolve = Callable[[float, Array, float], Array]  # (σ, b, rtol) gives (A + σ)⁻¹ b

MOST_VECTORS = 200

_LOOK_BACK = 4  # vectors, over which the change is taken as the error
_GOLDEN = (5**0.5 - 1) / 2
_WATCHED = 8  # times at which that change is taken, if each needs an exponential of its own
_EARLY = 20.0  # the largest shift, times the shortest time


class Flow(NamedTuple):
    """The solution at times[k] is Σ coefficients[k, m] basis[m]."""

    basis: Array
    coefficients: Array
    errors: list[float]  # the estimated error in the 2-norm, before the first vector and after each


def exponential(
    A: Apply,
    solve: ShiftedSolve,
    v: Array,
    times: Array,
    *,
    atol: float,
    max_vectors: int,
    norm_A: float,
    is_mean: bool = False,
    transposed: Apply | None = None,
) -> Flow:
    """For positive times. With `is_mean`, its mean from 0 to each time.

    A is symmetric unless its transpose is given. If it is not positive, `solve` must add a shift that makes it so.
    Where the solution has grown, `atol` grows with it.
    """
    most, size = min(max_vectors, MOST_VECTORS), norm(v)
    space, start, last = Subspace(A, transposed, v.shape, most), np.zeros(most), v
    course, watched = _by_modes, times
    if transposed:  # then the part of v that is off the space would not just die away
        course, watched = _by_steps, _some_of(times)
        space.add(v.copy())
        start[0] = size
    solutions, errors = [np.zeros((len(watched), most))], [size]
    high = min(_EARLY / times.min(), norm_A)
    low = min(high, 1 / times.max())
    while space.count < most and errors[-1] > atol:
        if transposed:  # transport wants shifts that grow with the space
            low, high = (min(norm_A, (space.count + 2) / t) for t in (times.max(), times.min()))
        shift = low * (high / low) ** ((0.5 + space.count * _GOLDEN) % 1)
        # A late vector has a small coefficient, so it may be less exact.
        if not space.add(solve(shift, last, min(1e-3, 0.1 * atol / errors[-1]))):
            errors.append(0.0)
            break
        count, last = space.count, space.last
        start[count - 1] = np.vdot(last, v)
        if not transposed:
            low = min(high, max(1 / times.max(), np.linalg.eigvalsh(space.projected)[0]))  # nothing decays more slowly
        solutions.append(np.zeros((len(watched), most)))
        solutions[-1][:, :count] = course(space.projected, start[:count], watched, is_mean)
        solutions = solutions[-1 - _LOOK_BACK :]
        errors.append(_change(solutions[0], solutions[-1], size) if count > _LOOK_BACK else size)
    return Flow(space.basis, course(space.projected, start[: space.count], times, is_mean), errors)


def _change(before: Array, after: Array, size: float) -> float:
    """At the worst time. A space that is still small may give solutions that overflow."""
    with np.errstate(all="ignore"):
        growth = np.maximum(1, np.linalg.norm(after, axis=1) / size)
        change = float((np.linalg.norm(after - before, axis=1) / growth).max())
    return change if math.isfinite(change) else size


def _some_of(times: Array) -> Array:
    return np.unique(np.quantile(times, np.linspace(0, 1, _WATCHED), method="nearest"))


def _by_modes(matrix: Array, start: Array, times: Array, is_mean: bool) -> Array:
    rates, modes = np.linalg.eigh(matrix)
    exponents = np.maximum(np.outer(times, rates), -700)
    exponents[exponents == 0] = 1e-300
    decay = -np.expm1(-exponents) / exponents if is_mean else np.exp(-np.minimum(exponents, 700))
    return (decay * (start @ modes)) @ modes.T


def _by_steps(matrix: Array, start: Array, times: Array, is_mean: bool) -> Array:
    """From each time to the next, since the modes of a matrix with a drift may be nearly parallel."""
    generator, state = np.pad(-matrix, (0, 1)), np.append(start, 0.0)
    if is_mean:  # a last component that stays 1 feeds the others
        generator[:, -1], state = state, np.eye(len(state))[-1]
    states, now, step, advance = np.empty((len(times), len(start))), 0.0, 0.0, np.eye(len(state))
    with np.errstate(all="ignore"):
        for k in times.argsort():
            checkpoint()
            if not math.isclose(times[k] - now, step, rel_tol=1e-12):
                step = times[k] - now
                advance = expm(step * generator)
            state, now = advance @ state, times[k]
            states[k] = state[:-1] / (now if is_mean else 1)
    return states
