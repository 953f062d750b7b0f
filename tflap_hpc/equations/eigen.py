"""The eigenvalue problem.

    -(Δ+λ)^{β/2} u = μ u in Ω,    u = 0 outside.

μ: the lowest `eigenvalues` of them, each as often as it occurs.  u: a mode, with h² Σ u² = 1.
"""

from dataclasses import dataclass
from typing import ClassVar

from ..errors import TflapError
from ..numerics.operator import Operator
from ..numerics.schemes import Scheme
from ..problems.problem import Problem
from .answer import Answer
from .costs import drift
from .costs.memory import DOUBLE, solve_bytes, stored_bytes
from .costs.seconds import solve_seconds, weights_seconds
from .costs.structure import structure
from .interface import Asked, Case, Cost, Counted, Equation, Expansion, Layers
from .quantities import Key

MAX_EIGENVALUES = 100
# `fitted` eigenvalues lose their error of order 1 + β up to this β. Towards 1 it merges with h², and is small.
_CORRECTED_UP_TO = 0.9
_STEPS = 3.0  # CG steps' worth of time, for each vector and each iteration that CG would take
_WIDE = 100  # vectors, at which the dense algebra of a step takes as long as its products
_BLOCKS = 13  # arrays as large as its vectors that LOBPCG holds


def checked_count(count: float) -> int:
    if count != int(count) or not 1 <= count <= MAX_EIGENVALUES:
        raise TflapError(f"{count:g} eigenvalues are out of range; ask for a whole number from 1 to {MAX_EIGENVALUES}")
    return int(count)


@dataclass(frozen=True)
class Eigen(Equation):
    eigenvalues: int

    name = "eigen"
    keys: ClassVar = {"eigenvalues": Counted(checked_count)}
    posed_by: ClassVar = {"eigenvalues": "6"}
    takes = ()
    layers = Layers("modes", "eigenvalues", "mode")
    further_arrays = ("mode_residuals",)
    own_quantity = "eigenvalue"

    @property
    def own_count(self) -> int:
        return self.eigenvalues

    def check(self, problem: Problem) -> None:
        if problem.terms.drift and self.eigenvalues > 1:
            raise TflapError(
                "with a drift, the eigenvalues after the first may be complex; ask for 1, which is the escape rate"
            )

    def solve(self, case: Case, asked: Asked) -> Answer:
        from .solving.modes import solve_modes

        is_corrected = _is_corrected(case.series.scheme, case.series.operator) and not case.series.facts().has_own_layer
        return solve_modes(case, asked, self.eigenvalues, is_corrected)

    @classmethod
    def expansion(cls, key: Key, scheme: Scheme, operator: Operator) -> Expansion:
        """μu adds dist^{3β/2} to the profile. A mode's norm is a sum over the nodes, and so irregular in h."""
        if key.quantity != cls.own_quantity:
            return Expansion([1 + operator.beta], is_irregular=scheme.is_fitted)
        return Expansion([1 + operator.beta * (2 if _is_corrected(scheme, operator) else 1)], is_variational=True)

    def cost(self, case: Case) -> Cost:
        if case.problem.terms.drift:
            vectors = drift.arnoldi_vectors(case)
            return drift.cost(case, 1.5 * drift.LOOSE_SOLVE * vectors, vectors - drift.STEPS, DOUBLE * case.grid.size)
        count, found = self.eigenvalues, structure(case.problem)
        classes = 1 if found.coupled else 4
        width = 1.25 * min(count, count / classes + 1.5) + 1
        seconds = _STEPS * (1 + width / _WIDE) * width * solve_seconds(case, classes=4)
        blocks = _BLOCKS if found.coupled else _BLOCKS / classes + 2
        searching = DOUBLE * case.system_grid.size * found.share * width * blocks
        modes = DOUBLE * count * case.grid.size
        peak = solve_bytes(case) + max(searching, 1.5 * modes)
        return Cost(weights_seconds(case) + seconds, peak, stored_bytes(case) + modes)


def _is_corrected(scheme: Scheme, operator: Operator) -> bool:
    return scheme.is_fitted and operator.beta <= _CORRECTED_UP_TO
