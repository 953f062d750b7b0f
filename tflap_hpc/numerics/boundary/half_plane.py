"""What `fitted` takes from the solution on a half plane: its profile, and the diagonal that makes it exact there.

Any noise has a profile that is found from its symbol at each node. A simple operator needs only one for each value of
the drift, and its jumps alone may have one that is much faster still to tabulate.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np

from ..grid import Array, Grid
from ..operator import Operator, Process
from .combined_correction import combined_correction
from .combined_profile import SymmetricPart
from .combined_tables import RESOLUTION, Ladder
from .correction import Correction, Layer, correction
from .local_correction import Fineness, local_correction
from .local_profiles import CellOperator

_GROUPING, _ROUGH_GROUPING = 0.3, 0.25


class HalfPlane(Protocol):
    """It holds the drift and the noise at some points. Normals are in the plane in which cells are square."""

    def profile(self, inwards: Callable[[], np.ndarray]) -> Callable[[Array], Array]:
        """V at distances d[point, ...], in cells. The points are a list, and `inwards` gives their normals."""

    def correction(self, layer: Layer, is_rough: bool) -> Correction:
        """The points are the nodes of a mesh. This is on those that the layer holds, with the diagonal in full."""


def half_plane(operator: Operator, grid: Grid, processes: list[Process], velocity: np.ndarray | None) -> HalfPlane:
    """The velocity is bx + i by."""
    if not operator.is_simple:
        return _OfEachNode(CellOperator.of(processes, velocity, grid.widths), grid)
    if velocity is None and not operator.diffusion and operator.kernel.has_profile:
        return _OfTheJumps(operator, grid.h)
    return _OfTheWholeOperator(operator, grid.h, velocity)


def grouping(grid: Grid, is_rough: bool) -> float:
    """The share by which nodes with one profile may differ. Their errors are random, and add up to less than h²."""
    return _ROUGH_GROUPING if is_rough else _GROUPING / math.sqrt(max(grid.nx, grid.ny))


class _OfTheJumps(NamedTuple):
    operator: Operator
    h: float

    def profile(self, inwards: Callable[[], np.ndarray]) -> Callable[[Array], Array]:
        V = self.operator.kernel.in_cells(self.h).profile()
        assert V
        return V.value

    def correction(self, layer: Layer, is_rough: bool) -> Correction:
        found = correction(layer, self.operator.kernel.in_cells(self.h))
        found.diagonal[...] *= self.operator.rate(self.h)
        return found


class _OfTheWholeOperator(NamedTuple):
    operator: Operator
    h: float
    velocity: np.ndarray | None

    def profile(self, inwards: Callable[[], np.ndarray]) -> Callable[[Array], Array]:
        normals = inwards()
        pushes = self._in_cells(((0 if self.velocity is None else self.velocity) * normals.conj()).real)
        return partial(Ladder(SymmetricPart.of(self.operator, self.h), pushes).value, pushes)

    def correction(self, layer: Layer, is_rough: bool) -> Correction:
        (distance, angle, _, normal), velocity = layer.geometry, self.velocity
        drift = (
            np.zeros(distance.shape, np.complex64)
            if velocity is None
            else self._in_cells(layer.geometry.held(velocity))
        )
        inwards = np.exp(1j * angle) if normal is None else normal
        found = combined_correction(SymmetricPart.of(self.operator, self.h), distance, inwards, drift)
        found.diagonal[...] *= self.operator.rate(self.h)
        return found

    def _in_cells(self, velocity: np.ndarray) -> np.ndarray:
        return velocity / (self.h * self.operator.rate(self.h))


class _OfEachNode(NamedTuple):
    operator: CellOperator
    grid: Grid

    def profile(self, inwards: Callable[[], np.ndarray]) -> Callable[[Array], Array]:
        return self.operator.along(inwards()).values

    def correction(self, layer: Layer, is_rough: bool) -> Correction:
        geometry, fineness = layer.geometry, Fineness(RESOLUTION, grouping(self.grid, is_rough))
        assert geometry.normal is not None
        return local_correction(self.operator.at(geometry.held), geometry.distance, geometry.normal, fineness)
