"""Which rule extrapolates a quantity, or why none does."""

import math
from collections.abc import Sequence
from itertools import pairwise

from ...numerics.convergence.extrapolation import extrapolate
from ...numerics.convergence.interpolation import SMOOTH_FROM
from ...numerics.convergence.second_order import Regularity, extrapolate_fitted
from ...numerics.feature import Boundary, Feature, Kind, spell_place
from ...numerics.grid import MAX_CELLS, stretched
from ...numerics.limit import MESHES, Budget, Limit, Refusal, refused, spaced
from ..functionals.catalogue import kinds_by_name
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
_AT_THE_BOUNDARY = "u is largest at the boundary, or closer to it than the mesh resolves"
_BESIDE = 1.5  # cells, within which a place that is sought counts as at the boundary
_NEGLIGIBLE = 1e-7  # of the largest |u|; a change as small as that is noise, as where the scheme is exact


def limits_of(facts: Facts, results: Sequence[MeshResult]) -> dict[Key, Limit]:
    """Of each quantity that the finest of these meshes has. They run from coarse to fine."""
    limits = {key: limit_of(Trend(key, facts, results)) for key in results[-1].quantities}
    return {key: limit.with_budget(limit.budget) for key, limit in limits.items()}  # none stays a `Refused`


def limit_of(trend: Trend) -> Limit:
    if obstacle := _obstacle(trend):
        return obstacle
    last = trend.readings[-1]
    if math.isnan(last.value):
        return refused(Refusal.UNDEFINED, trend.kind.if_undefined)
    if _is_at_the_boundary(trend):
        return refused(Refusal.UNRESOLVED, _AT_THE_BOUNDARY)
    if tie := _tie(trend):
        return tie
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
    return Limit.of(limit.value + trend.origin, budget, _OUTDATED if trend.is_outdated else note)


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


def _is_at_the_boundary(trend: Trend) -> bool:
    """Of a place that was sought, and that follows the boundary from mesh to mesh."""
    if trend.key.point or len(trend.h) < MESHES:
        return False
    return all(each.distance < _BESIDE * h for each, h in zip(trend.readings[-2:], trend.h[-2:], strict=True))


def _tie(trend: Trend) -> Limit | None:
    """If a rival might be picked on a finer mesh. Its rank is taken to be as uncertain as that of the one that was."""
    leads = [reading.lead for reading in trend.readings[-2:]]
    if math.isnan(leads[-1]) or len(trend.h) < MESHES:
        return None
    key, finest = Key(trend.kind.ranked_by, trend.key.number, time=trend.key.time), trend.results[-1].quantities
    rank = limit_of(Trend(key, trend.facts, trend.results))
    if rank.refusal:
        return rank
    if leads[-1] > 2 * rank.uncertainty + (leads[0] - leads[-1] if leads[0] > leads[-1] else 0):
        return None
    if trend.kind.axis is None:
        both = f"{trend.readings[-1].value:.4g} or {trend.readings[-1].rival:.4g}"
        return refused(Refusal.TIE, f"two {key.quantity}s tie within their bars, so this is either {both}")
    kinds = sorted((kind.axis, name) for name, kind in kinds_by_name().items() if kind.ranked_by == key.quantity)
    x, y = (finest[Key(name, time=key.time)] for _, name in kinds)
    first, second = (
        spell_place(complex(*place), trend.h[-1], trend.facts.aspect)
        for place in ((x.value, y.value), (x.rival, y.rival))
    )
    return refused(Refusal.TIE, f"two {key.quantity}s tie within their bars, at {first} and {second}")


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
    """From its place to the boundary. If it has none, the rectangle's half width, or with `fitted` infinite."""
    (x0, x1), (y0, y1) = trend.facts.box
    point, distance = trend.key.point, trend.readings[-1].distance
    if not (point or math.isnan(distance)):
        return distance
    if trend.facts.scheme.is_fitted:
        return distance if point else math.inf
    x, y = point or ((x0 + x1) / 2, (y0 + y1) / 2)
    return min(x - x0, x1 - x, min(y - y0, y1 - y) / trend.facts.aspect)


def _fitted(trend: Trend) -> Limit:
    values = [reading.value - trend.origin for reading in trend.readings]
    radius = math.sqrt(trend.area / trend.facts.aspect / math.pi)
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
    is_rough = trend.kind.is_irregular or trend.feature or set(boundaries) != {Boundary.SMOOTH}
    return Regularity.CORNERS if is_rough else Regularity.SMOOTH


def _nodal(trend: Trend) -> Limit:
    values = [reading.value - trend.origin for reading in trend.readings]
    operator, orders = trend.facts.operator, trend.expansion.orders
    order = trend.facts.scheme.order(operator)
    if trend.kind.is_a_sum:  # of the trapezoid rule on dist^{β/2}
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
