"""The drift and the potential on the mesh of the unknowns, for what they do besides entering the matrix."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from ..feature import Feature
from ..grid import Array, Mask
from ..linalg.stencil import as_matrix
from ..unseen import Unseen
from .upwind import Drift

_SAMPLED = 2e-3  # of a cell, to which a mean places a jump or finds a spike


class Coefficient(NamedTuple):
    values: np.ndarray  # a drift's are bx + i by
    heights: Array | None = None  # of detail that the mesh does not resolve, and that was averaged away
    feature: Feature | None = None


class LocalTerms(NamedTuple):
    drift: Coefficient | None
    potential: Coefficient | None
    differences: Drift | None = None

    def applied_to(self, u: Array, h: float) -> Array:
        """For a function that reaches two nodes beyond the mesh."""
        own = (slice(2, -2),) * 2
        total = np.zeros(u[own].shape) if self.potential is None else self.potential.values * u[own]
        if self.differences:
            values, is_first_order, is_conservative = self.differences
            matrix = as_matrix(Drift(np.pad(values, 2, "edge"), np.pad(is_first_order, 2), is_conservative).stencil(h))
            total += (matrix @ u.ravel()).reshape(u.shape)[own]
        return total

    def unseen(self, states: Iterable[Array], mask: Mask | None, h: float, rate: float) -> Unseen:
        """What averaging the coefficients may have cost these solutions. `rate` is the operator's own diagonal.

        Replacing detail by its mean is accurate only if u hardly changes across the cell, so strong detail counts.
        """
        rough = [
            (term, order)
            for order, term in enumerate((self.potential, self.drift))
            if term and term.heights is not None
        ]
        if not rough:
            return Unseen()
        sizes: list[Any] = [0.0, 0.0]  # of u, and of its changes from node to node
        for u in states:
            sizes = [np.maximum(sizes[0], np.abs(u)), np.maximum(sizes[1], np.hypot(*np.gradient(u)))]
        if self.differences and self.differences.is_conservative:
            sizes[1] += sizes[0]
        load = np.zeros(sizes[0].shape)
        for term, order in rough:
            assert term.heights is not None
            strength = term.heights / h**order
            load += strength * sizes[order] * np.minimum(1, _SAMPLED + strength / rate)
        return Unseen([load if mask is None else load * mask], None, rough[-1][0].feature)
