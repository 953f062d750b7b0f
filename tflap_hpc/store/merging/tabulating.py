"""The tables of a result file. Any rank turns some rows into columns, and rank 0 joins them, one column at a time."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple, cast

import numpy as np

from ...equations.functionals.wanted import Wanted
from ...job.row import Row
from ...numerics.mesh.grid import Point
from ..file.quantities import as_tables
from ..records.packing import Packed
from ..schema import BLANK, COLUMNS, DTYPES, OWN, PARAMETERS, PROBE_COLUMNS, Columns, Derived

_LONGEST_TEXT = 400  # the most characters in a cell, since a column is as wide as its longest text
_LABELS = ("problem", "scheme", "normalization", "lambda", "beta", "gamma")


class Stretch(NamedTuple):
    """Some rows of a table."""

    size: int
    columns: dict[str, Packed[np.ndarray]]


class Tabulated(NamedTuple):
    summary: Stretch
    pending: Stretch
    quantities: Stretch
    counts: np.ndarray  # the number of quantities that each case has


def tabulated(rows: Sequence[Row], derived: Mapping[str, Derived], pending: Sequence[Row], wanted: Wanted) -> Tabulated:
    rows = [cast(Row, {**row, **derived[row["case_id"]].cells}) for row in rows]
    quantities, probe_columns, counts = as_tables(rows, derived, wanted)
    summary = _columns(rows, COLUMNS) | probe_columns
    return Tabulated(_stretch(summary), _stretch(_columns(pending, PARAMETERS)), _stretch(quantities), counts)


def _columns(rows: Sequence[Row], kinds: dict[str, type]) -> Columns:
    own = {key for row in rows for key in row["parameters"]}
    table = {key: np.array([row.get(key, BLANK[kind]) for row in rows], DTYPES[kind]) for key, kind in kinds.items()}
    return table | {OWN + key: np.array([row["parameters"].get(key, np.nan) for row in rows], float) for key in own}


def _stretch(table: Columns) -> Stretch:
    return Stretch(len(table["case_id"]), {name: Packed(_encoded(column)) for name, column in table.items()})


def _encoded(values: np.ndarray) -> np.ndarray:
    """Encode text with a fixed width.

    HDF5 never reuses the space of variable-length text, and each merge rewrites it.
    """
    if values.dtype != object:
        return values
    texts = values.ravel().tolist()
    encoded = {text: text[:_LONGEST_TEXT].encode(errors="replace") for text in set(texts)}  # most of them repeat
    return np.array(list(map(encoded.get, texts)), dtype=bytes).reshape(values.shape)


def joined(pieces: Sequence[Tabulated], probes: Sequence[Point]) -> Iterator[tuple[str, str, np.ndarray]]:
    """Yield each column with its table's name and its own, with the rows in the order of the file."""
    summary, pending, quantities, counts = zip(*(pieces or [tabulated([], {}, [], Wanted(probes))]), strict=True)
    own = sorted({name for stretch in (*summary, *pending) for name in stretch.columns if name.startswith(OWN)})
    order = _order(summary, own)
    places = np.empty_like(order)
    places[order] = np.arange(len(order))
    lines = np.argsort(np.repeat(places, np.concatenate(counts)), kind="stable")
    tables = (
        ("summary", summary, [*COLUMNS, *own, *(PROBE_COLUMNS if probes else ())], order),
        ("pending", pending, [*PARAMETERS, *own], _order(pending, own)),
        ("quantities", quantities, list(quantities[0].columns), lines),
    )
    for table, stretches, names, rows in tables:
        for name in names:
            yield table, name, _column(stretches, name)[rows]


def _order(stretches: Sequence[Stretch], own: Sequence[str]) -> np.ndarray:
    """The permutation that sorts the rows as `in_order` does."""
    keys = [_column(stretches, name) for name in (*_LABELS, *own, "series_id")] + [-_column(stretches, "h")]
    return np.lexsort([key for key in reversed(keys) if (key != key[:1]).any()] or keys[-1:])


def _column(stretches: Sequence[Stretch], name: str) -> np.ndarray:
    """Join one column from the stretches. A stretch lacks a parameter that none of its problems has."""
    filled = [stretch for stretch in stretches if stretch.size] or stretches[:1]
    return np.concatenate([own[name].opened() if name in own else np.full(size, np.nan) for size, own in filled])
