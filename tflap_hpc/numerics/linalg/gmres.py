"""Restarted flexible GMRES. The preconditioner is on the right, so the residual that is minimised is the true one.

Source: Y. Saad, A flexible inner-outer preconditioned GMRES algorithm, SIAM J. Sci. Comput. 14 (1993).
"""

import numpy as np
from scipy.linalg.lapack import dgels

from ..arrays import Array
from .cg import Apply, Iterates, gain_of, norm

RESTART = 30

_TRUSTED_REDUCTION = 2e-7  # until the residual has fallen by this factor, the updated one equals the true one
_ROUNDING = 4 * float(np.finfo(float).eps)


def gmres(
    A: Apply, b: Array, M: Apply | None, *, atol: float, max_iterations: int, norm_A: float, restart: int = RESTART
) -> Iterates:
    """Solve A x = b starting from zero, with M ≈ A⁻¹. It takes and gives what `cg` does.

    It restarts from the true residual after `restart` steps, or when the updated one has ‖r‖ <= atol. It stops when the
    true one has that, or when a whole round has hardly lowered it. Far above rounding, the updated one stands for it.
    """
    x, r = np.zeros_like(b), b.copy()
    basis = np.empty((restart + 1, b.size))  # memory is taken only as it is filled
    steps = basis if M is None else np.empty((restart, b.size))  # the basis, preconditioned
    residual = norm(r)
    residuals, target, gain = [residual], atol, 0.0
    while residual > atol and len(residuals) <= max_iterations:
        np.divide(r.ravel(), residual, out=basis[0])
        hessenberg, null = np.zeros((restart + 1, restart)), np.ones(restart + 1)
        for k in range(1, min(restart, max_iterations + 1 - len(residuals)) + 1):
            if M:
                M(basis[k - 1].reshape(b.shape), steps[k - 1].reshape(b.shape))
            A(steps[k - 1].reshape(b.shape), basis[k].reshape(b.shape))
            gain = max(gain, gain_of(steps[k - 1], basis[k]))
            hessenberg[:k, k - 1] = orthogonalise(basis[k], basis[:k])
            hessenberg[k, k - 1] = length = max(norm(basis[k]), 1e-100)
            basis[k] /= length
            # The least residual follows from the vector that the Hessenberg matrix's columns are orthogonal to.
            null[k] = -(null[:k] @ hessenberg[:k, k - 1]) / length
            residuals.append(residual / norm(null[: k + 1]))
            if residuals[-1] <= max(target, 1e-14 * residual):
                break
        weights = dgels(hessenberg[: k + 1, :k], residual * np.eye(k + 1, 1))[1][:k, 0]  # by least squares
        x += (weights @ steps[:k]).reshape(b.shape)
        is_loose = atol >= _TRUSTED_REDUCTION * residuals[0] and _ROUNDING * norm_A * norm(x) < atol / 10
        if residuals[-1] <= atol and is_loose:  # then the true residual is the same, and its product is saved
            residual, gain = residuals[-1], max(gain, gain_of(x, b))
            break
        A(x, r)
        gain = max(gain, gain_of(x, r))
        np.subtract(b, r, out=r)
        before, residual = residual, norm(r)
        if not residual < before * (0.97 if k == restart else 0.5):
            break
        target = max(atol / 2, residual / 100) if k < restart else atol
    return Iterates(x, residuals, residual, _ROUNDING * norm_A * norm(x), gain)


def orthogonalise(vector: Array, basis: Array) -> Array:
    """Orthogonalise a vector against orthonormal rows, in place, and return the coefficients.

    This is classical Gram-Schmidt, which is repeated once if much has cancelled.
    """
    before, taken = norm(vector), basis @ vector
    vector -= taken @ basis
    if norm(vector) < 0.1 * before:
        again = basis @ vector
        vector -= again @ basis
        taken += again
    return taken
