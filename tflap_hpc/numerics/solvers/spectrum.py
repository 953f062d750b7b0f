"""The lowest eigenvalues of a system, found on each parity class by the method that suits its matrix."""

import math
from functools import partial
from itertools import count as counting
from itertools import islice

import numpy as np

from ..arrays import Array
from ..linalg.cg import Apply
from ..linalg.davidson import Product
from ..linalg.eigenpairs import Block, GeneralBlock, Pair, Spectrum, lowest
from ..linalg.parity import Parity, fold
from ..linalg.perron import perron
from ..margins import EIGENPAIR_MARGIN
from .system import System

_LEAST_RESIDUAL = 1.0  # the residual of an eigenpair that can be reached, over the rounding of the matrix
_INNER_RTOL = 0.03  # the residual of a solve within Davidson's method


def lowest_modes(system: System, count: int, tolerance: float) -> Spectrum:
    """The `count` eigenvalues with the least real parts. `vector_of` gives the eigenvector of each pair.

    A single one is Perron's, whose vector is even. The matrix is shifted so that it is positive. With a drift, the rate
    of escape may be so small that rounding outweighs the residual that is asked for, so the shift is larger by as much.
    """
    matrix, most, even = system.matrix, system.solver.max_iterations, system.classes[0]
    margin = max(matrix.margin, 0.0 if matrix.is_symmetric else _LEAST_RESIDUAL * matrix.rounding / tolerance)
    positive = system.shifted(margin - matrix.least)
    if not (transposed := positive.transposed(even)):
        blocks = [partial(_block, positive, parity) for parity in system.classes]
        found = lowest(count, blocks, tolerance=tolerance, max_iterations=most)
    elif count == 1:
        solve, ones = partial(positive.solve_shifted, even, 0.0), _ones(system)
        pair, progress, is_found = perron(positive.product(even), transposed, solve, ones, tolerance, most)
        found = Spectrum([pair._replace(vector=pair.vector[system.matrix.mask_on(even)])], progress, is_found)
    else:
        envelope = positive.solve_shifted(even, 0.0, _ones(system), _INNER_RTOL)
        envelope = system.whole(envelope, even) if even else envelope
        general = [partial(_general_block, positive, parity, envelope) for parity in system.classes]
        found = lowest(count, general, tolerance=tolerance, max_iterations=most)

    def unshifted(pair: Pair) -> Pair:
        before, after = (math.hypot(value, pair.frequency) for value in (pair.value, pair.value - margin))
        error = pair.value_error * before + (matrix.rounding / EIGENPAIR_MARGIN if margin else 0)
        return pair._replace(value=pair.value - margin + matrix.least, value_error=error / max(after, 1e-300))

    neighbours = [value - margin + matrix.least for value in found.neighbours]
    return found._replace(pairs=list(map(unshifted, found.pairs)), neighbours=neighbours)


def vector_of(system: System, pair: Pair) -> Array:
    """The eigenvector of a pair, on the whole mesh."""
    parity = system.classes[pair.block]
    return system.whole(_spread(pair.vector, system.matrix.mask_on(parity)), parity)


def _ones(system: System) -> Array:
    return _piece(system.matrix.mask_on(None) * 1.0, system.classes[0])


def _piece(function: Array, parity: Parity | None) -> Array:
    return fold(function, parity) if parity else function


def _block(system: System, parity: Parity | None) -> Block:
    mask, inverse = system.matrix.mask_on(parity), system.preconditioner(parity)
    return Block(int(mask.sum()), _on_columns(system.product(parity), mask), inverse and _on_columns(inverse, mask))


def _general_block(system: System, parity: Parity | None, envelope: Array) -> GeneralBlock:
    """One class of a nonsymmetric matrix.

    The search starts from polynomials times an envelope with the right profile.
    """
    mask = system.matrix.mask_on(parity)

    def inverse(shift: float, columns: Array) -> Array:
        solved = (system.solve_shifted(parity, shift, _spread(column, mask), _INNER_RTOL) for column in columns.T)
        return np.column_stack([each[mask] for each in solved])

    def smooth(count: int) -> Array:
        whole = system.matrix.mask_on(None)
        degrees = (each for top in counting() for each in np.ndindex(*[top + 1] * whole.ndim) if sum(each) == top)
        own = (each for each in degrees if parity in (None, tuple(degree % 2 == 1 for degree in each)))
        angles = np.ix_(*map(_angles, np.nonzero(whole), whole.shape))
        waves = (math.prod(np.cos(k * angle) for k, angle in zip(each, angles, strict=True)) for each in own)
        functions = (envelope * wave for wave in islice(waves, count))
        return np.column_stack([_piece(function, parity)[mask] for function in functions])

    return GeneralBlock(int(mask.sum()), _on_columns(system.product(parity), mask), inverse, smooth)


def _angles(used: np.ndarray, lines: int) -> Array:
    """An angle for each line of nodes. The cosines of its multiples are Chebyshev polynomials on the lines in use."""
    return np.arccos(np.interp(np.arange(lines), [used.min() - 1, used.max() + 1], [-1, 1]))


def _on_columns(apply: Apply, mask: np.ndarray) -> Product:
    """A product for columns that hold the unknowns alone. A masked node would add a mode with the eigenvalue 0."""

    def product(columns: Array) -> Array:
        result, out = np.empty(columns.shape, order="F"), np.empty(mask.shape)
        for k, column in enumerate(columns.T):
            apply(_spread(column, mask), out)
            result[:, k] = out[mask]
        return result

    return product


def _spread(vector: Array, mask: np.ndarray) -> Array:
    array = np.zeros(mask.shape)
    array[mask] = vector
    return array
