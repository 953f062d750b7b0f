"""Limits under the names that filters use, like probe_0, integral and eigenvalue_3."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np

from ...numerics.convergence.limit import Budget, Limit
from ..functionals.catalogue import name_of


def by_name(limits: Iterable[tuple[str, int, Limit]], has_times: bool) -> dict[str, Limit]:
    """Name each limit by its kind and number. With times, its value and its bar become arrays, in the order given."""
    found = defaultdict(list)
    for quantity, number, limit in limits:
        found[name_of(quantity, number)].append(limit)
    return {name: _along_the_times(own) if has_times else own[0] for name, own in found.items()}


def _along_the_times(limits: list[Limit]) -> Limit:
    """Join limits into one with arrays.

    It has every note once, the first refusal, and the finest mesh that any needs.
    """
    values, uncertainties, notes, refusals, meshes = zip(*limits, strict=True)
    arrays: Any = np.array([values, uncertainties])
    note = "; ".join(dict.fromkeys(filter(None, notes)))
    joined = Limit(arrays[0], arrays[1], note, next(filter(None, refusals), None), float(np.fmin.reduce(meshes)))
    return joined.with_budget(Budget(*np.array([limit.budget for limit in limits]).T))
