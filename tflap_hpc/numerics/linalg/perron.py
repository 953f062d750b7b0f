"""The eigenvalue nearest 0 of a matrix that is not symmetric, but whose inverse is positive.

That eigenvalue is real, and its vector has one sign. The space grows by the inverse applied to the residual. It is
the space of Arnoldi's method for the inverse, but a loose solve is enough.
"""

from collections.abc import Callable

import numpy as np

from ..grid import Array
from .cg import Apply, norm
from .eigenpairs import Pair
from .subspace import Subspace

MOST_STEPS = 120

_LOOSE = 3e-3
_MOST_UNDERSHOOT = 0.2  # of the vector's largest entry; differences of second order may dip below 0


def perron(
    A: Apply, transposed: Apply, solve: Callable[[Array, float], Array], start: Array, tolerance: float, max_steps: int
) -> tuple[Pair, list[float], bool]:
    """The pair, its residual at each step, and whether it converged. `solve` takes a vector and an rtol."""
    most = min(max_steps, MOST_STEPS)
    space, residual, progress = Subspace(A, transposed, start.shape, most), start.copy(), [1.0]
    value, vector = 0.0, start
    while progress[-1] > tolerance and space.count < most and space.add(solve(residual, _LOOSE)):
        values, vectors = np.linalg.eig(space.projected)
        nearest = np.abs(values).argmin()
        weights = vectors[:, nearest].real
        value, vector = float(values[nearest].real), (weights / norm(weights) @ space.basis).reshape(start.shape)
        A(vector, residual)
        residual -= value * vector
        progress.append(norm(residual) / max(abs(value), 1e-300))
    vector = vector * np.copysign(1, vector.sum())
    has_one_sign = value > 0 and vector.min() > -_MOST_UNDERSHOOT * vector.max()
    return Pair(value, 0, vector, progress[-1]), progress, progress[-1] <= tolerance and has_one_sign
