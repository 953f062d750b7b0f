"""A system's lowest eigenvalues, and what the first says of a problem with a negative potential."""

import math
from functools import partial
from itertools import count as counting
from itertools import islice
from typing import NamedTuple

import numpy as np

from ...errors import TflapError
from ...numerics.grid import Array, spell_h
from ...numerics.linalg.cg import Apply
from ...numerics.linalg.eigenpairs import Block, GeneralBlock, Pair, Product, Spectrum, lowest
from ...numerics.linalg.parity import Parity, fold
from ...numerics.linalg.perron import perron
from ...numerics.system import System
from .unknowns import Unknowns

_ROUGHLY = 1e-4  # the residual of a mode that only tells a sign
_LOOSE = 0.03  # the residual of a solve within Davidson's method
_MARGIN = 0.05  # of the potential's depth, by which a shifted system is kept positive


def lowest_modes(system: System, count: int, tolerance: float) -> Spectrum:
    """The first mode is even. A pair's vector is for `vector_of`."""
    positive, most, even = system.shifted(-system.matrix.least), system.solver.max_iterations, system.classes[0]
    if not (transposed := positive.transposed(even)):
        blocks = [partial(_block, positive, parity) for parity in system.classes]
        found = lowest(count, blocks, tolerance=tolerance, max_iterations=most)
    elif count == 1:
        solve, ones = partial(positive.solve_shifted, even, 0.0), _ones(system)
        pair, progress, is_found = perron(positive.product(even), transposed, solve, ones, tolerance, most)
        found = Spectrum([pair._replace(vector=pair.vector[system.matrix.mask_on(even)])], progress, is_found)
    else:
        envelope = system.whole(positive.solve_shifted(even, 0.0, _ones(system), _LOOSE), even)
        general = [partial(_general_block, positive, parity, envelope) for parity in system.classes]
        found = lowest(count, general, tolerance=tolerance, max_iterations=most)
    least = system.matrix.least
    pairs = [pair._replace(value=pair.value + least) for pair in found.pairs]
    return found._replace(pairs=pairs, neighbours=[value + least for value in found.neighbours])


def vector_of(system: System, pair: Pair) -> Array:
    """On the whole mesh."""
    parity = system.classes[pair.block]
    return system.whole(_spread(pair.vector, system.matrix.mask_on(parity)), parity)


class Lowest(NamedTuple):
    """The lowest eigenvalue with a negative potential."""

    value: float
    blur: float  # about its error, which is of second order

    @property
    def has_no_sign(self) -> bool:
        return abs(self.value) <= self.blur


def lowest_eigenvalue(unknowns: Unknowns) -> Lowest | None:
    """None if the matrix is surely positive."""
    system = unknowns.system
    if system.matrix.least >= 0:
        return None
    pair = lowest_modes(system, 1, _ROUGHLY).pairs[0]
    felt = float(np.sum(np.abs(unknowns.terms.potential()) * vector_of(system, pair) ** 2))
    return Lowest(pair.value, felt * math.pi / unknowns.size)


def check_positive(unknowns: Unknowns) -> None:
    """Otherwise walkers multiply faster than they leave, and no steady state is ever reached."""
    found, h = lowest_eigenvalue(unknowns), unknowns.system.matrix.grid.h
    if found is None:
        return
    fix = "make the potential less negative, or ask for `eigenvalues`, or for `initial` and `times`"
    if found.has_no_sign:
        raise TflapError(
            f"the potential makes the problem singular, as far as h = {spell_h(h)} can tell: its lowest eigenvalue is "
            f"{found.value:.2g}; {fix}"
        )
    if found.value < 0:
        raise TflapError(
            f"the potential makes the problem indefinite: its lowest eigenvalue is {found.value:.4g}, so u would grow "
            f"without end; {fix}"
        )


def growth_bound(system: System) -> float:
    """A rate that no solution grows as fast as, and a shift that makes the system safely positive. Mostly 0."""
    if system.matrix.least >= 0:
        return 0.0
    return max(0.0, -_MARGIN * system.matrix.least - lowest_modes(system, 1, _ROUGHLY).pairs[0].value)


def _ones(system: System) -> Array:
    return _piece(system.matrix.mask_on(None) * 1.0, system.classes[0])


def _piece(function: Array, parity: Parity | None) -> Array:
    return fold(function, parity) if parity else function


def _block(system: System, parity: Parity | None) -> Block:
    mask, inverse = system.matrix.mask_on(parity), system.preconditioner(parity)
    return Block(int(mask.sum()), _on_columns(system.product(parity), mask), inverse and _on_columns(inverse, mask))


def _general_block(system: System, parity: Parity | None, envelope: Array) -> GeneralBlock:
    """It starts from polynomials times a function that has the modes' profile at the boundary."""
    mask = system.matrix.mask_on(parity)

    def inverse(shift: float, columns: Array) -> Array:
        solved = (system.solve_shifted(parity, shift, _spread(column, mask), _LOOSE) for column in columns.T)
        return np.column_stack([each[mask] for each in solved])

    def smooth(count: int) -> Array:
        degrees = ((i, total - i) for total in counting() for i in range(total + 1))
        own = ((i, j) for i, j in degrees if parity in (None, (i % 2 == 1, j % 2 == 1)))
        x, y = (_angles(np.count_nonzero(system.matrix.mask_on(None), axis)) for axis in (1, 0))
        functions = (envelope * np.outer(np.cos(i * x), np.cos(j * y)) for i, j in islice(own, count))
        return np.column_stack([_piece(function, parity)[mask] for function in functions])

    return GeneralBlock(int(mask.sum()), _on_columns(system.product(parity), mask), inverse, smooth)


def _angles(is_used: np.ndarray) -> Array:
    """For each line of nodes. The cosines of their multiples are Chebyshev's polynomials on the lines that are used."""
    first, last = np.flatnonzero(is_used)[[0, -1]]
    return np.arccos(np.interp(np.arange(len(is_used)), [first - 1, last + 1], [-1, 1]))


def _on_columns(apply: Apply, mask: np.ndarray) -> Product:
    """On the unknowns alone: a masked node would be a mode with the value 0."""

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
