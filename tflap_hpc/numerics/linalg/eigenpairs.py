"""The lowest eigenpairs of a block diagonal matrix whose eigenvalues have positive real parts.

The lowest are those with the least real parts. A symmetric block is solved by LOBPCG, and any other by Davidson's
method. Source for the first: A. V. Knyazev, SIAM J. Sci. Comput. 23 (2001).
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh
from scipy.sparse.linalg import lobpcg

from ...process import without_warnings
from ..arrays import Array
from .davidson import ORDINARY_CONDITION, Inverse, Product, davidson
from .settings import watched_for

_STEPS_PER_ROUND = 12  # LOBPCG is stopped this often, since SciPy would wait for the spare vectors to converge too
_MOST_LENGTHENING = 16  # a round that makes no progress is lengthened, up to this factor
_DENSE_ROWS_PER_VECTOR = 6  # a block with fewer rows than this for each vector is solved directly
_SMOOTHINGS = 3  # applications of the preconditioner to the random start
_STALLED_ROUNDS = 8  # the search gives up after so many rounds without a gain


class Block(NamedTuple):
    """A symmetric diagonal block, with its preconditioner M."""

    size: int
    A: Product
    M: Product | None


class GeneralBlock(NamedTuple):
    """A diagonal block that is not symmetric."""

    size: int
    A: Product
    inverse: Inverse
    smooth: Callable[[int], Array]  # gives at least so many columns to start from


class Pair(NamedTuple):
    """An eigenvalue μ and its vector."""

    value: float  # the real part of μ
    block: int  # the number of the block that it belongs to
    vector: Array  # of unit length
    residual: float  # ‖A v - μ v‖ / |μ|
    value_error: float = 0.0  # the relative error that the residual suggests
    vector_error: float = 0.0
    frequency: float = 0.0  # the size of the imaginary part of μ


class Spectrum(NamedTuple):
    pairs: list[Pair]
    progress: list[float]  # the slowest block's largest residual, at each iteration
    is_complete: bool  # every block has converged up to the last value that is wanted
    neighbours: Sequence[complex] = ()  # for a nonsymmetric matrix, these values and rough estimates of the next few


def lowest(
    count: int, blocks: Sequence[Callable[[], Block | GeneralBlock]], *, tolerance: float, max_iterations: int
) -> Spectrum:
    """Find the lowest `count` eigenpairs of all the blocks together.

    Each block is followed until its last converged value lies past the last wanted one, so that none is missed. A start
    from random vectors, with a few to spare, finds a repeated value as often as it occurs.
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
        """Whether a pair has converged, or else is close enough to show that it lies past the wanted ones."""
        is_past = pair.residual < math.sqrt(tolerance) and pair.value * (1 - pair.residual) > pairs[-1].value
        return pair.residual <= tolerance or is_past

    is_complete = all(search.is_sure and all(map(is_settled, search.pairs)) for search in searches)
    neighbours = [value for search in searches for value in search.watched]
    return Spectrum(pairs, max((search.progress for search in searches), key=len), is_complete, neighbours)


class _Search:
    """The search in one block, which can be extended to more eigenvalues."""

    def __init__(self, number: int) -> None:
        self._number = number
        self._random = np.random.default_rng(number)
        self._vectors: Array | None = None
        self.pairs: list[Pair] = []
        self.progress = [1.0]
        self.watched: list[complex] = []
        self.is_exhausted, self.is_sure = False, True

    def extend(self, block: Block | GeneralBlock, count: int, tolerance: float, max_iterations: int) -> None:
        count = min(count, block.size)
        self.is_exhausted = count == block.size
        if isinstance(block, GeneralBlock) and count:
            self._by_davidson(block, count, tolerance, max_iterations)
        elif isinstance(block, Block) and count:
            self._by_lobpcg(block, count, tolerance, max_iterations)

    def _by_davidson(self, block: GeneralBlock, count: int, tolerance: float, max_iterations: int) -> None:
        width = 2 * watched_for(count)
        start = np.eye(block.size) if block.size < 2 * width else block.smooth(width)
        start = start if self._vectors is None else np.hstack([self._vectors, start])
        steps = max_iterations + 1 - len(self.progress)
        ritz, progress, is_found = davidson(block.A, block.inverse, start, count, tolerance, steps)
        self.progress += progress
        self._vectors, self.watched = ritz.real_vectors(), ritz.values.tolist()
        self.is_sure = is_found or ritz.residuals[:count].max() > tolerance  # the pairs then tell themselves
        errors = (ritz.residuals * np.maximum(ritz.conditions, ORDINARY_CONDITION)).tolist()
        found = zip(self.watched, self._vectors.T[:count], ritz.residuals.tolist(), errors, strict=False)
        self.pairs = [
            Pair(value.real, self._number, vector, residual, error, error, abs(value.imag))
            for value, vector, residual, error in found
        ]

    def _by_lobpcg(self, block: Block, count: int, tolerance: float, max_iterations: int) -> None:
        width = count + 1 + count // 4
        if block.size < _DENSE_ROWS_PER_VECTOR * width:
            self.pairs = self._checked(block, eigh(block.A(np.eye(block.size)))[1][:, :count])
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
            wanted = min(longer, _MOST_LENGTHENING) * _STEPS_PER_ROUND * (1 + len(worst) // 4)
            steps = max(1, min(wanted, max_iterations + 1 - len(self.progress)))
            values, vectors, norms = _round(block, vectors, tolerance * self.pairs[0].value / 4, steps)
            # SciPy returns the iterate with the least residuals, and in a cluster those may rise for a whole round.
            longer *= 2 if len(norms) <= 2 else 1
            order = values.argsort()
            self._vectors = vectors = vectors[:, order]
            self.pairs = [_with_errors(pair, values.max()) for pair in self._checked(block, vectors[:, :count])]
            worst.append(max(pair.residual for pair in self.pairs))
            self.progress += [float((row / values)[order][:count].max()) for row in norms[1:steps]] + worst[-1:]
            is_stalled = len(worst) > _STALLED_ROUNDS and min(worst[-_STALLED_ROUNDS:]) > 0.9 * min(
                worst[:-_STALLED_ROUNDS]
            )
            if worst[-1] <= tolerance or len(self.progress) > max_iterations or is_stalled:
                return

    def _checked(self, block: Block, vectors: Array) -> list[Pair]:
        vectors = vectors / np.linalg.norm(vectors, axis=0)
        products = block.A(vectors)
        values = np.einsum("ij,ij->j", vectors, products)
        residuals = np.linalg.norm(products - values * vectors, axis=0) / np.abs(values)
        found = zip(values.tolist(), vectors.T, residuals.tolist(), strict=True)
        return [Pair(value, self._number, vector, residual) for value, vector, residual in found]


def _round(block: Block, vectors: Array, tol: float, steps: int) -> tuple[Array, Array, list[Array]]:
    with without_warnings():  # it warns of each round that ends unconverged
        return lobpcg(block.A, vectors, M=block.M, tol=tol, maxiter=steps, largest=False, retResidualNormsHistory=True)


def _with_errors(pair: Pair, highest: float) -> Pair:
    """Add the errors that the residual suggests.

    The residual is orthogonal to all vectors of the search, so the gap that counts is to the highest of their values.
    """
    angle = min(1.0, pair.residual * pair.value / max(highest - pair.value, 1e-300))
    return pair._replace(value_error=angle * pair.residual, vector_error=angle)
