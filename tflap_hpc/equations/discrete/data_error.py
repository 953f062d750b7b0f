"""A bound on the part of a solution's error that the differences between meshes need not show."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Array
from ...numerics.averaging.unseen import Unseen
from ...numerics.convergence.norms import largest
from ...numerics.linalg.settings import RTOL
from ...numerics.margins import LOCAL_RESPONSE
from ..answer import Answer, Field
from .discretisation import Discretisation

_ERROR_RTOL = 3e-3  # the tolerance of a solve for an error, which needs few digits


class DataError(NamedTuple):
    """The effect of unseen errors in the data on u. The arrays are on the case's own mesh."""

    spread: Array  # the steady response to the errors
    heights: Array  # the heights of averaged detail, which matters only beside it
    diagonal: float  # the rate at which such detail dies away
    most: float  # the largest error in the data

    def of_a_source(self, t: float = math.inf) -> tuple[Array, Array]:
        """Return the error in u once a source has acted for the time t, and the part of it that the integral feels."""
        spread = np.minimum(self.spread, t * self.most) if self.most else self.spread
        return spread + min(LOCAL_RESPONSE / self.diagonal, t) * self.heights, spread

    def of_an_initial_value(self, t: float) -> tuple[Array, Array]:
        """Return the same two errors for an initial value, using that e^{-tA} is at most 1 and at most 1/(tA)."""
        spread = np.minimum(self.spread / max(t, 1e-100), self.most * (self.spread > 0))
        return spread + math.exp(-t * self.diagonal) * self.heights, spread


def data_error_of(
    discrete: Discretisation, unseen: Unseen, data: Array, response: Callable[[Array, float], Array] | None = None
) -> DataError | None:
    """Solve for the effect of the unseen errors in some data. Return None if they are negligible.

    A nonlinear problem gives the `response` of its solution to a load, for a tolerance.
    """
    grid, response = discrete.sampler.grid, response or (lambda load, rtol: discrete.solve(load, rtol)[0])
    least = min(discrete.tolerances.linear, RTOL) * largest(data) if unseen.loads else 0
    loads = [load for load in unseen.loads if largest(load) > least]
    if not loads and unseen.heights is None:
        return None
    own, (spread, heights) = grid.window_in(discrete.grid), np.zeros((2, *grid.shape))
    positive = [load for load in loads if load.min() >= 0]  # their solutions are positive too, so one solve will do
    for load in [sum(positive, np.zeros(discrete.grid.shape)), *(load for load in loads if load.min() < 0)]:
        spread += np.abs(response(load, _ERROR_RTOL)[own])
    if unseen.heights is not None:
        heights += unseen.heights[own]
    if discrete.inside is not None:
        spread *= discrete.inside
    return DataError(spread, heights, discrete.jump_rate, sum(map(largest, loads)))


def keep_unseen(answer: Answer, at_nodes: Array, axes: tuple[str, ...]) -> None:
    """Store the unseen error with the answer, for probes that are asked for later."""
    answer.fields["unseen"] = Field(at_nodes, axes)
    answer.measures["has_unseen"] = 1
