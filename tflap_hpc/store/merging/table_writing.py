"""The writing of new tables in place of the old ones, around whatever the user added to them."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import h5py
import numpy as np

from ..file.tables import KEYS, KINDS, Layout, found_table, group_at, names_in
from ..schema import Columns
from .additions import Additions, Attributes, attributes_of, has_link, put_attributes
from .datasets import put_dataset


class _Cleared(NamedTuple):
    """A table without tflap's columns."""

    group: h5py.Group
    added_columns: set[str]
    keys: Columns  # the columns that identify its old rows, if it has added columns
    attributes: dict[str, Attributes]  # those that the user added to tflap's columns


def replace_tables(
    file: h5py.File, old: Layout | None, columns: Iterable[tuple[str, str, np.ndarray]], additions: Additions
) -> None:
    """Replace the tables. The old columns are all deleted first, so that HDF5 uses their space again."""
    tables = {name: _cleared(file, name, old, additions) for name in KINDS}
    for table, name, values in columns:
        group, added_columns, _, attributes = tables[table]
        if has_link(group, name):
            added_columns.discard(name)
            additions.move_aside(group, name, "has the name of a column that tflap needs")
        _put_column(group, name, values)
        if name in attributes:
            put_attributes(group[name], attributes[name])
    for group, added_columns, keys, _ in tables.values():
        if all(_are_equal(before, group[name][()]) for name, before in keys.items()):
            continue
        for name in sorted(added_columns):
            holder = additions.move_aside(group, name, "has a value for each row, and the rows have changed")
            for key in [key for key in keys if not has_link(holder, key)]:
                _put_column(holder, key, keys[key])


def _cleared(file: h5py.File, name: str, layout: Layout | None, additions: Additions) -> _Cleared:
    if layout is None or not group_at(file, name):
        return _Cleared(additions.group(file, name), set(), {}, {})
    group, old = file[name], found_table(file, name, layout)
    if old.fault:
        additions.move_aside(file, name, f"cannot be used, since {old.fault}")
        return _Cleared(file.create_group(name), set(), {}, {})
    added = {each for each in names_in(group) if each not in old.datasets and _has_rows(group.get(each), old.size)}
    keys = {key: old.datasets[key][()] for key in KEYS[name]} if added else {}
    attributes: dict[str, Attributes] = {}
    for column in list(old.datasets):
        dataset = old.datasets.pop(column)
        found = None if dataset.is_scale or "DIMENSION_LIST" in dataset.attrs else attributes_of(dataset)
        if found is None:
            additions.move_aside(group, column, "was changed, and every merge writes it anew")
        else:
            attributes |= {column: found} if found else {}
            del group[column]
    return _Cleared(group, added, keys, attributes)


def _has_rows(member: Any, count: int) -> bool:
    return isinstance(member, h5py.Dataset) and bool(member.shape) and len(member) == count


def _are_equal(a: np.ndarray, b: np.ndarray) -> bool:
    return np.array_equal(a, b, equal_nan=a.dtype.kind == "f")


def _put_column(group: h5py.Group, name: str, values: np.ndarray) -> None:
    options: dict[str, Any] = {}
    if values.dtype.kind == "S":
        values = values.view(h5py.string_dtype(length=values.itemsize))
        options = {"compression": "gzip", "compression_opts": 1} if values.nbytes > 2**14 else {}
    if not values.size:  # h5repack 1.10 cannot compress an empty dataset unless it may grow
        options = {"maxshape": (None,) * values.ndim}
    if options:
        group.create_dataset(name, data=values, **options)
    else:
        put_dataset(group.id, name, values)
