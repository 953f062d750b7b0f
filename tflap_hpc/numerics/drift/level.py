"""The whole operator on one mesh."""

from functools import cached_property
from typing import Any

import numpy as np

from ..grid import Array, Mask
from ..laplacian import TemperedLaplacian
from ..linalg.cg import add_multiple
from ..linalg.stencil import as_matrix
from ..linalg.toeplitz import on_whole_mesh
from .upwind import Drift

_MOST_TAKEN = 0.7  # of a node's own weight, by a negative D, for the smoother to stay stable


class Level:
    """A + D - b·∇ on the nodes where `mask` holds. A has the diffusion, and D the potential.

    `nearby` is its part that couples neighbours, which the smoother inverts. `coupling` is how far each node takes part
    in a coarser mesh's correction: one whose hat hardly meets the shape has a huge D, and needs none.
    """

    def __init__(self, A: TemperedLaplacian, mask: Mask, diagonal: Array, drift: Drift) -> None:
        self.A, self.mask = A, mask
        self.fastest = float(np.abs(drift.values[mask]).max(initial=0)) / A.h  # cells in a unit of time
        self._toeplitz = on_whole_mesh(A.on)
        stencil = drift.stencil(A.h)
        for weights in stencil.values():
            weights *= mask
        own = A.weights[0, 0] + stencil[0, 0]
        stencil[0, 0] += diagonal * mask
        self.local = as_matrix(stencil)

        stencil[0, 0] = np.where(mask, own + np.maximum(diagonal, -_MOST_TAKEN * own), 1)
        for step in ((1, 0), (-1, 0), (0, 1), (0, -1)):
            stencil[step] += A.weights[0, 1] * mask
        self.nearby = {step: weights.astype(np.float32) for step, weights in stencil.items()}
        self.coupling = (mask / (1 + np.maximum(diagonal, 0) / own)).astype(np.float32)

    @cached_property
    def _transposed(self) -> Any:
        return self.local.T

    def apply(self, u: Array, out: Array, shift: float = 0, is_transposed: bool = False) -> None:
        self._toeplitz(u, out)
        out += ((self._transposed if is_transposed else self.local) @ u.ravel()).reshape(u.shape)
        if shift:
            add_multiple(shift, u, out)
        out *= self.mask

    def dense(self) -> Array:
        """On the unknowns."""
        i, j = np.nonzero(self.mask)
        places = np.flatnonzero(self.mask)
        local = self.local.tocsr()[places][:, places].toarray()
        return self.A.weights[np.abs(i[:, None] - i), np.abs(j[:, None] - j)] + local
