"""The preconditioned conjugate gradient method.

Source: M. R. Hestenes and E. Stiefel, J. Res. Nat. Bur. Standards 49 (1952). SciPy's version allocates its vectors anew
in each step, and does not check the true residual.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg.blas import daxpy, ddot, idamax

from ..arrays import Array
from .parity import row_blocks

Apply = Callable[[Array, Array], None]  # apply(vector, out) writes a matrix times the vector to `out`

_SMALL = 2**15  # an array of so many numbers fits the cache


class Iterates(NamedTuple):
    """The result of an iterative solve."""

    x: Array
    residuals: list[float]  # the norm of the updated residual, before the first step and after each
    residual: float  # the norm of b - A x, recomputed
    floor: float  # the residual that rounding alone can explain
    gain: float = 0.0  # the largest max|z| / ‖A z‖ that was seen, which turns a residual into an error


def cg(A: Apply, b: Array, M: Apply | None, *, atol: float, max_iterations: int, norm_A: float) -> Iterates:
    """Solve A x = b for symmetric positive definite A, starting from zero, with M ≈ A⁻¹.

    The iteration stops when the updated residual has ‖r‖ <= atol. The true residual b - A x is then
    computed; if it is above atol, CG restarts from it, for as long as a restart halves it. It cannot
    fall much below eps ‖A‖ ‖x‖, so a caller may accept any residual up to `floor`.
    """
    x, r, p, q = np.zeros_like(b), b.copy(), np.empty_like(b), np.empty_like(b)
    residual = norm(r)
    residuals = [residual]
    target, gain = atol, 0.0
    while residual > atol and len(residuals) <= max_iterations:
        previous_rz = math.inf
        while len(residuals) <= max_iterations:
            if M is None:
                q[...] = r
            else:
                M(r, q)
            rz = _dot(r, q)
            if previous_rz < math.inf:
                add_multiple(rz / previous_rz, p, q)
            p, q, previous_rz = q, p, rz
            A(p, q)
            curvature = _dot(p, q)
            if not (curvature > 0 and rz > 0):
                break
            add_multiple(rz / curvature, p, x)
            add_multiple(-rz / curvature, q, r)
            residuals.append(norm(r))
            if residuals[-1] <= max(target, 1e-17 * residuals[0]):
                break
        gain = max(gain, gain_of(p, q) if len(residuals) > 1 else 0)
        A(x, q)
        gain = max(gain, gain_of(x, q))
        np.subtract(b, q, out=r)
        before, residual = residual, norm(r)
        if not residual < before / 2:
            break
        target = max(atol / 2, residual / 100)
    return Iterates(x, residuals, residual, 4 * float(np.finfo(float).eps) * norm_A * norm(x), gain)


def gain_of(z: Array, product: Array) -> float:
    """max|z| / ‖A z‖, from z and A z. It is a lower bound on the factor that turns a residual into an error."""
    flat = z.ravel()
    return abs(float(flat[idamax(flat)])) / max(norm(product), 1e-300)


def norm(a: Array) -> float:
    return math.sqrt(_dot(a, a))


def _dot(a: Array, b: Array) -> float:
    return ddot(a.ravel(), b.ravel())


def add_multiple(factor: float, a: Array, total: Array) -> None:
    """Add factor · a to `total`, in place."""
    daxpy(a.ravel(), total.ravel(), a=factor)


def add_product(a: Array, b: Array, total: Array) -> None:
    """Add a · b to `total`, in place and without a large temporary array."""
    if total.size <= _SMALL:
        total += a * b
        return
    for rows in row_blocks(total):
        total[rows] += a[rows] * b[rows]
