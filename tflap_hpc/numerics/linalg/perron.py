"""The Perron eigenpair: the eigenvalue nearest 0 of a nonsymmetric matrix whose inverse has positive entries.

By the Perron-Frobenius theorem that eigenvalue is real, and its vector has one sign. The search space grows by the
inverse applied to the residual. This is the residual inverse Arnoldi method, for which inexact solves are enough.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.linalg import eig

from ..arrays import Array
from .cg import Apply, norm
from .davidson import ORDINARY_CONDITION
from .eigenpairs import Pair
from .subspace import Subspace

MOST_STEPS = 120

_INNER_RTOL = 3e-3
_MOST_UNDERSHOOT = 0.2  # differences of second order may take the vector below 0 by this share of its largest entry


def perron(
    A: Apply, transposed: Apply, solve: Callable[[Array, float], Array], start: Array, tolerance: float, max_steps: int
) -> tuple[Pair, list[float], bool]:
    """Return the best pair, the residual at each step, and whether it converged. `solve` takes a vector and an rtol.

    A drift that is strong against the noise makes the eigenvalue very sensitive. So its error is the residual times its
    condition number in the projected matrix, and the iteration goes on while that product is large.
    """
    most = min(max_steps, MOST_STEPS)
    space, residual, progress = Subspace(A, transposed, start.shape, most), start.copy(), [1.0]
    best = Pair(0.0, 0, start, 1.0, math.inf, math.inf)

    def is_found() -> bool:
        return best.residual <= tolerance and best.value_error <= ORDINARY_CONDITION * tolerance

    while not is_found() and space.count < most and space.add(solve(residual, _INNER_RTOL)):
        values, lefts, rights = eig(space.projected, left=True, check_finite=False)
        nearest = np.abs(values).argmin()
        value, weights = values[nearest], rights[:, nearest] / norm(rights[:, nearest].real.copy())
        vector = (weights.real @ space.basis).reshape(start.shape)
        A(vector, residual)
        residual -= ((value * weights).real @ space.basis).reshape(start.shape)
        progress.append(float(norm(residual) + abs(value.imag)) / max(float(abs(value)), 1e-300))
        error = progress[-1] / max(float(abs(np.vdot(lefts[:, nearest], rights[:, nearest]))), 1e-300)
        pair = Pair(float(value.real), 0, vector * np.copysign(1, vector.sum()), progress[-1], error, error)
        best = min(pair, best, key=lambda each: (each.residual > tolerance, each.value_error))
    has_one_sign = best.value > 0 and best.vector.min() > -_MOST_UNDERSHOOT * best.vector.max()
    return best, progress, best.residual <= tolerance and has_one_sign
