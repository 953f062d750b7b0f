"""A check of a solution in time against the maximum principle.

Without a source, u stays between the least and the greatest of 0, its initial value and the exterior data. `fitted`
breaks that at times so early that the layer at the boundary is thinner than a cell, since it takes u to have its
settled profile there.
"""

import math

import numpy as np

from ...numerics.arrays import Array
from ...numerics.mesh.axis import Interval
from ...numerics.mesh.boxes import Boxes
from ...problems.formulas.enclosure import enclose
from ...problems.formulas.expression import Expression
from ...text import exact
from ..interface import Case

_TOLERATED = 1e-3  # u may leave the range of its data by this share of its size
_FAR = 1e6  # the exterior data is bounded out to so many times the size of the rectangle


def overshoot(case: Case, times: Array, history: Array, initial: Interval, source: Interval) -> str:
    """A warning if u leaves the range that its data allows, or else nothing. The data is given by its ranges."""
    exterior = _range_of_the_exterior(case)
    low, high = min(0, initial[0], exterior[0]), max(0, initial[1], exterior[1])
    if case.problem.terms.is_forward and not case.problem.terms.is_symmetric:  # a density may pile up
        low, high = -math.inf if min(low, source[0]) < 0 else 0, math.inf if max(high, source[1]) > 0 else 0
    for t, u in zip(times.tolist(), history, strict=True):
        least, most = low + t * min(0, source[0]), high + t * max(0, source[1])
        excess = np.maximum(least - u, u - most)
        node = excess.argmax()
        if t and excess.flat[node] > _TOLERATED * np.abs(u).max():
            place = f"near {case.grid.spell_node(node, 6)} at t = {exact(t)}"
            return (
                f"a layer in u is not resolved: u is {u.flat[node]:.3g} {place}, beyond the range of its data, "
                "so the field and its peak are wrong there; use a smaller h, or a later time"
            )
    return ""


def _range_of_the_exterior(case: Case) -> Interval:
    """Bounds on the exterior data, which are infinite for a program's function."""
    data, operator = case.problem.exterior, case.series.operator
    if not isinstance(data, Expression):
        return (0.0, 0.0) if data is None else (-math.inf, math.inf)
    ends = (np.array([end]) for a, b in case.grid.in_the_plane.box for end in (a - _FAR * (b - a), b + _FAR * (b - a)))
    bounds = enclose(data, Boxes(*ends), beta=operator.beta, lam=operator.lam)
    return float(np.min(bounds.low)), float(np.max(bounds.high))
