"""The limit h → 0 for the `fitted` scheme, whose error is C h² and then partly irregular in h.

Further Richardson steps would amplify the irregular part, so one is taken, on each pair of meshes. The
uncertainty is the largest of three bounds on what that step leaves:

- The scatter. Each mesh is taken to be off at random, by an amount that shrinks like h^q. The changes between
  the estimates measure that amount, and a margin allows for their being small by chance.
- The trend. If the changes keep their sign, they are summed as a geometric series, with the order that they show.
- A floor in proportion to the h² term, for a series that looks cleaner than any boundary allows.

A coarsest mesh that is far off inflates the first two. So if the three finest of a regular series converge with second
order, the bar is at most a share of their last change.

numerics/margins.py has the constants.
"""

import math
from collections.abc import Sequence

import numpy as np

from .. import margins
from ..arrays import Array
from ..mesh.interpolation import SMOOTH_FROM
from .extrapolation import powers
from .limit import MESHES, Budget, Limit, Refusal, spaced, too_coarse, too_short, unsettled

# The cells of the second finest mesh that must lie between a probe and the boundary. A drift needs more, so that a
# layer at the probe is seen.
_LEAST_GAP, _LEAST_GAP_WITH_A_DRIFT = 1, SMOOTH_FROM / 2
_ORDERS = np.arange(0.45, 4, 0.1)  # the orders that a series may be found to have
_CORNER_NOTE = "a re-entrant corner lowers the order, so the uncertainty is wider"


def widest_fitted(lam: float, gap: float) -> float:
    """The widest that the finest of four halving meshes may be, for a point at the distance `gap` from the boundary."""
    return min(gap / _LEAST_GAP_WITH_A_DRIFT, margins.MOST_TEMPERING / lam if lam else math.inf) / 2


def extrapolate_fitted(
    h: Sequence[float],
    values: Sequence[float],
    *,
    lam: float,
    size: float,
    gap: float,
    solver_error: float,
    regularity: margins.Regularity = margins.Regularity.SMOOTH,
    orders: Sequence[float] = (),
    least_change: float = 0.0,
    has_drift: bool = False,
    end_shift: float = 0.0,
) -> Limit:
    """The limit of `values`, given from coarse to fine.

    size: the domain's radius.  gap: from the point to the boundary.  solver_error: in each value.
    orders: at most one that the quantity has besides 2.  least_change: below which changes need not shrink.
    end_shift: the cells by which the scheme may misplace the boundary.
    """
    chosen = spaced(h)
    if len(chosen) < MESHES:
        return too_short(h)
    excesses = {
        Refusal.NEAR_BOUNDARY: (_LEAST_GAP_WITH_A_DRIFT if has_drift else _LEAST_GAP) * h[chosen[1]] / gap,
        Refusal.TEMPERING: lam * h[chosen[1]] / margins.MOST_TEMPERING,
    }
    cause = max(excesses, key=excesses.__getitem__)
    if excesses[cause] > 1 + 1e-9:
        halved = excesses[cause] * 2 * h[-1] / h[chosen[1]]  # what the second finest of a halving series would be
        return too_coarse(cause, h[-1], halved)
    x, v = np.array(h)[chosen] / size, np.array(values)[chosen]
    tables = (1e-14 + margins.PROFILE_TABLE_ERROR * lam * h[-1] + end_shift * h[-1] / min(size, gap)) * abs(v[0])
    noise = solver_error + tables
    if gap < SMOOTH_FROM * h[chosen[1]]:  # the two finest meshes read the probe in different ways
        regularity = margins.Regularity.IRREGULAR
    steps, scatter = np.abs(np.diff(v)), regularity.value

    plain = _rules(x, [0, 2])
    rules = _rules(x, [0, 2, *orders]) if orders else plain
    value, amplified = float(rules[0] @ v), float(np.abs(plain[0]).sum())
    term = max(abs(plain[0] @ v - v[0]), margins.LEAST_SECOND_ORDER_TERM * abs(v[0]) * x[0] ** 2 * max(1, size / gap))
    floor = margins.FLOOR_SHARE * math.sqrt(x[0]) * term * amplified / (5 / 3) * (1 + len(orders))
    slopes = steps / np.diff(np.log(x))
    is_growing = (
        slopes[0] > slopes[1:].max()
        and steps[0] > margins.LEAST_SECOND_ORDER_TERM * abs(v[0]) * x[0] ** 2 + noise + least_change
    )
    if is_growing and regularity not in (margins.Regularity.REENTRANT, margins.Regularity.IRREGULAR):
        return unsettled(h[-1])
    if _is_below_the_least_order(x, v) and steps[0] > noise + least_change:
        return unsettled(h[-1])
    spread = max(
        floor,
        scatter.margin * _scatter(rules, x**scatter.order, v),
        scatter.of_the_steps * float((steps * x[0] / x[:-1] / [1, 2, 4]).max()),
        abs(value - plain[0] @ v),
    )
    order, rest = _trend(plain, x, v)
    if abs(rest) > noise:
        spread = max(spread, margins.TREND_MARGIN * abs(plain[0] @ v + rest - value))
    if has_drift:  # its blend changes with h, and so does the h² term, which a short range of meshes can hide
        spread *= max(1, 2 ** (MESHES - 1) * x[0] / x[-1])
    if regularity is not margins.Regularity.IRREGULAR and np.allclose(x[1:], 2 * x[:-1]) and _is_of_second_order(v):
        spread = min(spread, max(floor, margins.LAST_CHANGE_SHARE * steps[0]))
    weight = amplified * (1 + len(orders))
    budget = Budget(float(spread + weight * tables), weight * solver_error, 0.0)
    if regularity is not margins.Regularity.REENTRANT:
        return Limit.of(value, budget)
    # A corner that is a node of every mesh adds a regular term, of an order between 1 and 2.
    return Limit.of(value + rest if order > 1 and not orders else value, budget, _CORNER_NOTE)


