"""Rows arranged in series and groups, with their names and the orders that theory expects."""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import TypeVar

import numpy as np

from ..job.row import Row, cells
from ..numerics.weights.schemes import scheme_order
from ..store.schema import in_order
from .axes import axes_of, varying

T = TypeVar("T")
Series = list[Row]  # coarse to fine


def grouped(items: Iterable[T], key: Callable[[T], Hashable]) -> list[list[T]]:
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return list(groups.values())


def all_series(rows: Iterable[Row]) -> list[Series]:
    return grouped(in_order(rows), lambda row: row["series_id"])


def groups_across(series: Sequence[Series], *across: str) -> list[tuple[str, list[Series]]]:
    """Series that differ only along the axes `across`, each group with a title."""
    firsts = [members[0] for members in series]
    axes = [axis for axis in axes_of(firsts) if axis.name not in ("h", *across)]
    differing = varying(axes, firsts)
    groups = grouped(series, lambda members: tuple(axis.order(members[0]) for axis in differing))
    named = [axis for axis in axes if axis in differing or (firsts and axis.is_named(firsts))]
    return [(", ".join(filter(None, (axis.label(group[0][0]) for axis in named))), group) for group in groups]


def spread(items: Sequence[T], most: int) -> list[T]:
    """At most `most` items, evenly from the first to the last."""
    return [items[k] for k in np.unique(np.linspace(0, len(items) - 1, min(most, len(items))).round().astype(int))]


def value(row: Row, column: str) -> float:
    """NaN unless the case converged."""
    return cells(row)[column] if row["status"] == "converged" else math.nan


def natural_measure(series: Iterable[Series]) -> str:
    """The error where the exact solution is known, else the difference between meshes; else nothing."""
    rows = [row for members in series for row in members]
    return next((kind for kind in ("error", "difference") if any(value(row, f"{kind}_l2") >= 0 for row in rows)), "")


def expected_order(row: Row, column: str) -> float:
    """The asymptotic order of a measure, for the built-in problems; NaN where none is known.

    The paper proves 2 - β for the bilinear scheme and observes the higher orders at γ = 2. The exit
    time behaves like dist^{β/2}, which limits the maximum norm to β/2 and the L2 norm to (1 + β)/2.
    """
    beta = row["beta"]
    order = scheme_order(row["scheme"], beta, row["lambda"], row["gamma"])
    if row["scheme"] == "fitted":  # the corners decide
        return math.nan
    if row["problem"] == "exit_time":
        return min(order, beta / 2 if column.endswith("linf") else min(1, (1 + beta) / 2))
    # Next to the boundary, the bump (1-x²)^p lets the truncation error fall only like h^{p-β}.
    power = {"bump2": 2, "bump3": 3}.get(row["problem"])
    if power is None or math.isinf(order):
        return math.nan
    if column.startswith("truncation"):
        return min(order, power - beta + 0.5 * column.endswith("l2"))
    return order if power == 3 or order < 2 - beta / 2 else math.nan
