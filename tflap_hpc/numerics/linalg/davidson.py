"""The eigenvalues nearest 0 of a matrix that is not symmetric, but whose lowest eigenvalues are real.

It is Davidson's method for a block. As in LOBPCG, each step looks among the vectors, their preconditioned residuals and
the vectors of the step before.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg import eig, orth

from ..grid import Array

Product = Callable[[Array], Array]  # of the columns of a matrix

_DEPENDENT = 1e-10  # the singular value below which a direction counts as there already


def nearest_zero(matrix: Array, count: int) -> tuple[Array, Array]:
    """Of a small matrix. Rounding may split a double value into a complex pair, whose vector's parts then serve."""
    values, vectors = eig(matrix, check_finite=False)
    order = np.abs(values).argsort(kind="stable")[:count]
    parts = np.where(values.imag < 0, vectors.imag, vectors.real)[:, order]
    return values.real[order], parts / np.linalg.norm(parts, axis=0)


def davidson(A: Product, vectors: Array, M: Product | None, tol: float, steps: int) -> tuple[Array, Array, list[Array]]:
    """The values and vectors after so many steps at most, and the norms of their residuals before and after each."""
    basis, width, norms = orth(vectors), vectors.shape[1], []
    products = A(basis)
    while True:
        values, weights = nearest_zero(basis.T @ products, width)
        vectors = basis @ weights
        residuals = products @ weights - values * vectors
        norms.append(np.linalg.norm(residuals, axis=0))
        if len(norms) > steps or norms[-1].max() <= tol:
            return values, vectors, norms
        now = np.linalg.qr(weights)[0]
        kept = np.hstack([now, _beyond(np.eye(len(weights), width), now)])
        basis, products, left = basis @ kept, products @ kept, residuals[:, norms[-1] > tol]
        new = _beyond(M(left) if M else left, basis)
        basis, products = np.hstack([basis, new]), np.hstack([products, A(new)])


def _beyond(vectors: Array, basis: Array) -> Array:
    """An orthonormal basis of what the vectors add to that one."""
    vectors = vectors / np.linalg.norm(vectors, axis=0)
    for _ in range(2):
        left, sizes, _ = np.linalg.svd(vectors - basis @ (basis.T @ vectors), full_matrices=False)
        vectors = left[:, sizes > _DEPENDENT]
    return vectors
