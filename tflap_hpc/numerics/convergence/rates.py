"""Observed orders of convergence."""

import math
from collections.abc import Sequence


def rate(coarse_error: float, fine_error: float, coarse_h: float, fine_h: float) -> float:
    """The order p in error = C h^p, from two meshes."""
    if not (coarse_error > 0 and fine_error > 0):
        return math.nan
    return math.log(coarse_error / fine_error) / math.log(coarse_h / fine_h)


def difference_rate(first: float, second: float, h: Sequence[float]) -> float:
    """The order p for which two differences are in the ratio (h[0]^p - h[1]^p) : (h[1]^p - h[2]^p). h must decrease."""
    a, b = math.log(h[0] / h[1]), math.log(h[1] / h[2])
    if abs(a - b) < 1e-12 or not (first > 0 and second > 0):
        return rate(first, second, h[1], h[2])

    def too_large(p: float) -> bool:
        return (math.expm1(p * a) / -math.expm1(-p * b) if p else a / b) > first / second

    low, high = -30.0, 30.0
    if too_large(low) or not too_large(high):
        return math.nan
    for _ in range(56):
        middle = (low + high) / 2
        low, high = (low, middle) if too_large(middle) else (middle, high)
    return low
