"""Which rule extrapolates a quantity, or why none does."""

import math
from collections.abc import Sequence
from itertools import pairwise

from ...numerics.convergence.extrapolation import extrapolate
from ...numerics.convergence.interpolation import SMOOTH_FROM
from ...numerics.convergence.second_order import Regularity, extrapolate_fitted
from ...numerics.feature import Boundary, Feature, Kind
from ...numerics.grid import MAX_CELLS, stretched
from ...numerics.limit import Budget, Limit, Refusal, refused, spaced
from ..interface import Facts
from ..obstacles import obstacles_to_a_limit
from ..quantities import LEAST_SIZE, Key
from .trend import MeshResult, Trend

_MOST_UNSEEN = 0.4  # of a quantity's size; with more, it has no digit to give
_AMPLIFIED = 1.5  # by extrapolation, an error of the finest mesh
_OUTDATED = "from cases of an earlier release, so the uncertainty may not hold; run the job again to renew them"
_BRACKETED = "the shape has detail that is finer than the mesh, and the uncertainty includes what that can change"
_UNSOLVED = "the solver's own error is as large as the value"
_UNDERFLOW = "u has decayed below the range of floating-point numbers"
_NEGLIGIBLE = 1e-7  # of the largest |u|; a change as small as that is noise, as where the scheme is exact


def limits_of(facts: Facts, results: Sequence[MeshResult]) -> dict[Key, Limit]:
    """Of each quantity that the finest of these meshes has. They run from coarse to fine."""
    limits = {key: limit_of(Trend(key, facts, results)) for key in results[-1].quantities}
    return {key: limit.with_budget(limit.budget) for key, limit in limits.items()}  # none stays a `Refused`


def limit_of(trend: Trend) -> Limit:
    if obstacle := _obstacle(trend):
        return obstacle
    last = trend.readings[-1]
    if _gap(trend) <= 0:
        note = "outside the domain, where u " + ("is given" if last.value else "= 0")
        return Limit.of(last.value, Budget(0.0, 0.0, 0.0), note)
    if last.unseen > _MOST_UNSEEN * trend.size and (feature := _cause_of_the_unseen(trend)):
        return _unresolved(feature, trend)
    limit = _fitted(trend) if trend.facts.scheme.is_fitted else _nodal(trend)
    if limit.refusal is Refusal.SHORT and trend.left_out:
        return refused(Refusal.OUTDATED, "some of its cases are of an earlier release; run the job again to renew them")
    if trend.solver_errors[-1] > _MOST_UNSEEN * trend.size and limit.refusal is not Refusal.SHORT:
        return refused(Refusal.SOLVER, _UNDERFLOW if trend.has_underflowed else _UNSOLVED)
    if limit.refusal:
        return limit
    budget = limit.budget._replace(data=limit.budget.data + _AMPLIFIED * last.unseen)
    note = _BRACKETED if trend.boundaries[-1] == Boundary.BRACKETED else limit.note
    return Limit.of(limit.value, budget, _OUTDATED if trend.is_outdated else note)


def _obstacle(trend: Trend) -> Limit | None:
    """What rules out a limit for every quantity of the series."""
    if obstacles := obstacles_to_a_limit(trend.facts):
        return refused(Refusal.SCHEME, f"{obstacles[0].cause} is irregular in h; use `scheme: fitted`")
    feature, boundary = trend.feature, trend.boundaries[-1]
    if feature and (feature.kind == Kind.FLOW or (feature.is_of_the_shape and boundary != Boundary.BRACKETED)):
        return _unresolved(feature, trend)
    if trend.revision == 1 and (trend.facts.has_jumps or boundary == Boundary.THIN):
        return refused(Refusal.OUTDATED, "its cases are of an earlier release; run the job again to renew them")
    return None


def _cause_of_the_unseen(trend: Trend) -> Feature | None:
    """With a drift, what a probe feels far from any detail in the data is a layer in u."""
    if trend.key.point is None or not trend.facts.has_drift:
        return trend.feature
    place, h = complex(*trend.key.point), trend.h[-1]
    is_beside = trend.feature and abs(stretched(trend.feature.place - place, 1 / trend.facts.aspect)) < SMOOTH_FROM * h
    is_felt_everywhere = trend.integral.unseen > LEAST_SIZE * trend.u_max * trend.area
    return trend.feature if trend.feature and (is_beside or is_felt_everywhere) else Feature(Kind.LAYER, place, h / 2)


