"""The lowest eigenpairs of a block diagonal matrix whose lowest eigenvalues are real and positive.

They are found by LOBPCG if it is symmetric, and otherwise by Davidson's method.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh
from scipy.sparse.linalg import lobpcg

from ...process import without_warnings
from ..grid import Array
from .davidson import Product, davidson, nearest_zero

_ROUND = 12  # iterations between looks at the wanted vectors; SciPy would wait for the spare ones too
_LONGEST = 16  # times that
_DENSE = 6  # a block with fewer rows than this for each vector is solved directly
_SMOOTHINGS = 3
_STALLED = 8  # rounds without a gain
_CONDITION = 10  # of an eigenvalue, if the matrix is not symmetric


class Block(NamedTuple):
    size: int
    A: Product
    M: Product | None
    is_symmetric: bool = True


class Pair(NamedTuple):
    value: float
    block: int
    vector: Array  # of unit length
    residual: float  # ‖A v - value v‖ / value
    value_error: float = 0.0  # relative, as the residual suggests it
    vector_error: float = 0.0


class Spectrum(NamedTuple):
    pairs: list[Pair]
    progress: list[float]  # the slowest block's largest residual, at each iteration
    is_complete: bool  # every block was followed, converged, up to the last value


def lowest(count: int, blocks: Sequence[Callable[[], Block]], *, tolerance: float, max_iterations: int) -> Spectrum:
    """Each block is followed until its last converged value is past the count-th of all, so that none is missed.

    A start from random vectors, with a few to spare, finds a repeated value as often as it occurs.
    """
    searches = [_Search(number) for number in range(len(blocks))]
    wanted = dict.fromkeys(range(len(blocks)), min(count, math.ceil(count / len(blocks)) + 1))
    while wanted:
        for number, many in wanted.items():
            searches[number].extend(blocks[number](), many, tolerance, max_iterations)
        pairs = sorted((pair for search in searches for pair in search.pairs), key=lambda pair: pair[:2])[:count]
        last = pairs[-1].value * (1 - 1e-12) if len(pairs) == count else math.inf
        wanted = {
            number: min(count, len(search.pairs) + max(1, len(search.pairs) // 3))
            for number, search in enumerate(searches)
            if not search.is_exhausted and len(search.pairs) < count and search.pairs[-1].value < last
        }

    def is_settled(pair: Pair) -> bool:
        """One that only shows where the wanted values end need not be exact."""
        is_past = pair.residual < math.sqrt(tolerance) and pair.value * (1 - pair.residual) > pairs[-1].value
        return pair.residual <= tolerance or is_past

    is_complete = all(is_settled(pair) for search in searches for pair in search.pairs)
    return Spectrum(pairs, max((search.progress for search in searches), key=len), is_complete)


class _Search:
    def __init__(self, number: int) -> None:
        self._number = number
        self._random = np.random.default_rng(number)
        self._vectors: Array | None = None
        self.pairs: list[Pair] = []
        self.progress = [1.0]
        self.is_exhausted = False

    def extend(self, block: Block, count: int, tolerance: float, max_iterations: int) -> None:
        count, width = min(count, block.size), count + 1 + count // 4
        self.is_exhausted = count == block.size
        if block.size < _DENSE * width:
            self.pairs = self._checked(block, _directly(block, count)) if count else []
            return
        known = np.empty((block.size, 0)) if self._vectors is None else self._vectors
        fresh: Array = self._random.standard_normal((block.size, width - known.shape[1]))
        for _ in range(_SMOOTHINGS if block.M else 0):
            assert block.M
            fresh = block.M(fresh)
            fresh /= np.linalg.norm(fresh, axis=0)
        vectors = np.linalg.qr(np.hstack([known, fresh]))[0]
        self.pairs = self._checked(block, vectors[:, :1])
        worst: list[float] = []
        longer = 1
        while True:
            steps = max(
                1, min(min(longer, _LONGEST) * _ROUND * (1 + len(worst) // 4), max_iterations + 1 - len(self.progress))
            )
            values, vectors, norms = _round(block, vectors, tolerance * self.pairs[0].value / 4, steps)
            # SciPy returns the iterate with the least residuals, and in a cluster those may rise for a whole round.
            longer *= 2 if len(norms) <= 2 else 1
            order = values.argsort()
            self._vectors = vectors = vectors[:, order]
            self.pairs = [_with_errors(pair, values.max(), block) for pair in self._checked(block, vectors[:, :count])]
            worst.append(max(pair.residual for pair in self.pairs))
            self.progress += [float((row / values)[order][:count].max()) for row in norms[1:steps]] + worst[-1:]
            is_stalled = len(worst) > _STALLED and min(worst[-_STALLED:]) > 0.9 * min(worst[:-_STALLED])
            if worst[-1] <= tolerance or len(self.progress) > max_iterations or is_stalled:
                return

    def _checked(self, block: Block, vectors: Array) -> list[Pair]:
        vectors = vectors / np.linalg.norm(vectors, axis=0)
        products = block.A(vectors)
        values = np.einsum("ij,ij->j", vectors, products)
        residuals = np.linalg.norm(products - values * vectors, axis=0) / np.abs(values)
        found = zip(values.tolist(), vectors.T, residuals.tolist(), strict=True)
        return [Pair(value, self._number, vector, residual) for value, vector, residual in found]


def _directly(block: Block, count: int) -> Array:
    matrix = block.A(np.eye(block.size))
    return eigh(matrix)[1][:, :count] if block.is_symmetric else nearest_zero(matrix, count)[1]


def _round(block: Block, vectors: Array, tol: float, steps: int) -> tuple[Array, Array, list[Array]]:
    if not block.is_symmetric:
        return davidson(block.A, vectors, block.M, tol, steps)
    with without_warnings():  # it warns of each round that ends unconverged
        return lobpcg(block.A, vectors, M=block.M, tol=tol, maxiter=steps, largest=False, retResidualNormsHistory=True)


def _with_errors(pair: Pair, highest: float, block: Block) -> Pair:
    """The residual is orthogonal to the vectors of the search, so the gap that counts is to the highest of those."""
    angle = min(1.0, pair.residual * pair.value / max(highest - pair.value, 1e-300))
    return pair._replace(value_error=(angle if block.is_symmetric else _CONDITION) * pair.residual, vector_error=angle)
