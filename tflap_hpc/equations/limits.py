"""Which rule extrapolates a quantity, or why none does."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from ..numerics.convergence.extrapolation import Limit, extrapolate, refusal
from ..numerics.convergence.second_order import extrapolate_fitted
from ..numerics.grid import Box
from ..numerics.weights.schemes import scheme_order
from .quantities import Key, Reading


class Trend(NamedTuple):
    """A quantity over the meshes of a series, from coarse to fine, with what is known of the finest."""

    key: Key
    h: Sequence[float]
    readings: Sequence[Reading]
    noise: float  # the solver's error in a value of u
    residual: float
    scheme: str
    beta: float
    lam: float
    gamma: float
    box: Box
    has_shape: bool
    has_jumps: bool
    boundary: str  # its character, for `fitted`
    is_irregular: bool  # a little, as with a jump in the exterior data


def limit_of(trend: Trend, orders: Sequence[float] = ()) -> Limit:
    """`orders` are those that the equation adds to the steady problem's."""
    (x0, x1), (y0, y1) = trend.box
    point, is_fitted = trend.key.point, trend.scheme == "fitted"
    values = [reading.value for reading in trend.readings]
    if trend.has_shape and not is_fitted:
        return refusal("the error of a staircase boundary is irregular in h; use `scheme: fitted`")
    if trend.has_jumps:
        return refusal("the source or the initial data has a condition or a step, whose error is irregular in h")
    gap = size = min(x1 - x0, y1 - y0) / 2
    noise = trend.residual * abs(values[-1])
    if point:
        gap = (
            trend.readings[-1].distance
            if is_fitted
            else min(point[0] - x0, x1 - point[0], point[1] - y0, y1 - point[1])
        )
        noise = trend.noise
    if gap <= 0:
        return Limit(values[-1], 0.0, "outside the domain, where u " + ("is given" if values[-1] else "= 0"))
    if is_fitted:
        if trend.boundary == "thin":
            return refusal("a part of the shape is thinner than the finest mesh")
        return extrapolate_fitted(
            trend.h,
            values,
            lam=trend.lam,
            size=size,
            gap=gap if point else math.inf,
            noise=noise,
            is_reentrant=trend.boundary == "re-entrant",
            is_irregular=trend.is_irregular,
            orders=orders,
        )
    if trend.is_irregular:
        return refusal("the exterior data has a jump, whose error is irregular in h; use `scheme: fitted`")
    order = scheme_order(trend.scheme, trend.beta, trend.lam, trend.gamma)
    if trend.key.quantity == "integral":  # of the trapezoid rule on dist^{β/2}
        orders = [*orders, 1 + trend.beta / 2]
    return extrapolate(
        trend.h, values, beta=trend.beta, lam=trend.lam, order=order, gap=gap, noise=noise, orders=orders
    )
