"""A bound on the part of a solution's error that the differences between meshes need not show."""

import math
from typing import NamedTuple

import numpy as np

from ...numerics.convergence.norms import largest
from ...numerics.grid import Array, window
from ...numerics.linalg.settings import RTOL
from ...numerics.unseen import Unseen
from ..answer import Answer, Field
from .unknowns import Unknowns

_LOOSE = 3e-3  # the tolerance of a solve for an error
_LOCAL = 0.5  # of the height of detail in a source, over the diagonal, is what u may lack beside it


class DataError(NamedTuple):
    """On the problem's own mesh."""

    spread: Array  # from errors in the data
    heights: Array  # of detail that only matters beside it
    diagonal: float  # the rate at which such detail dies away
    most: float  # of the errors in the data

    def of_a_source(self, t: float = math.inf) -> tuple[Array, Array]:
        """What values may be off by once it has acted for the time t, and the part of that which the integral feels."""
        spread = np.minimum(self.spread, t * self.most) if self.most else self.spread
        return spread + min(_LOCAL / self.diagonal, t) * self.heights, spread

    def of_an_initial_value(self, t: float) -> tuple[Array, Array]:
        """The same at the time t, since e^{-tA} is at most 1 and at most 1/(tA)."""
        spread = np.minimum(self.spread / max(t, 1e-100), self.most * (self.spread > 0))
        return spread + math.exp(-t * self.diagonal) * self.heights, spread


def data_error_of(unknowns: Unknowns, unseen: Unseen, data: Array) -> DataError | None:
    """None if the errors in this data are negligible."""
    system, grid = unknowns.system, unknowns.sampler.grid
    least = min(system.solver.rtol, RTOL) * largest(data) if unseen.loads else 0
    loads = [load for load in unseen.loads if largest(load) > least]
    if not loads and unseen.heights is None:
        return None
    own, (spread, heights) = window(grid, system.matrix.grid), np.zeros((2, *grid.shape))
    positive = [load for load in loads if load.min() >= 0]  # their solutions are positive too, so one solve will do
    for load in [sum(positive, np.zeros(system.matrix.grid.shape)), *(load for load in loads if load.min() < 0)]:
        spread += np.abs(system.solve(load, _LOOSE)[0][own])
    if unseen.heights is not None:
        heights += unseen.heights[own]
    if unknowns.inside is not None:
        spread *= unknowns.inside
    return DataError(spread, heights, system.matrix.jump_rate, sum(map(largest, loads)))


def keep_unseen(answer: Answer, at_nodes: Array, axes: tuple[str, ...]) -> None:
    """Stores it for probes that come later."""
    answer.fields["unseen"] = Field(at_nodes, axes)
    answer.measures["has_unseen"] = 1
