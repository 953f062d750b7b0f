"""The limit h → 0 of a point value, by Richardson extrapolation with the orders that the problem has.

A solution that behaves like dist^{β/2} at the boundary has errors inside of orders 1, 2, 2 + β/2 and
3; tempering adds h^{1+β} and h² log h; the scheme adds its own order and, if that is small, its
multiples. These orders are observed, not proved. Four meshes remove the three lowest.
"""

import math
from bisect import bisect_right
from collections.abc import Sequence

import numpy as np

from ..arrays import Array
from ..margins import RICHARDSON_MARGIN, SAMPLING_SHARE, SMOOTH_ORDER, SPECTRAL_ORDER, WIDEST_MESH
from .limit import MESHES, Budget, Limit, Refusal, spaced, too_coarse, too_short, unsettled

_IDENTITY = np.eye(MESHES)
_LEADING = np.maximum.outer(range(MESHES), range(MESHES)) <= np.arange(MESHES)[:, None, None]
"""Masks of the leading blocks of a matrix, one for each size."""


def widest_nodal(lam: float, gap: float) -> float:
    """The widest that the finest of four halving meshes may be, for a point at the distance `gap` from the boundary."""
    return WIDEST_MESH / 8 * min(gap, 1 / lam if lam else math.inf)


def extrapolate(
    h: Sequence[float],
    values: Sequence[float],
    *,
    beta: float,
    lam: float,
    order: float,
    gap: float,
    solver_error: float,
    orders: Sequence[float] = (),
    sampling: Sequence[float] = (),
) -> Limit:
    """The limit of `values`, given from coarse to fine.

    order: the scheme's, on smooth solutions.  gap: from the point to the boundary.  solver_error: in each value.
    orders: further ones that the quantity has.  sampling: for each mesh, a bound on the error from data that it does
    not resolve, which follows no order.

    The uncertainty is twice the last Richardson correction. That can vanish by chance, so it is never
    taken below a share of the correction before, nor below what the rule would leave of a further
    term as strong as the leading one. benchmarks/probes.py measures how well it covers the true error.
    """
    chosen = spaced(h)
    if len(chosen) < MESHES:
        return too_short(h)
    # The finest first, in units of the shortest length that a mesh must resolve.
    x, v = np.array(h)[chosen] * max(1 / gap, lam), np.array(values)[chosen]
    if x[-1] > WIDEST_MESH:
        return too_coarse(Refusal.TEMPERING if lam > 1 / gap else Refusal.NEAR_BOUNDARY, h[-1], 8 * x[0] / WIDEST_MESH)
    solver_error += 1e-14 * abs(v[0])
    steps = np.abs(v[1:] - v[:-1])
    if (steps[:-1] <= steps[1:] * (x[1:-1] / x[2:]) ** SMOOTH_ORDER + 4 * solver_error).all() and x[1] > 1.9 * x[0]:
        # A smooth solution, with no low order to remove: the finest value is the best.
        spread = float(max(steps[0], steps[1] * (x[1] / x[2]) ** 2))
        return Limit.of(float(v[0]), Budget(spread, float(solver_error), 0.0))

    terms = _terms(x, beta, lam, order, orders)
    rules = np.linalg.inv(np.where(_LEADING, terms[:MESHES], _IDENTITY))[:, :, 0]  # on the 1, 2, 3 and 4 finest meshes
    estimates = rules @ v
    solver_error *= np.abs(rules[-1]).sum()
    irregular = SAMPLING_SHARE * np.abs(rules[-1][:-1]) @ np.array(sampling)[chosen[:-1]] if sampling else 0.0
    first, second, third = np.abs(estimates[1:] - estimates[:-1])
    slopes = steps / np.log(x[1:] / x[:-1])
    if slopes[0] > slopes[1] + solver_error or 2 * third > max(first, second) + solver_error:
        return unsettled(h[-1])
    left = np.abs(terms[MESHES:] @ rules[-1]).max() / terms[1, 0]
    # The spectral solution ripples from node to node with order 2, which no rule removes between nodes.
    share = 1.5 if math.isinf(order) else 0.2
    spread = RICHARDSON_MARGIN * max(2 * third, share * second, left * first)
    return Limit.of(float(estimates[-1]), Budget(float(spread), float(solver_error), float(irregular)))


def of_a_smooth_solution(h: Sequence[float], values: Sequence[float], solver_error: float) -> Limit | None:
    """The finest value, with the last change as its bar, or None unless the changes fall far faster than h²."""
    if len(chosen := spaced(h)) < MESHES:
        return None
    x, v = np.array(h)[chosen], np.array(values)[chosen]
    (last, before, first), noise = np.abs(np.diff(v)), solver_error + 1e-14 * abs(v[0])
    foreseen = before * (x[1] / x[2]) ** SPECTRAL_ORDER  # the last change may be small by chance
    if last > foreseen + 2 * noise or before > first * (x[2] / x[3]) ** SMOOTH_ORDER + 2 * noise or x[1] < 1.9 * x[0]:
        return None
    return Limit.of(float(v[0]), Budget(float(max(last, foreseen)), float(noise), 0.0))


def _terms(x: Array, beta: float, lam: float, order: float, further: Sequence[float]) -> Array:
    """The terms of the error's expansion at the mesh widths x, for this problem and scheme."""
    orders = [0, 1, 2, 2 + beta / 2, 3]
    if lam:
        orders += [1 + beta, 2]
    orders += [p for p in further if not (lam and p == 1 + beta)]
    if order < 2:
        orders += [order, 2 * order, 3 * order, 4 * order, 1 + order]
    return powers(x, orders)


def powers(x: Array, orders: Sequence[float]) -> Array:
    """The terms [k, mesh] of an expansion in x, lowest first. Equal orders stand for h^p, h^p log h, and so on."""
    orders = sorted(orders)
    logs = [k - bisect_right(orders, p - 1e-4) for k, p in enumerate(orders)]
    return x ** np.array(orders)[:, None] * np.log(x / x[0]) ** np.array(logs)[:, None]
