"""What `fitted` takes from the solution on a half plane: its profile, and the diagonal that makes it exact there.

The profile of the whole operator is found from its symbol. Jumps alone may have one that is much faster to tabulate.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np

from ..grid import Array
from ..operator import Operator
from .combined_correction import combined_correction
from .combined_profile import SymmetricPart
from .combined_tables import Ladder
from .correction import Correction, Layer, correction


class HalfPlane(Protocol):
    def profile(self, speeds: Array) -> Callable[[Array], Array]:
        """V at distances d[k, ...], in cells, where the drift has speeds[k] along the inward normal."""

    def correction(self, layer: Layer, velocity: np.ndarray | None) -> Correction:
        """On the nodes that the layer's geometry holds, which have this drift bx + i by."""


def half_plane(operator: Operator, h: float, has_drift: bool) -> HalfPlane:
    is_jumps_alone = not (has_drift or operator.diffusion)
    return (_OfTheJumps if is_jumps_alone and operator.kernel.has_profile else _OfTheWholeOperator)(operator, h)


class _OfTheJumps(NamedTuple):
    operator: Operator
    h: float

    def profile(self, speeds: Array) -> Callable[[Array], Array]:
        V = self.operator.kernel.in_cells(self.h).profile()
        assert V
        return V.value

    def correction(self, layer: Layer, velocity: np.ndarray | None) -> Correction:
        return correction(layer, self.operator.kernel.in_cells(self.h))


class _OfTheWholeOperator(NamedTuple):
    operator: Operator
    h: float

    def profile(self, speeds: Array) -> Callable[[Array], Array]:
        pushes = self._in_cells(speeds)
        return partial(Ladder(SymmetricPart.of(*self), pushes).value, pushes)

    def correction(self, layer: Layer, velocity: np.ndarray | None) -> Correction:
        distance, angle, _, normal = layer.geometry
        drift = np.zeros(distance.shape, np.complex64) if velocity is None else self._in_cells(velocity)
        inwards = np.exp(1j * angle) if normal is None else normal
        return combined_correction(SymmetricPart.of(*self), distance, inwards, drift)

    def _in_cells(self, velocity: np.ndarray) -> np.ndarray:
        return velocity / (self.h * self.operator.rate(self.h))
