"""The preconditioner of a symmetric matrix: the inverse of the τ matrix of its convolution, scaled by its diagonal."""

import numpy as np

from ..arrays import Array, Mask
from ..linalg.cg import Apply, add_product
from ..linalg.parity import Parity
from ..operators.matrix import Matrix
from .tau import LineTau, Tau


class ScaledTau:
    def __init__(self, matrix: Matrix) -> None:
        kind = LineTau if matrix.grid.dimension == 1 else Tau
        self._matrix, self._tau = matrix, kind(matrix.toeplitz, matrix.threads)

    def scale(self, shift: float) -> float:
        """The factor by which the preconditioner for this shift exceeds the inverse."""
        return float(self._tau.scale) + max(0, shift + self._matrix.least)

    def on(self, parity: Parity | None, shift: float, is_unsplit: bool = False) -> Apply:
        """The preconditioner for the matrix plus a shift, on one parity class or on the whole mesh."""
        matrix = self._matrix
        shift = max(0, shift + matrix.least)
        tau, own = self._tau.shifted(shift) if shift else self._tau, matrix.weights.flat[0] + shift
        inverse = tau.on(parity) if parity else tau.unsplit() if is_unsplit else tau.on_all()
        return damped(inverse, *matrix.mask_and_diagonal(parity), matrix.least, float(own), tau.scale)


def damped(
    inverse: Apply, mask: Mask | None, diagonal: Array | None, least: float, jump_rate: float, scale: float = 1.0
) -> Apply:
    """A preconditioner from `scale` times the inverse of a matrix's noise.

    Where the diagonal outweighs the jump rate, it gives way to Jacobi's, which is the reciprocal of their sum.
    """
    if diagonal is None:
        return inverse if mask is None else _masked(inverse, mask)
    theta = 1 / (1 + (np.maximum(diagonal - least, 0) / jump_rate).astype(np.float32))
    local = (1 - theta**2) * (1 - theta) * theta * np.float32(scale / jump_rate)
    if mask is not None:
        theta *= mask
    scaled = np.empty(theta.shape)

    def apply(vector: Array, out: Array) -> None:
        inverse(np.multiply(theta, vector, out=scaled), out)
        out *= theta
        add_product(local, vector, out)

    return apply


def _masked(apply: Apply, mask: Mask) -> Apply:
    def restricted(vector: Array, out: Array) -> None:
        apply(vector, out)
        out *= mask

    return restricted
