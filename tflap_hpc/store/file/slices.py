"""A result file's tables as HDF5 holds them, which are cheap to read and to send, and the rows that they stand for."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple, cast

import numpy as np

from ...errors import TflapError
from ...job.row import HIDDEN, Row
from ...numerics.mesh.grid import Point
from ..schema import OWN, Columns
from .quantities import by_case, from_probe_columns


class Slice(NamedTuple):
    """Some stored cases with their quantities, and some pending cases."""

    path: Path
    summary: Columns
    quantities: Columns | None  # format version 1 had none
    pending: Columns
    probes: list[Point]

    def rows(self) -> list[Row]:
        summary = decoded(self.path, self.summary)
        if self.quantities is None:
            quantities = by_case(from_probe_columns(summary, self.probes))
        else:
            quantities = by_case(decoded(self.path, self.quantities))
        rows = _rows({name: column for name, column in summary.items() if column.ndim == 1})
        for row in rows:
            row["quantities"] = quantities[row["case_id"]]
        return rows

    def pending_rows(self) -> list[Row]:
        return _rows(decoded(self.path, self.pending))


def _rows(table: Columns) -> list[Row]:
    return as_rows(table, {name.removeprefix(OWN): name for name in table if name.startswith(OWN)})


def as_rows(table: Columns, own: Mapping[str, str]) -> list[Row]:
    """Convert columns to rows. `own` gives the column of each of the user's parameters."""
    rows, hidden = as_dicts(table), [name for name in own if name + HIDDEN in table]
    for row in rows:
        row["parameters"] = {name: row[column] for name, column in own.items() if not math.isnan(row[column])}
        row.update({name: row[name + HIDDEN] for name in hidden})
    return cast(list[Row], rows)


def decoded(path: Path, table: Columns) -> Columns:
    try:
        return {name: _texts(column) if column.dtype.kind in "SO" else column for name, column in table.items()}
    except UnicodeError as error:
        raise damaged(path, error) from None


def _texts(values: np.ndarray) -> np.ndarray:
    shared: dict[bytes, str] = {}  # most texts repeat, so they are kept once
    texts = [shared.get(raw) or shared.setdefault(raw, raw.decode()) for raw in values.ravel().tolist()]
    return np.array(texts, dtype=object).reshape(values.shape)


def as_dicts(table: Columns) -> list[dict[str, Any]]:
    columns = [column.tolist() for column in table.values()]
    return [dict(zip(table, values, strict=True)) for values in zip(*columns, strict=True)]


def damaged(path: Path, error: Exception) -> TflapError:
    reason = " ".join(str(error).split())[:120]
    return TflapError(f"{path} is truncated or damaged ({reason}); copy it again, or move it away and rerun")
