"""The choice of a stored mesh to solve again more closely, when a tolerance limits a quantity and the mesh does not."""

import math
from typing import NamedTuple

from ..equations.interface import Series
from ..equations.limits.trend import INFLUENCE, MeshResult, Trend
from ..equations.tolerances import LEAST_TOLERANCE, Tolerances, first_tolerance
from ..numerics.averaging.data import FULL_PRECISION
from ..numerics.convergence.limit import Limit, Refusal
from ..numerics.linalg.settings import AT_THE_FLOOR

_GAIN = 4.0  # an error in one value widens the bar by this factor, through extrapolation and as scatter
_TARGET_SHARE = 0.3  # the new tolerance brings that down to this share of the allowed bar


class Redo(NamedTuple):
    """A mesh that is to be solved again."""

    h: float
    tolerance: float


def tolerance_of(series: Series, result: MeshResult) -> float:
    tolerance = result.measures["tolerance"]
    return series.solver.rtol if math.isnan(tolerance) else tolerance


def tolerance_after(series: Series, result: MeshResult) -> float:
    """The tolerance for the same mesh again, or for the next. It is never looser than one that was needed before."""
    return min(first_tolerance(series.solver, series.accuracy), tolerance_of(series, result))


def can_be_lowered(series: Series, trend: Trend) -> bool:
    """Whether refinement may still solve the finest mesh more closely."""
    return series.follows_accuracy and not _is_at_the_floor(series, trend.results[-1])


def _is_at_the_floor(series: Series, result: MeshResult) -> bool:
    return tolerance_of(series, result) <= LEAST_TOLERANCE or AT_THE_FLOOR in result.measures["message"]


def tightening(series: Series, trend: Trend, limit: Limit, allowed: float) -> Redo | None:
    """The mesh to redo for a quantity whose bar is too wide, or None if a lower tolerance would not halve that bar."""
    if not series.follows_accuracy or limit.refusal not in (None, Refusal.SOLVER, Refusal.COARSE):
        return None
    weights = zip(INFLUENCE, reversed(range(len(trend.h))), strict=False)
    leak, worst = max((_GAIN * weight * _reducible(series, trend, k), k) for weight, k in weights)
    if not leak > (allowed if limit.refusal else limit.uncertainty / 2):
        return None
    result = trend.results[worst]
    lower = min(
        tolerance_of(series, result) * min(0.1, _TARGET_SHARE * allowed / leak), tolerance_after(series, result)
    )
    return Redo(result.h, max(float(f"{lower:.1g}"), LEAST_TOLERANCE))


def _reducible(series: Series, trend: Trend, k: int) -> float:
    """The error of mesh k that a lower tolerance would remove."""
    result = trend.results[k]
    tolerance = tolerance_of(series, result)
    if _is_at_the_floor(series, result) or trend.has_underflowed:
        return 0.0
    data = Tolerances.of(tolerance, series.follows_accuracy, trend.facts.is_symmetric).data
    of_the_data = min(trend.readings[k].unseen, data * trend.scale) if data > FULL_PRECISION else 0.0
    return trend.solver_errors[k] + of_the_data
