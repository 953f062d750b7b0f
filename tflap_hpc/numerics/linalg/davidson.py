"""The eigenvalues with the least real parts, of a nonsymmetric matrix A whose eigenvalues all have positive ones.

This is the block Davidson method. The search space grows by the residuals of its Ritz vectors, each after an inexact
solve with A + σ. An eigenvalue far up the imaginary axis may lie farther left than one near 0. So more Ritz values are
watched than are wanted, and each is improved until its residual shows that it is not among the wanted ones.

Source: M. Crouzeix, B. Philippe and M. Sadkane, The Davidson method, SIAM J. Sci. Comput. 15 (1994).
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import eig

from ..arrays import Array
from .settings import most_vectors, watched_for

Product = Callable[[Array], Array]  # multiplies the columns of a matrix by A
Inverse = Callable[[float, Array], Array]  # takes σ and columns, and applies roughly (A + σ)⁻¹

ORDINARY_CONDITION = 10  # an eigenvalue with a larger condition number needs a smaller residual in proportion
_DEPENDENT = 1e-10  # a direction with a smaller singular value counts as lying in the space already
_CLEARANCE = 3.0  # a Ritz value is ruled out once it lies so many residuals to the right of the wanted ones
_STALLED_STEPS = 40  # the iteration gives up after so many steps that do not halve the residual


class Ritz(NamedTuple):
    """Ritz pairs, in the order of their real parts. A complex value is followed by its conjugate."""

    values: np.ndarray
    vectors: np.ndarray  # columns of unit length
    residuals: Array  # relative to the modulus of each value
    conditions: Array  # the condition number of each value in the projected matrix

    def shortfalls(self, count: int) -> Array:
        """The residuals of the first so many pairs, scaled up where a value is badly conditioned."""
        return (self.residuals * np.maximum(1, self.conditions / ORDINARY_CONDITION))[:count]

    def may_be_among(self, count: int) -> np.ndarray:
        """Whether each pair may still turn out to be among the first so many."""
        leftmost = self.values.real - _CLEARANCE * self.residuals * np.abs(self.values)
        return leftmost <= self.values[:count].real.max()

    def real_vectors(self) -> Array:
        """A real basis. A conjugate pair gives its real and imaginary part, rotated to be orthogonal."""
        turned = self.vectors * np.exp(-0.5j * np.angle(np.sum(self.vectors**2, axis=0)) * (self.values.imag != 0))
        parts = np.where(self.values.imag < 0, turned.imag, turned.real)
        return parts / np.maximum(np.linalg.norm(parts, axis=0), 1e-300)


def davidson(
    A: Product, inverse: Inverse, start: Array, count: int, tolerance: float, max_steps: int
) -> tuple[Ritz, list[float], bool]:
    """Return the watched Ritz pairs, the worst wanted residual at each step, and whether those converged."""
    watched, progress = watched_for(count), []
    space = _Space(A, len(start), min(len(start), most_vectors(count) + 2 * watched + start.shape[1]))
    space.add(start)
    while True:
        ritz, weights, residuals = space.ritz(watched)
        progress.append(float(ritz.shortfalls(count).max()))
        is_open = (ritz.shortfalls(watched + 1) > tolerance) & ritz.may_be_among(count)
        earlier, recent = progress[:-_STALLED_STEPS], progress[-_STALLED_STEPS:]
        is_stalled = bool(earlier) and min(recent) > min(earlier) / 2
        if not is_open.any() or len(progress) > max_steps or (is_stalled and progress[-1] > tolerance):
            break
        if space.count > most_vectors(count):
            space.keep(np.hstack([weights.real, weights.imag]))
        corrections = [
            inverse(value.imag, np.column_stack([left.real, left.imag] if value.imag else [left.real]))
            for value, left in zip(ritz.values[is_open], residuals.T[is_open], strict=True)
            if value.imag >= 0
        ]
        if not space.add(np.hstack(corrections)):
            break
    return ritz, progress, bool(ritz.residuals[:count].max() <= tolerance and not is_open[count:].any())


class _Space:
    """An orthonormal basis as rows, their products with the matrix, and the matrix projected on them."""

    def __init__(self, A: Product, size: int, most: int) -> None:
        self._A, self.count = A, 0
        self._basis, self._products = np.empty((2, most, size))  # memory is taken only as it is filled
        self._projected = np.empty((most, most))

    def add(self, columns: Array) -> bool:
        """Extend the basis by these columns. Return False if they lie in the space already."""
        new = _beyond(columns, self._basis[: self.count].T)[:, : len(self._basis) - self.count]
        old, self.count = self.count, self.count + new.shape[1]
        basis, products = self._basis[: self.count], self._products[: self.count]
        basis[old:], products[old:] = new.T, self._A(new).T
        self._projected[: self.count, old : self.count] = basis @ products[old:].T
        self._projected[old : self.count, :old] = basis[old:] @ products[:old].T
        return self.count > old

    def keep(self, weights: Array) -> None:
        """Restart with the span of these combinations of the basis."""
        kept = _beyond(weights, np.empty((self.count, 0)))
        old, self.count = self.count, kept.shape[1]
        for rows in (self._basis, self._products):
            rows[: self.count] = kept.T @ rows[:old]
        self._projected[: self.count, : self.count] = kept.T @ self._projected[:old, :old] @ kept

    def ritz(self, count: int) -> tuple[Ritz, np.ndarray, np.ndarray]:
        """Return the leftmost Ritz pairs, the combinations that a restart keeps, and the residual vectors."""
        values, lefts, rights = eig(self._projected[: self.count, : self.count], left=True, check_finite=False)
        order = np.lexsort((-values.imag, np.abs(values.imag), values.real))
        own = order[: count + (count < len(order) and values[order[count]].imag < 0)]
        vectors, products = (
            (rights[:, own].real.T @ rows[: self.count] + 1j * (rights[:, own].imag.T @ rows[: self.count])).T
            for rows in (self._basis, self._products)
        )
        products -= values[own] * vectors
        residuals = np.linalg.norm(products, axis=0) / np.maximum(np.abs(values[own]), 1e-300)
        overlaps = np.abs(np.sum(lefts.conj() * rights, axis=0))[own]
        ritz = Ritz(values[own], vectors, residuals, 1 / np.maximum(overlaps, 1e-300))
        return ritz, rights[:, order[: 2 * count]], products


def _beyond(vectors: Array, basis: Array) -> Array:
    """An orthonormal basis of the part of the vectors that is orthogonal to `basis`."""
    vectors = vectors / np.maximum(np.linalg.norm(vectors, axis=0), 1e-300)
    for _ in range(2):
        left, sizes, _ = np.linalg.svd(vectors - basis @ (basis.T @ vectors), full_matrices=False)
        vectors = left[:, sizes > _DEPENDENT]
    return vectors
