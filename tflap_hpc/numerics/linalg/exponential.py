"""The action e^{-tA} v of a matrix exponential, for many t at once, by the rational Krylov method.

Each new basis vector is (A + σ)⁻¹ applied to the last, with shifts σ that are spread over the reciprocals of the times.
A is projected on the space, and that small matrix is exponentiated exactly, so there is no time step.

Source: S. Güttel, Rational Krylov approximation of matrix functions, GAMM-Mitteilungen 36 (2013).
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg import expm

from ..arrays import Array
from ..interrupt import checkpoint
from .cg import Apply, norm
from .subspace import Subspace

ShiftedSolve = Callable[[float, Array, float], Array]  # (σ, b, rtol) gives (A + σ)⁻¹ b

MOST_VECTORS = 200

_LOOK_BACK = 4  # the change that the last so many vectors make is taken as the error
_ROUNDING, _UNDERFLOW = 2e-16, 1e-280
_LOOSEST_RESIDUAL = 1e-3  # no shifted solve is less exact than this
_LEAST_SHIFT_FACTOR = 3.0  # with a drift, the least shift suits a time that is this many times the last
_GOLDEN = (5**0.5 - 1) / 2  # multiples of the golden ratio spread the shifts evenly, however many are taken
_WATCHED_TIMES = 8  # with a drift each time needs an exponential of its own, so only so many are checked
_LARGEST_SHIFT_FACTOR = 20.0  # the largest shift is this number over the shortest time


class Flow(NamedTuple):
    """The solution at times[k] is Σ coefficients[k, m] basis[m]."""

    basis: Array
    coefficients: Array
    changes: Array  # what the last few vectors changed in the coefficients, which stands for their error
    defects: Array  # at each time, the error over ‖v‖ that the inexact solves may have left, which no change shows
    errors: list[float]  # the 2-norm of the error at the worst time, before the first vector and after each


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
    beside: float = 0.0,
    inner: float = 0.1,
) -> Flow:
    """Approximate e^{-tA} v at positive times, or with `is_mean` its mean from 0 to each time.

    A is symmetric unless its transpose is given. If it is not positive, `solve` must add a shift that makes it so.
    `atol` holds for a solution as large as v, and grows and shrinks with the solution. `beside` is the norm of what
    will be added to that. If the vectors run out, `errors` still says whether `atol` itself was reached.
    `inner` is the share of `atol` that the shifted solves may leave.
    """
    most, size = min(max_vectors, MOST_VECTORS), norm(v)
    space, start, last = Subspace(A, transposed, v.shape, most), np.zeros(most), v
    course, watched = _by_modes, times
    if transposed:  # then the part of v that is off the space would not just die away
        course, watched = _by_steps, _some_of(times)
        space.add(v.copy())
        start[0] = size
    solutions, errors = [np.zeros((len(watched), most))], [size]
    high = min(_LARGEST_SHIFT_FACTOR / times.min(), norm_A)
    low = min(high, 1 / times.max())
    relative = size  # the error, as if what is left of the solution were as large as v
    while space.count < most and relative > atol:
        if transposed:  # transport wants shifts that grow with the space
            low, high = (min(norm_A, (space.count + 2) / t) for t in (_LEAST_SHIFT_FACTOR * times.max(), times.min()))
        shift = low * (high / low) ** ((0.5 + space.count * _GOLDEN) % 1)
        # A late vector has a small coefficient, so it may be less exact.
        if not space.add(solve(shift, last, min(_LOOSEST_RESIDUAL, inner * atol / relative))):
            errors.append(0.0)
            break
        count, last = space.count, space.last
        start[count - 1] = np.vdot(last, v)
        if not transposed:
            low = min(high, max(1 / times.max(), np.linalg.eigvalsh(space.projected)[0]))  # nothing decays more slowly
        solutions.append(np.zeros((len(watched), most)))
        solutions[-1][:, :count] = course(space.projected, start[:count], watched, is_mean)
        solutions = solutions[-1 - _LOOK_BACK :]
        if count > _LOOK_BACK:
            with np.errstate(all="ignore"):  # a space that is still small may give solutions that overflow
                change, left = _norms(solutions[-1] - solutions[0]), _norms(solutions[-1])
                errors.append(_worst(change / np.maximum(left, size), size))
                rounding = _ROUNDING * norm_A * watched * left
                relative = max(errors[-1], _worst((change - rounding) / (left + beside + _UNDERFLOW * size), size))
        else:
            errors.append(size)
    count = space.count
    coefficients = course(space.projected, start[:count], times, is_mean)
    changes = coefficients * (errors[-1] > 0)
    if (fewer := count - _LOOK_BACK) > 0 and errors[-1]:
        changes[:, :fewer] -= course(space.projected[:fewer, :fewer], start[:fewer], times, is_mean)
    # An inexact solve acts all the time, so what counts is how much lasts half way, and then the other half.
    lasting = np.ones(len(times)) if is_mean else _amplification(space.projected, times / 2, transposed is None)
    return Flow(space.basis, coefficients, changes, inner * atol / size * np.minimum(lasting, 1e150) ** 2, errors)


def _amplification(matrix: Array, times: Array, is_symmetric: bool) -> Array:
    """‖e^{-t matrix}‖ at each time. With a drift it may be far larger than what is left of one solution."""
    if is_symmetric:
        return np.exp(np.clip(-times * np.linalg.eigvalsh(matrix)[0], -700, 700))
    norms = np.empty(len(times))
    for k, state in _stepped(-matrix, np.eye(len(matrix)), times):
        norms[k] = np.linalg.norm(state, 2) if np.isfinite(state).all() else math.inf
    return norms


def _norms(rows: Array) -> Array:
    """The 2-norm of each row, even if the squares of its entries would underflow."""
    return np.hypot.reduce(rows, axis=1, initial=0)


def _worst(shares: Array, size: float) -> float:
    return float(np.nan_to_num(size * shares.max(), nan=size, posinf=size))


def _some_of(times: Array) -> Array:
    return np.unique(np.quantile(times, np.linspace(0, 1, _WATCHED_TIMES), method="nearest"))


def _by_modes(matrix: Array, start: Array, times: Array, is_mean: bool) -> Array:
    """Solve the projected problem by its eigenvectors, for a symmetric matrix."""
    rates, modes = np.linalg.eigh(matrix)
    exponents = np.maximum(np.outer(times, rates), -700)
    exponents[exponents == 0] = 1e-300
    decay = -np.expm1(-exponents) / exponents if is_mean else np.exp(-np.minimum(exponents, 700))
    return (decay * (start @ modes)) @ modes.T


def _by_steps(matrix: Array, start: Array, times: Array, is_mean: bool) -> Array:
    """Solve the projected problem from each time to the next. With a drift, its eigenvectors may be nearly parallel."""
    generator, state = np.pad(-matrix, (0, 1)), np.append(start, 0.0)
    if is_mean:  # a last component that stays 1 feeds the others
        generator[:, -1], state = state, np.eye(len(state))[-1]
    states = np.empty((len(times), len(start)))
    for k, later in _stepped(generator, state, times):
        states[k] = later[:-1] / (times[k] if is_mean else 1)
    return states


def _stepped(generator: Array, state: Array, times: Array) -> Iterator[tuple[int, Array]]:
    """Yield each time's index, and e^{t generator} applied to the state. Equal steps share one exponential."""
    now, step, advance = 0.0, 0.0, np.eye(len(state))
    for k in times.argsort().tolist():
        checkpoint()
        with np.errstate(all="ignore"):
            if not math.isclose(times[k] - now, step, rel_tol=1e-12):
                step = times[k] - now
                advance = expm(step * generator)
            state, now = advance @ state, times[k]
        yield k, state
