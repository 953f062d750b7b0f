"""The limit h → 0 of a point value, by Richardson extrapolation with the orders that the problem has.

A solution that behaves like dist^{β/2} at the boundary has errors inside of orders 1, 2, 2 + β/2 and
3; tempering adds h^{1+β} and h² log h; the scheme adds its own order and, if that is small, its
multiples. These orders are observed, not proved. Four meshes remove the three lowest.
"""

import math
from collections.abc import Sequence

import numpy as np

from ..grid import Array
from ..limit import MESHES, Budget, Limit, Refusal, spaced, too_coarse, too_short, unsettled

_FAST_ORDER = 2.5
_MARGIN = 1.7
_WIDEST = 0.25  # the coarsest mesh, over the shortest length that it must resolve
_SAMPLING = 0.5  # of such a bound, since the error is an average over many cells


def widest_nodal(lam: float, gap: float) -> float:
    """The finest mesh of a halving series, at most, for a point so far from the boundary to get a limit."""
    return _WIDEST / 8 * min(gap, 1 / lam if lam else math.inf)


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
    if x[-1] > _WIDEST:
        return too_coarse(Refusal.TEMPERING if lam > 1 / gap else Refusal.NEAR_BOUNDARY, h[-1], 8 * x[0] / _WIDEST)
    solver_error += 1e-14 * abs(v[0])
    steps = np.abs(np.diff(v))
    if (steps[:-1] <= steps[1:] * (x[1:-1] / x[2:]) ** _FAST_ORDER + 4 * solver_error).all() and x[1] > 1.9 * x[0]:
        # A smooth solution, with no low order to remove: the finest value is the best.
        spread = float(max(steps[0], steps[1] * (x[1] / x[2]) ** 2))
        return Limit.of(float(v[0]), Budget(spread, float(solver_error), 0.0))

    terms = _terms(x, beta, lam, order, orders)
    rules = [np.linalg.solve(terms[:k, :k], np.eye(k)[0]) for k in range(1, MESHES + 1)]
    estimates = [rule @ v[: len(rule)] for rule in rules]
    solver_error *= np.abs(rules[-1]).sum()
    irregular = _SAMPLING * np.abs(rules[-1][:-1]) @ np.array(sampling)[chosen[:-1]] if sampling else 0.0
    first, second, third = np.abs(np.diff(estimates))
    slopes = steps / np.diff(np.log(x))
    if slopes[0] > slopes[1] + solver_error or 2 * third > max(first, second) + solver_error:
        return unsettled(h[-1])
    left = np.abs(terms[MESHES:] @ rules[-1]).max() / terms[1, 0]
    # The spectral solution ripples from node to node with order 2, which no rule removes between nodes.
    share = 1.5 if math.isinf(order) else 0.2
    spread = _MARGIN * max(2 * third, share * second, left * first)
    return Limit.of(float(estimates[-1]), Budget(float(spread), float(solver_error), float(irregular)))


def _terms(x: Array, beta: float, lam: float, order: float, further: Sequence[float]) -> Array:
    orders = [0, 1, 2, 2 + beta / 2, 3]
    if lam:
        orders += [1 + beta, 2]
    orders += [p for p in further if not (lam and p == 1 + beta)]
    if order < 2:
        orders += [order, 2 * order, 3 * order, 4 * order, 1 + order]
    return powers(x, orders)


def powers(x: Array, orders: Sequence[float]) -> Array:
    """[k, mesh]: the terms of an expansion, lowest first. Equal orders stand for h^p, h^p log h, ..."""
    orders = sorted(orders)
    logs = [sum(p - q < 1e-4 for q in orders[:k]) for k, p in enumerate(orders)]
    return np.array([x**p * np.log(x / x[0]) ** n for p, n in zip(orders, logs, strict=True)])
