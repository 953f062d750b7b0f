"""An orthonormal basis that grows by one vector at a time, with the Galerkin projection of a matrix on it."""

import numpy as np

from ..arrays import Array
from .cg import Apply, norm


class Subspace:
    """A subspace of at most `most` vectors.

    `transposed` applies the transpose of A, or is None if A is symmetric. When it is called, its output holds the
    product of A with the same vector, which it may use.
    """

    def __init__(self, A: Apply, transposed: Apply | None, shape: tuple[int, ...], most: int) -> None:
        self._A, self._transposed, self._product = A, transposed, np.empty(shape)
        self._basis = np.empty((most, self._product.size))  # memory is taken only as it is filled
        self._projected = np.zeros((most, most))
        self.count = 0

    @property
    def basis(self) -> Array:
        return self._basis[: self.count]

    @property
    def projected(self) -> Array:
        return self._projected[: self.count, : self.count]

    @property
    def last(self) -> Array:
        return self.basis[-1].reshape(self._product.shape)

    def add(self, vector: Array) -> bool:
        """Extend the basis by a vector, which is overwritten. Return False if it lies in the space already."""
        w, before, new = vector.ravel(), norm(vector), self.count
        for _ in range(2):
            w -= (self.basis @ w) @ self.basis
        if norm(w) <= 1e-13 * before:
            return False
        self._basis[new] = w / norm(w)
        self.count += 1
        self._A(self.last, self._product)
        self._projected[: self.count, new] = row = self.basis @ self._product.ravel()
        if self._transposed:
            self._transposed(self.last, self._product)
            row = self.basis @ self._product.ravel()
        self._projected[new, : self.count] = row
        return True