def _rules(x: Array, orders: list[float]) -> Array:
    """The Richardson weights [k, mesh] that remove these orders from each run of meshes, with the finest run first."""
    terms, count = powers(x, orders), len(orders)
    rules = np.zeros((len(x) - count + 1, len(x)))
    for first, rule in enumerate(rules):
        run = slice(first, first + count)
        rule[run] = np.linalg.solve(terms[:, run], np.eye(count)[0])
    return rules


def _scatter(rules: Array, sizes: Array, v: Array) -> float:
    """The first rule's standard error, if each mesh is off at random in proportion to its entry in `sizes`."""
    changes = np.diff(rules, axis=0)
    amounts = np.abs(changes @ v) / np.linalg.norm(changes * sizes, axis=1)
    return float(max(amounts[0], margins.COARSER_CHANGE_WEIGHT * amounts[-1]) * np.linalg.norm(rules[0] * sizes))


def _trend(rules: Array, x: Array, v: Array) -> tuple[float, float]:
    """The order that the changes between the estimates show, and the sum of the changes that are still to come."""
    changes = np.diff(rules, axis=0)
    later, earlier = changes @ v
    if later * earlier <= 0:
        return math.inf, 0.0
    of_powers = changes @ x[:, None] ** _ORDERS
    log_ratios = np.log(np.abs(of_powers[1] / of_powers[0]))  # these rise with the order
    order = float(np.interp(math.log(earlier / later), log_ratios, _ORDERS))
    return order, float(-later * (rules[0] @ x**order) / (changes[0] @ x**order))


def _is_of_second_order(v: Array) -> bool:
    last, before, first = np.diff(v)
    low, high = margins.SECOND_ORDER_RATIOS
    return bool(low * last**2 < before * last < high * last**2 and abs(first) > low * abs(before))


def _is_below_the_least_order(x: Array, v: Array) -> bool:
    """Whether the values converge so slowly that the rest of the series cannot be summed from four meshes.

    They do where the noise vanishes at the boundary, and beside a wall of no width that the jumps hardly ever hit.
    """
    slopes = np.diff(v) / np.diff(x ** _ORDERS[0])
    return bool(np.all(slopes[:-1] * np.sign(slopes[1:]) > np.abs(slopes[1:])))
