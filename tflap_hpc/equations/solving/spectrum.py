"""A system's lowest eigenvalues, and what the first says of a problem with a negative potential."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from ...errors import TflapError
from ...numerics.grid import Array, spell_h
from ...numerics.linalg.cg import Apply
from ...numerics.linalg.eigenpairs import Block, Pair, Product, Spectrum, lowest
from ...numerics.linalg.parity import Parity, fold
from ...numerics.linalg.perron import perron
from ...numerics.system import System
from .unknowns import Unknowns

_ROUGHLY = 1e-4  # the residual of a mode that only tells a sign
_MARGIN = 0.05  # of the potential's depth, by which a shifted system is kept positive


def lowest_modes(system: System, count: int, tolerance: float) -> Spectrum:
    """With a drift, the count must be 1. The first mode is even. A pair's vector is for `vector_of`."""
    positive, most, even = system.shifted(-system.matrix.least), system.solver.max_iterations, system.classes[0]
    if count == 1 and (transposed := positive.transposed(even)):
        mask, solve = system.matrix.mask_on(even), partial(positive.solve_shifted, even, 0.0)
        start = fold(system.matrix.mask_on(None) * 1.0, even) if even else mask * 1.0
        pair, progress, is_found = perron(positive.product(even), transposed, solve, start, tolerance, most)
        found = Spectrum([pair._replace(vector=pair.vector[mask])], progress, is_found)
    else:
        blocks = [partial(_block, positive, parity) for parity in system.classes]
        found = lowest(count, blocks, tolerance=tolerance, max_iterations=most)
    return found._replace(pairs=[pair._replace(value=pair.value + system.matrix.least) for pair in found.pairs])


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


def _block(system: System, parity: Parity | None) -> Block:
    """On the unknowns alone: a masked node would be a mode with the value 0."""
    mask = system.matrix.mask_on(parity)

    def on_columns(apply: Apply) -> Product:
        def product(columns: Array) -> Array:
            result, out = np.empty(columns.shape, order="F"), np.empty(mask.shape)
            for k, column in enumerate(columns.T):
                apply(_spread(column, mask), out)
                result[:, k] = out[mask]
            return result

        return product

    inverse = system.preconditioner(parity)
    A, M = on_columns(system.product(parity)), on_columns(inverse) if inverse else None
    return Block(int(mask.sum()), A, M, system.matrix.is_symmetric)


def _spread(vector: Array, mask: np.ndarray) -> Array:
    array = np.zeros(mask.shape)
    array[mask] = vector
    return array
