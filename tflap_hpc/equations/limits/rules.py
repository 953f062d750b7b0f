"""The choice of the rule that extrapolates a quantity, or of the reason why none does."""

import math
from collections.abc import Sequence
from itertools import pairwise

from ...numerics.convergence.extrapolation import extrapolate, of_a_smooth_solution
from ...numerics.convergence.limit import MESHES, Budget, Limit, Refusal, refused, spaced
from ...numerics.convergence.second_order import extrapolate_fitted
from ...numerics.linalg.settings import LOST_TO_ROUNDING
from ...numerics.margins import (
    END_SHIFT,
    EXTRAPOLATION_GAIN,
    LEAST_SIZE,
    MOST_UNSEEN,
    NEGLIGIBLE_CHANGE,
    RESOLVED_PECLET,
    Regularity,
)
from ...numerics.mesh.feature import Boundary, Feature, FeatureKind, spell_place
from ...numerics.mesh.grid import MAX_CELLS, depth_in, stretched
from ...numerics.mesh.interpolation import SMOOTH_FROM
from ...numerics.mesh.walls import Wall
from ..functionals.catalogue import kinds_by_name
from ..interface import Facts
from ..obstacles import obstacles_to_a_limit
from ..quantities import Key
from ..revisions import CLIPPED, was_clipped
from .trend import MeshResult, Trend

_OUTDATED = "from cases of an earlier release, so the uncertainty may not hold; run the job again to renew them"
_BRACKETED = "the shape has detail that is finer than the mesh, and the uncertainty includes what that can change"
_UNSOLVED = "the solver's own error is as large as the value"
_UNDERFLOW = "u has decayed below the range that can be computed"
_AT_THE_BOUNDARY = "u is largest at the boundary, or closer to it than the mesh resolves"
_IRREGULAR_BOUNDARIES = {Boundary.THIN, Boundary.BRACKETED, Boundary.BETWEEN_NODES}
_BESIDE = 1.5  # the place of a peak counts as at the boundary within so many cells


def limits_of(facts: Facts, results: Sequence[MeshResult]) -> dict[Key, Limit]:
    """The limit of each quantity that the finest mesh has. The results run from coarse to fine."""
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
    if last.unseen > MOST_UNSEEN * trend.size and (feature := _cause_of_the_unseen(trend)):
        return _unresolved(feature, trend)
    limit = (_spectral(trend) or _fitted(trend)) if trend.facts.scheme.is_fitted else _nodal(trend)
    if limit.refusal is Refusal.SHORT and trend.left_out:
        return refused(Refusal.OUTDATED, "some of its cases are of an earlier release; run the job again to renew them")
    if trend.solver_errors[-1] > MOST_UNSEEN * trend.size and limit.refusal is not Refusal.SHORT:
        unsolved = LOST_TO_ROUNDING if trend.is_a_rare_escape else _UNSOLVED
        return refused(Refusal.SOLVER, _UNDERFLOW if trend.has_underflowed else unsolved)
    if limit.refusal:
        return limit
    budget = limit.budget._replace(data=limit.budget.data + EXTRAPOLATION_GAIN * last.unseen)
    note = _BRACKETED if trend.boundaries[-1] == Boundary.BRACKETED else limit.note
    return Limit.of(limit.value + trend.origin, budget, _OUTDATED if trend.is_outdated else note)


def _obstacle(trend: Trend) -> Limit | None:
    """The refusal that applies to every quantity of the series, if there is one."""
    if obstacles := obstacles_to_a_limit(trend.facts):
        return refused(Refusal.SCHEME, f"{obstacles[0].cause} is irregular in h; use `scheme: fitted`")
    if was_clipped(trend.results[-1].measures):
        return refused(Refusal.OUTDATED, CLIPPED)
    feature, boundary = trend.feature, trend.boundaries[-1]
    if feature and (
        feature.kind in (FeatureKind.FLOW, FeatureKind.FRONT)
        or (feature.is_of_the_shape and boundary != Boundary.BRACKETED)
    ):
        return _unresolved(feature, trend)
    if trend.revision == 1 and (trend.facts.is_discontinuous or boundary == Boundary.THIN):
        return refused(Refusal.OUTDATED, "its cases are of an earlier release; run the job again to renew them")
    return None


