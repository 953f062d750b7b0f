"""What `fitted` takes from the solution on a half plane: its profile V, and the diagonal that makes it exact there.

In general both are found from the operator's symbol at each node. Jumps alone, if their kernel has a profile of its
own, need only one profile for the whole mesh, which is tabulated faster and more closely.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..mesh.grid import Grid
from ..operators.operator import Operator, Process
from .correction import Correction, Layer, correction
from .general_correction import Fineness, general_correction
from .general_tables import ALONG_AN_AXIS, RESOLUTION
from .normal_symbols import CellOperator

_GROUPING = 0.3  # divided by the root of the number of cells along a side, this gives `grouping`
_ROUGH_GROUPING = 0.25  # the grouping on the coarser meshes of multigrid


class HalfPlane(NamedTuple):
    """The noise and the drift at some points. Normals are in the plane in which cells are square."""

    operator: Operator
    grid: Grid
    processes: list[Process]
    velocity: Sequence[Array] | None  # its component along each axis

    @property
    def has_one_profile(self) -> bool:
        """Whether it is the kernel's own profile at every point, whatever the normal."""
        operator = self.operator
        has_only_jumps = self.velocity is None and not any(operator.diffusion)
        return operator.is_simple and has_only_jumps and operator.kernel.has_profile

    def profile(self, inwards: Callable[[], np.ndarray]) -> Callable[[Array], Array]:
        """V as a function of distances d[point, ...], in cells. The points are a list, and `inwards` gives normals."""
        if self.has_one_profile and (V := self.operator.kernel.in_cells(self.grid.h).profile()):
            return V.value
        return self._in_cells().along(inwards()).values

    def correction(self, layer: Layer, is_rough: bool) -> Correction:
        """The correction on the nodes that the layer holds. The points must be all the nodes of the mesh."""
        if self.has_one_profile:
            found = correction(layer, self.operator.kernel.in_cells(self.grid.h))
            found.diagonal[...] *= self.processes[0].in_cells(self.grid.widths).strength
            return found
        geometry, fineness = (
            layer.geometry,
            Fineness(ALONG_AN_AXIS if is_rough else RESOLUTION, grouping(self.grid, is_rough)),
        )
        normal = np.exp(1j * geometry.angle) if geometry.normal is None else geometry.normal
        return general_correction(self._in_cells().at(geometry.held), geometry.distance, normal, fineness)

    def _in_cells(self) -> CellOperator:
        return CellOperator.of(self.processes, self.velocity, self.grid.widths)


def grouping(grid: Grid, is_rough: bool) -> float:
    """The share by which nodes with one profile may differ. Their errors are random, and add up to less than h²."""
    return _ROUGH_GROUPING if is_rough else _GROUPING / math.sqrt(max(grid.cells))
