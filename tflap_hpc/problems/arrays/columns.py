"""Samples along a line, from a table: one column or row of values, or a column of x with the values beside it."""

from collections.abc import Sequence

import numpy as np

from ...errors import TflapError
from .labels import is_count
from .samples import FileKeys, Samples, axis_of, likely_fields


def along_a_line(table: np.ndarray, names: Sequence[str], options: FileKeys) -> Samples:
    """Read a 2-D array of numbers. `names` head its last columns, if it has a header."""
    names = [""] * (table.shape[1] - len(names)) + [name.strip() for name in names]
    if options.labels or (any(names) and not names[0] and table.shape[1] > 1):  # the rows' own labels
        table, names = table[:, 1:], names[1:]
    if 1 in table.shape and not options.dataset:
        return Samples(table.ravel(), (None,))
    places = [k for k, name in enumerate(names) if axis_of(name) == "x"]
    if len(places) == 1:
        x, f = table[:, places[0]], table[:, _value_column(names, places[0], options.dataset)]
    elif table.shape[1] != 2 or options.dataset:
        size = f"{table.shape[0]:,} rows of {table.shape[1]:,} numbers"
        raise TflapError(f"it has {size}; for an interval give one column of values, or two named x and f")
    elif is_count(table[:, 0]) and options.labels is None:
        fix = "add `labels: true` if it only numbers the rows, or `labels: false` if it is x"
        raise TflapError(f"its first column counts upwards, so it may be labels or x; {fix}")
    else:
        x, f = table.T
    order = np.argsort(x, kind="stable") if places else slice(None)  # an unnamed column is x only if it is in order
    return Samples(f[order], (x[order],), remarks=("a table of x and f",), is_table=True)


def _value_column(names: list[str], of_x: int, wanted: str) -> int:
    others = [name for k, name in enumerate(names) if k != of_x]
    if wanted in others or (len(likely_fields(others)) == 1 and not wanted):
        return names.index(wanted or likely_fields(others)[0])
    raise TflapError(f"set `dataset` to the name of the column of values; it has: {', '.join(others)}")