def _is_at_the_boundary(trend: Trend) -> bool:
    """Whether the place of a peak follows the boundary from mesh to mesh."""
    if trend.key.point or trend.kind.is_irregular or len(trend.h) < MESHES:
        return False
    return all(each.distance < _BESIDE * h for each, h in zip(trend.readings[-2:], trend.h[-2:], strict=True))


def _tie(trend: Trend) -> Limit | None:
    """Refuse a quantity if a rival candidate might come first on a finer mesh.

    Both are taken to be equally uncertain.
    """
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
    coordinates = [finest[Key(name, time=key.time)] for _, name in kinds[: trend.facts.dimension]]
    places = [each.value for each in coordinates], [each.rival for each in coordinates]
    first, second = (spell_place(place, trend.facts.widths(trend.h[-1])) for place in places)
    return refused(Refusal.TIE, f"two {key.quantity}s tie within their bars, at {first} and {second}")


def _cause_of_the_unseen(trend: Trend) -> Feature | None:
    """The feature to blame for an unseen error. With a drift, far from any detail in the data, it is a layer in u."""
    if trend.key.point is None or not trend.facts.has_drift:
        return trend.feature
    place, h = complex(*trend.key.point), trend.h[-1]
    is_beside = trend.feature and abs(stretched(trend.feature.place - place, 1 / trend.facts.aspect)) < SMOOTH_FROM * h
    is_felt_everywhere = trend.integral.unseen > LEAST_SIZE * trend.u_max * trend.area
    if trend.feature and (is_beside or is_felt_everywhere):
        return trend.feature
    return Feature(FeatureKind.LAYER, place, h / 2)


def _unresolved(feature: Feature, trend: Trend) -> Limit:
    longest = max((high - low) / unit for (low, high), unit in zip(trend.facts.box, trend.facts.widths(1), strict=True))
    reason = feature.in_words(trend.facts.widths(trend.h[-1]))
    if not feature.h >= longest / MAX_CELLS:
        return refused(Refusal.UNRESOLVED, f"{reason}; no mesh that is allowed would resolve it")
    return refused(Refusal.UNRESOLVED, reason, trend.h[-1], feature.h)


def _gap(trend: Trend) -> float:
    """The distance from a quantity's place to the boundary.

    For one without a place it is half the rectangle's width, or with `fitted` infinite.
    """
    point, distance = trend.key.point, trend.readings[-1].distance
    if not (point or trend.kind.is_irregular or math.isnan(distance)):
        return distance
    if trend.facts.scheme.is_fitted:
        return distance if point else math.inf
    middle = tuple((low + high) / 2 for low, high in trend.facts.box)
    return depth_in(trend.facts.box, point or middle, trend.facts.aspect)


def _spectral(trend: Trend) -> Limit | None:
    """The limit of `spectral` between walls, if u is so smooth that it converges faster than any low order."""
    if not trend.facts.scheme.ripples or trend.feature or trend.kind.is_irregular:
        return None
    return of_a_smooth_solution(
        trend.h, [reading.value - trend.origin for reading in trend.readings], trend.solver_error
    )


def _fitted(trend: Trend) -> Limit:
    values = [reading.value - trend.origin for reading in trend.readings]
    radius = math.sqrt(trend.area / trend.facts.aspect / math.pi) if trend.facts.dimension > 1 else trend.area / 2
    has_boundary = trend.facts.has_boundary  # only its profile needs the tempering resolved, or has tables
    facts = {
        "lam": trend.facts.tempering * has_boundary,
        "size": radius,
        "gap": _gap(trend),
        "solver_error": trend.solver_error,
    }
    return extrapolate_fitted(
        trend.h,
        values,
        **facts,
        regularity=_regularity(trend),
        orders=trend.expansion.orders,
        least_change=trend.readings[-1].unseen + NEGLIGIBLE_CHANGE * trend.scale,
        has_drift=trend.has_drift,
        end_shift=END_SHIFT if trend.facts.dimension == 1 and trend.facts.operator.beta < 2 and has_boundary else 0.0,
    )


