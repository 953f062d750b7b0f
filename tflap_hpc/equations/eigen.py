"""The eigenvalue problem A u = μ u in the domain, with u = 0 outside it. A is the operator of the steady problem.

The `eigenvalues` μ are those with the least real parts, each as often as it occurs. A mode u is scaled so that h² Σ u²
= 1. With `forward`, the first mode is the quasi-stationary density, and has the integral 1.
"""

from dataclasses import dataclass
from functools import partial
from typing import ClassVar

from ..errors import TflapError
from ..numerics.linalg.settings import most_vectors, watched_for
from ..numerics.operators.operator import Operator
from ..numerics.operators.schemes import Scheme
from .answer import Answer
from .costs.memory import DOUBLE, peak_bytes, stored_bytes
from .costs.seconds import LOOSE_SOLVE, seconds
from .costs.structure import structure
from .costs.vectors import arnoldi_vectors
from .interface import Case, Cost, Counted, Equation, Expansion, Layers, SolveOptions
from .quantities import FREQUENCY, Key

MAX_EIGENVALUES = 100
# `fitted` eigenvalues lose their error of order 1 + β up to this β. Towards 1 it merges with h², and is small.
_CORRECTED_UP_TO = 0.9
_DAVIDSON_STEPS = 30  # the usual number of steps, each of which adds a vector for each eigenvalue
_LOBPCG_ARRAYS = 13  # LOBPCG holds so many arrays as large as its block of vectors


def checked_count(count: float) -> int:
    if not 1 <= count <= MAX_EIGENVALUES or count != int(count):
        raise TflapError(f"{count:g} eigenvalues are out of range; ask for a whole number from 1 to {MAX_EIGENVALUES}")
    return int(count)


@dataclass(frozen=True)
class Eigen(Equation):
    eigenvalues: int

    name = "eigen"
    keys: ClassVar = {"eigenvalues": Counted(checked_count)}
    posed_by: ClassVar = {"eigenvalues": "6"}
    takes = ("forward",)
    layers = Layers("modes", "eigenvalues", "mode")
    further_arrays = ("mode_residuals",)
    own_quantity = "eigenvalue"

    @property
    def own_count(self) -> int:
        return self.eigenvalues

    def own_keys(self) -> list[Key]:
        return [*super().own_keys(), *(Key(FREQUENCY.name, number) for number in range(self.eigenvalues))]

    def solve(self, case: Case, asked: SolveOptions) -> Answer:
        from .solving.bracket import bracketed
        from .solving.modes import solve_modes

        is_corrected = _is_corrected(case.series.scheme, case.series.operator) and case.series.facts().has_known_orders
        return bracketed(partial(solve_modes, count=self.eigenvalues, is_corrected=is_corrected), case, asked)

    @classmethod
    def expansion(cls, key: Key, scheme: Scheme, operator: Operator) -> Expansion:
        """The source μu adds dist^{3β/2} to the profile.

        A mode's norm is a sum over nodes, and so is irregular in h.
        """
        if key.quantity not in (cls.own_quantity, FREQUENCY.name):
            return Expansion([1 + operator.beta], is_irregular=scheme.is_fitted)
        return Expansion([1 + operator.beta * (2 if _is_corrected(scheme, operator) else 1)], is_variational=True)

    def cost(self, case: Case) -> Cost:
        count, found, vector = self.eigenvalues, structure(case.problem), DOUBLE * case.system_grid.size
        modes = DOUBLE * count * case.grid.size
        if count == 1 and not case.series.is_symmetric:
            vectors = arnoldi_vectors(case)
            return Cost(
                seconds(case, LOOSE_SOLVE * vectors), peak_bytes(case, vector * vectors), stored_bytes(case) + modes
            )
        classes = 1 if found.coupled else 4
        if not case.series.is_symmetric:
            each = min(count, count // classes + 2)
            held = 2 * min(most_vectors(each), _DAVIDSON_STEPS * each + 2 * watched_for(each)) + 8 * watched_for(each)
            peak = peak_bytes(case, max(vector * found.share * held / classes, 1.5 * modes))
            solves = LOOSE_SOLVE * arnoldi_vectors(case) * (each + 2)
            return Cost(seconds(case, solves, classes=4), peak, stored_bytes(case) + modes)
        width = 1.25 * min(count, count / classes + 1.5) + 1
        searching = vector * found.share * width * (_LOBPCG_ARRAYS if found.coupled else _LOBPCG_ARRAYS / classes + 2)
        peak = peak_bytes(case, max(searching, 1.5 * modes))
        return Cost(seconds(case, width, classes=4), peak, stored_bytes(case) + modes)


def _is_corrected(scheme: Scheme, operator: Operator) -> bool:
    return scheme.is_fitted and operator.is_simple and operator.has_planar_jumps and operator.beta <= _CORRECTED_UP_TO
