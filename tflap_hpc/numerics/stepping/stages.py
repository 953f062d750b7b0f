"""The stages of an implicit step in time, each of which solves σ (v - z) = F(v) for a shift σ and a known z.

This is the simplified Newton method: one Jacobian serves several stages, and so do the directions that GCR has searched
for it. An approximate inverse M of A + σ is applied on the left. The residual is then close to the error in v, however
stiff A is.

Source: E. Hairer and G. Wanner, Solving Ordinary Differential Equations II, Springer (1996), section IV.8.
"""

from typing import Any

import numpy as np

from ..arrays import Array, Map
from ..linalg.cg import norm
from ..linalg.gcr import Gcr
from .newton import BEST_REDUCTION, TINY, Field

_MOST_NEWTON, _MOST_LINEAR = 8, 60  # steps of Newton's method for a stage, and iterations for each of those
_SLOWEST = 0.1  # the Jacobian is renewed if the next change may be more than this share of the last


class Stages:
    """The solver for stages that share their shift."""

    def __init__(self, shift: float, M: Map) -> None:
        self.shift, self.M = shift, M
        self._A: Map | None = None  # the one that is in the Jacobian, or None if that is to be renewed

    def solve(self, F: Field, known: Array, v: Array, rtol: float) -> Array | None:
        """Solve for one stage from a first v, to a relative error. Return None if that fails."""
        reacted: Any = F.R.value(v) if F.R else 0.0
        b = None
        for _ in range(_MOST_NEWTON):
            if F.A is not self._A:
                self._linearise(F, v)
            if b is None:
                b = self.M(self.shift * (known - v) + F.linear_part(v) + reacted)
            if not np.isfinite(size := norm(b)):
                return None
            allowed = max(rtol * max(norm(v), size), TINY)
            atol = max(allowed, BEST_REDUCTION * size)
            if not (solved := self._jacobian.solve(b, atol, _MOST_LINEAR)):
                return None
            change, residual = solved
            v, foreseen = v + change, reacted + self._slope * change
            reacted = F.R.value(v) if F.R else 0.0
            # What the linearisation left out bounds the next change, and takes no product to find.
            next_change = norm(reacted - foreseen) / self.shift if F.R else 0.0
            if atol == allowed and next_change <= allowed:
                return v + residual
            b = residual + self.M(reacted - foreseen) if atol == allowed else None
            if next_change > _SLOWEST * norm(change):
                self._A = None
        return None

    def _linearise(self, F: Field, v: Array) -> None:
        self._A, self._slope = F.A, F.R.slope(v) if F.R else 0.0
        diagonal, M = self.shift - self._slope, self.M
        self._jacobian = Gcr(lambda x: M(F.A(x) + diagonal * x), v.size)