def _regularity(trend: Trend) -> Regularity:
    """The kind of scatter to expect, as the three finest meshes see the problem."""
    meshes = spaced(trend.h)[:3]
    boundaries, readings = [trend.boundaries[k] for k in meshes], [trend.readings[k] for k in meshes]
    is_swamped = any(coarse.unseen > abs(coarse.value - fine.value) for fine, coarse in pairwise(readings))
    if trend.is_irregular or is_swamped or _IRREGULAR_BOUNDARIES.intersection(boundaries):
        return Regularity.IRREGULAR
    if _is_singular_at_a_wall(trend.facts):
        return Regularity.VARYING_NOISE
    if not trend.facts.has_boundary and not (
        trend.facts.is_unbounded and trend.facts.equation.loses_walkers_to_infinity
    ):
        return Regularity.OWN_LAYER if trend.feature else Regularity.CORNERS
    # A contour is read in another way near the boundary, which changes its h² term from mesh to mesh.
    is_read_in_two_ways = trend.kind.is_irregular and any(each.distance >= 0 for each in readings[:2])
    has_known_orders = trend.facts.has_known_orders and not trend.has_drift
    if is_read_in_two_ways or not (has_known_orders or _has_resolved_layers(trend)):
        return Regularity.VARYING_NOISE if trend.facts.varying_noise else Regularity.OWN_LAYER
    if len(set(trend.facts.indices or ())) > 1:
        return Regularity.TWO_INDICES
    if Boundary.REENTRANT in boundaries[:2]:
        return Regularity.REENTRANT
    jumps_on_lines = trend.facts.dimension > 1 and not trend.facts.operator.is_simple and trend.facts.operator.beta < 2
    if trend.facts.has_shape and jumps_on_lines:
        return Regularity.GRAZING
    is_rough = trend.kind.is_irregular or trend.feature or set(boundaries) != {Boundary.SMOOTH}
    return Regularity.CORNERS if is_rough else Regularity.SMOOTH


def _is_singular_at_a_wall(facts: Facts) -> bool:
    """Whether a drift meets a mirror, where its image reverses it. With jumps, u then has a fractional power there."""
    return facts.walls is not None and facts.walls.has(Wall.REFLECTING) and facts.has_drift and facts.operator.has_jumps


def _has_resolved_layers(trend: Trend) -> bool:
    """Whether u is smooth up to the boundary, as it is for a constant diffusion on a mesh that resolves its drift."""
    facts, peclet = trend.facts, trend.results[-1].measures["peclet"]
    is_brownian = all(process.is_brownian for process in facts.operator.processes) and not facts.lacks_a_noise
    return (
        is_brownian
        and not (facts.varying_noise or facts.is_unbounded)
        and not trend.feature
        and peclet <= RESOLVED_PECLET
    )


def _nodal(trend: Trend) -> Limit:
    """Extrapolate for a scheme whose unknowns are the values at the nodes."""
    values = [reading.value - trend.origin for reading in trend.readings]
    operator, orders = trend.facts.operator, trend.expansion.orders
    order = trend.facts.scheme.order(operator)
    if trend.kind.is_a_sum:  # of the trapezoid rule on dist^{β/2}
        orders = [*orders, 1 + operator.beta / 2]
    facts = {"beta": operator.beta, "lam": trend.facts.tempering, "order": order, "gap": _gap(trend)}
    sampling = [each.unseen for each in trend.readings]
    limit = extrapolate(trend.h, values, **facts, solver_error=trend.solver_error, orders=orders, sampling=sampling)
    if math.isinf(order) and trend.key.time is not None and not limit.refusal:
        # The ripples of `spectral` die away only slowly in time, and follow no order until they have.
        spread = max(limit.budget.mesh, abs(limit.value - values[-1]))
        return Limit.of(limit.value, limit.budget._replace(mesh=spread))
    return limit