def _unresolved(feature: Feature, trend: Trend) -> Limit:
    ((x0, x1), (y0, y1)), aspect = trend.facts.box, trend.facts.aspect
    reason, longest = feature.in_words(trend.h[-1], aspect), max(x1 - x0, (y1 - y0) / aspect)
    if not feature.h >= longest / MAX_CELLS:
        return refused(Refusal.UNRESOLVED, f"{reason}; no mesh that is allowed would resolve it")
    return refused(Refusal.UNRESOLVED, reason, trend.h[-1], feature.h)


def _gap(trend: Trend) -> float:
    """From a probe to the boundary. For other quantities, the rectangle's half width, or with `fitted` infinite."""
    (x0, x1), (y0, y1) = trend.facts.box
    point = trend.key.point
    if trend.facts.scheme.is_fitted:
        return trend.readings[-1].distance if point else math.inf
    x, y = point or ((x0 + x1) / 2, (y0 + y1) / 2)
    return min(x - x0, x1 - x, min(y - y0, y1 - y) / trend.facts.aspect)


def _fitted(trend: Trend) -> Limit:
    values, radius = [reading.value for reading in trend.readings], math.sqrt(trend.area / trend.facts.aspect / math.pi)
    facts = {"lam": trend.facts.tempering, "size": radius, "gap": _gap(trend), "solver_error": trend.solver_error}
    return extrapolate_fitted(
        trend.h,
        values,
        **facts,
        regularity=_regularity(trend),
        orders=trend.expansion.orders,
        least_change=trend.readings[-1].unseen + _NEGLIGIBLE * trend.scale,
        has_drift=trend.facts.has_drift,
        may_crawl=bool(trend.facts.varying_noise),
    )


def _regularity(trend: Trend) -> Regularity:
    """The estimate rests on the two finest meshes, and is checked first against the third."""
    meshes = spaced(trend.h)[:3]
    boundaries, readings = [trend.boundaries[k] for k in meshes], [trend.readings[k] for k in meshes]
    is_swamped = any(coarse.unseen > abs(coarse.value - fine.value) for fine, coarse in pairwise(readings))
    if trend.is_irregular or is_swamped or {Boundary.THIN, Boundary.BRACKETED}.intersection(boundaries):
        return Regularity.IRREGULAR
    if not trend.facts.has_known_orders:
        return Regularity.VARYING_NOISE if trend.facts.varying_noise else Regularity.OWN_LAYER
    if len(set(trend.facts.indices or ())) > 1:
        return Regularity.TWO_INDICES
    if Boundary.REENTRANT in boundaries[:2]:
        return Regularity.REENTRANT
    jumps_on_lines = not trend.facts.operator.is_simple and trend.facts.operator.beta < 2
    if trend.facts.has_shape and jumps_on_lines:
        return Regularity.GRAZING
    return Regularity.CORNERS if trend.feature or set(boundaries) != {Boundary.SMOOTH} else Regularity.SMOOTH


def _nodal(trend: Trend) -> Limit:
    values = [reading.value for reading in trend.readings]
    operator, orders = trend.facts.operator, trend.expansion.orders
    order = trend.facts.scheme.order(operator)
    if trend.key.quantity == "integral":  # of the trapezoid rule on dist^{β/2}
        orders = [*orders, 1 + operator.beta / 2]
    facts = {
        "beta": operator.beta,
        "lam": trend.facts.tempering,
        "order": order,
        "gap": _gap(trend),
        "solver_error": trend.solver_error,
    }
    limit = extrapolate(trend.h, values, **facts, orders=orders, sampling=[each.unseen for each in trend.readings])
    if math.isinf(order) and trend.key.time is not None and not limit.refusal:
        # The ripples of `spectral` die away only slowly in time, and follow no order until they have.
        spread = max(limit.budget.mesh, abs(limit.value - values[-1]))
        return Limit.of(limit.value, limit.budget._replace(mesh=spread))
    return limit
