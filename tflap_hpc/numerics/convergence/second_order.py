"""The limit h → 0 for the `fitted` scheme, whose error is C h² and then partly irregular in h.

What follows h² depends on how the boundary happens to cut the mesh, and is about h^2.5. Further
Richardson steps would amplify it, so one is taken, on each pair of meshes, and the spread of the results
is the uncertainty. A re-entrant corner adds a regular term of an order between 1 and 2, which is fitted.
The shares below were chosen on benchmarks/shapes.py, which measures how well they cover the true error.
"""

import math
from collections.abc import Sequence

import numpy as np

from ..grid import Array
from .extrapolation import TOO_COARSE, TOO_SHORT, Limit, powers, refusal, spaced

_LEAST_GAP = 6  # cells of the second finest mesh, between a probe and the boundary
_MOST_TEMPERING = 0.25  # λh on that mesh
_EARLIER = 0.12  # of the change between the two coarser estimates
_IRREGULAR = 0.15  # of the h² term, times √(h / size)
_AT_A_CORNER = "a re-entrant corner lowers the order, so the uncertainty is wider"


def extrapolate_fitted(
    h: Sequence[float],
    values: Sequence[float],
    *,
    lam: float,
    size: float,
    gap: float,
    noise: float,
    is_reentrant: bool = False,
    is_irregular: bool = False,
    orders: Sequence[float] = (),
) -> Limit:
    """The limit of `values`, given from coarse to fine.

    size: half the width of the domain.  gap: from the point to the boundary.  noise: the solver's error in a value.
    orders: at most one that the quantity has besides 2.
    """
    if not (chosen := spaced(h)):
        return refusal(TOO_SHORT)
    x, v = np.array(h)[chosen] / size, np.array(values)[chosen]
    noise += 1e-14 * abs(v[0])
    steps = np.abs(np.diff(v))
    is_growing = steps[0] > steps[1:].max() + noise and not is_irregular
    if _LEAST_GAP * h[chosen[1]] > gap or lam * h[chosen[1]] > _MOST_TEMPERING or is_growing:
        return refusal(TOO_COARSE)
    plain = _estimates(x, v, [0, 2])
    estimates = _estimates(x, v, [0, 2, *orders]) if orders else plain
    changes = np.diff(estimates)
    amplified = 1 + 2 / ((x[1] / x[0]) ** 2 - 1)
    irregular = _IRREGULAR * math.sqrt(x[0]) * abs(plain[0] - v[0]) * amplified / (5 / 3)
    earlier = abs(estimates[0] - plain[0]) if orders else _EARLIER * abs(changes[1])
    spread = max(abs(changes[0]), earlier, irregular * (1 + len(orders)))
    spread += noise * amplified * (1 + len(orders))
    if is_irregular:  # then not even the h² term can be relied on
        spread = max(spread, steps[0], steps[1] * x[0] / x[1] / 2, steps[2] * x[0] / x[2] / 4)
    if not is_reentrant:
        return Limit(float(estimates[0]), float(spread))
    ratio = x[1] / x[0]
    before = plain[2] - plain[1]
    # The factor by which the corner's term shrinks from mesh to mesh.
    shrinks = np.clip(before / changes[0], ratio, ratio**2) if changes[0] and not orders else ratio**1.5
    correction = -changes[0] / (shrinks - 1)
    return Limit(
        float(estimates[0] + correction), float(max(spread, abs(correction), 2 * _EARLIER * abs(before))), _AT_A_CORNER
    )


def _estimates(x: Array, v: Array, orders: list[float]) -> Array:
    """From each run of as many meshes as there are terms, the finest first."""
    terms, count = powers(x, orders), len(orders)
    runs = (slice(first, first + count) for first in range(len(x) - count + 1))
    return np.array([np.linalg.solve(terms[:, run], np.eye(count)[0]) @ v[run] for run in runs])
