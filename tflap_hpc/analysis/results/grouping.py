"""Rows arranged in series, and series in groups with a title."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import TypeVar

import numpy as np

from ...job.row import Row
from ...store.schema import in_order
from .axes import axes_of, labels, varying

T = TypeVar("T")
Rows = list[Row]  # the rows of one series, from coarse to fine


def grouped(items: Iterable[T], key: Callable[[T], Hashable]) -> list[list[T]]:
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return list(groups.values())


def all_series(rows: Iterable[Row]) -> list[Rows]:
    return grouped(in_order(rows), lambda row: row["series_id"])


def groups_across(series: Sequence[Rows], *across: str, in_a_table: bool = False) -> list[tuple[str, list[Rows]]]:
    """Group the series that differ only along the axes `across`, and give each group a title."""
    firsts = [members[0] for members in series]
    axes = [axis for axis in axes_of(firsts) if axis.name not in ("h", *across)]
    differing = varying(axes, firsts)
    groups = grouped(series, lambda members: tuple(axis.order(members[0]) for axis in differing))
    named = [axis for axis in axes if axis in differing or (firsts and axis.is_named(firsts, in_a_table))]
    return [(labels(named, group[0][0]), group) for group in groups]


def spread(items: Sequence[T], most: int | None) -> list[T]:
    """Choose at most `most` items, evenly from the first to the last."""
    if not most:
        return list(items)
    return [items[k] for k in np.unique(np.linspace(0, len(items) - 1, min(most, len(items))).round().astype(int))]
