"""Which stored mesh is to be solved again, and how closely, when the mesh is not what limits a quantity."""

import math
from typing import NamedTuple

from ..equations.interface import Series
from ..equations.limits.trend import INFLUENCE, MeshResult, Trend
from ..equations.tolerances import LEAST_TOLERANCE, Tolerances, first_tolerance
from ..numerics.averaging.data import FULL_PRECISION
from ..numerics.limit import Limit, Refusal

_LEAK = 4.0  # times an error in one value, that a bar gains: by extrapolation, and as scatter between the meshes
_SHARE = 0.3  # of the bar that is allowed, which that is then brought down to


class Redo(NamedTuple):
    """A mesh that is to be solved again."""

    h: float
    tolerance: float


def tolerance_of(series: Series, result: MeshResult) -> float:
    tolerance = result.measures["tolerance"]
    return series.solver.rtol if math.isnan(tolerance) else tolerance


def tolerance_after(series: Series, result: MeshResult) -> float:
    """For the same mesh or the next. It is never looser than one that was needed before."""
    return min(first_tolerance(series.solver, series.accuracy), tolerance_of(series, result))


def can_be_lowered(series: Series, trend: Trend) -> bool:
    """Whether refinement may still solve the finest mesh more closely."""
    is_least = tolerance_of(series, trend.results[-1]) <= LEAST_TOLERANCE
    return series.follows_accuracy and not is_least


def tightening(series: Series, trend: Trend, limit: Limit, allowed: float) -> Redo | None:
    """For a quantity whose bar is above what is allowed. None if a lower tolerance would not halve that bar."""
    if not series.follows_accuracy or limit.refusal not in (None, Refusal.SOLVER, Refusal.COARSE):
        return None
    weights = zip(INFLUENCE, reversed(range(len(trend.h))), strict=False)
    leak, worst = max((_LEAK * weight * _reducible(series, trend, k), k) for weight, k in weights)
    if not leak > (allowed if limit.refusal else limit.uncertainty / 2):
        return None
    result = trend.results[worst]
    lower = min(tolerance_of(series, result) * min(0.1, _SHARE * allowed / leak), tolerance_after(series, result))
    return Redo(result.h, max(float(f"{lower:.1g}"), LEAST_TOLERANCE))


def _reducible(series: Series, trend: Trend, k: int) -> float:
    """The error of mesh k that a lower tolerance would remove."""
    result = trend.results[k]
    tolerance = tolerance_of(series, result)
    if tolerance <= LEAST_TOLERANCE or trend.has_underflowed:
        return 0.0
    data = Tolerances.of(tolerance, series.follows_accuracy, trend.facts.is_symmetric).data
    of_the_data = min(trend.readings[k].unseen, data * trend.scale) if data > FULL_PRECISION else 0.0
    return trend.solver_errors[k] + of_the_data
