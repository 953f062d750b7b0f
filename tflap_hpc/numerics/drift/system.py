"""The linear system with a drift, solved by GMRES with multigrid on the whole mesh."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from ..grid import Array, Mask
from ..linalg.cg import Apply, Iterates
from ..linalg.cropping import WHOLE, Window
from ..linalg.gmres import gmres
from ..linalg.parity import Parity
from ..linalg.settings import Solver
from ..system import System
from .level import Level
from .multigrid import cycle


class DriftSystem(System):
    """The levels run from its own mesh to the coarsest."""

    method = "GMRES"

    def __init__(self, levels: Sequence[Level], solver: Solver, least_potential: float) -> None:
        self._levels, level = levels, levels[0]
        super().__init__(
            level.A, solver, level.mask, level.local.diagonal().reshape(level.mask.shape), False, least_potential
        )

    def _window_for(self, mask: Mask | None) -> Window:
        return WHOLE

    @property
    def bound(self) -> float:
        return super().bound + 4 * self._levels[0].fastest

    def apply(self, u: Array) -> Array:
        self._levels[0].apply(u, out := np.empty(u.shape))
        return out

    def product(self, parity: Parity | None) -> Apply:
        return partial(self._levels[0].apply, shift=self._shift)

    def transposed(self) -> Apply:
        return partial(self._levels[0].apply, shift=self._shift, is_transposed=True)

    def preconditioner(self, parity: Parity | None) -> Apply | None:
        return None if self.solver.preconditioner == "none" else cycle(self._levels, self._shift)

    def _iterate(self, parity: Parity | None, b: Array, atol: float) -> Iterates:
        A, M = self.product(parity), self.preconditioner(parity)
        return gmres(A, b, M, atol=atol, max_iterations=self.solver.max_iterations, norm_A=self.bound)
