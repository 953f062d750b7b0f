"""The generalised conjugate residual method (GCR), for a run of systems that share their matrix.

It finds the same iterates as GMRES. But it keeps each search direction with its product, so a later system starts from
the best combination of all earlier directions. If the right-hand sides are alike, few need a product of their own.

Source: S. C. Eisenstat, H. C. Elman and M. H. Schultz, Variational iterative methods for nonsymmetric systems of linear
equations, SIAM J. Numer. Anal. 20 (1983).
"""

import numpy as np

from ..arrays import Array, Map
from ..interrupt import checkpoint
from .cg import norm
from .gmres import orthogonalise

_MOST_DIRECTIONS = 30  # then they are all dropped
_BREAKDOWN = 1e-4  # a product of which a smaller share is new would magnify its own errors


class Gcr:
    """A matrix that is close to the identity, with the directions that have been searched so far."""

    def __init__(self, A: Map, size: int) -> None:
        self._A, self._count = A, 0
        # The products are orthonormal. Memory is taken only as it is filled.
        self._directions, self._products = np.empty((2, _MOST_DIRECTIONS, size))

    def solve(self, b: Array, atol: float, max_iterations: int) -> tuple[Array, Array] | None:
        """Return x and a residual b - A x whose norm is at most atol, or None if that is not reached."""
        weights = self._products[: self._count] @ b.ravel()
        x, r = weights @ self._directions[: self._count], b.ravel() - weights @ self._products[: self._count]
        for _ in range(max_iterations):
            if norm(r) <= atol:
                return x.reshape(b.shape), r.reshape(b.shape)
            checkpoint()
            k = self._count % _MOST_DIRECTIONS
            product = self._A(r.reshape(b.shape)).ravel()
            least = _BREAKDOWN * norm(product)
            direction = r - orthogonalise(product, self._products[:k]) @ self._directions[:k]
            if not (length := norm(product)) > least:
                break
            self._directions[k], self._products[k], self._count = direction / length, product / length, k + 1
            weight = self._products[k] @ r
            x += weight * self._directions[k]
            r -= weight * self._products[k]
        return None
