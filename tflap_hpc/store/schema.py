"""The layout of the result file. job/row.py has its columns, and docs/result-file.md describes them."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple, get_type_hints

import numpy as np

from ..equations.interface import Field
from ..job.row import Parameters, Row, SeriesCells
from ..numerics.grid import Point

FORMAT = "tflap-hpc"
FORMAT_VERSION = 1

MEASURES = tuple(f"{kind}_{norm}" for kind in ("error", "truncation", "difference") for norm in ("linf", "l2"))

PARAMETERS: dict[str, type] = get_type_hints(Parameters)  # also the columns of /pending
_ORDER = (
    *PARAMETERS,
    *("unknowns", "status", "message", "iterations", "residual"),
    *MEASURES,
    *(f"rate_{measure}" for measure in MEASURES),
    "difference_h",
)
_KINDS = {name: kind for name, kind in get_type_hints(Row).items() if kind in (str, int, float)}
COLUMNS: dict[str, type] = {name: _KINDS[name] for name in (*_ORDER, *_KINDS)}
# One value for each (case, probe).
PROBE_COLUMNS: dict[str, type] = {
    "probe_value": float,
    "probe_extrapolated": float,
    "probe_uncertainty": float,
    "probe_note": str,
}
CASE_ATTRIBUTES = ("problem", "scheme", "normalization", "constant", "beta", "lambda", "gamma", "h")
BLANK: dict[type, Any] = {str: "", float: math.nan, int: 0}


class Record(NamedTuple):
    """A finished case: its row, and the fields that are kept."""

    row: Row
    fields: dict[str, Field]


class Derived(NamedTuple):
    """What a case gains from its series."""

    cells: SeriesCells
    probes: list[tuple[float, float, float, str]]  # for each probe: value, limit, uncertainty and note


# From the rows of a series, coarse to fine, the probes, and a function that reads a case's array by name.
Derive = Callable[[Sequence[Row], Sequence[Point], Callable[[str, str], np.ndarray]], dict[str, Derived]]


def completeness(row: Row) -> tuple[int, int]:
    """Orders two records of one case; the merge keeps the greater."""
    return ("failed", "not_converged", "converged").index(row["status"]), row["has_solution"]


def in_order(rows: Iterable[Row]) -> list[Row]:
    """The file's order, which depends on neither the job's nor the ranks'. A series runs coarse to fine."""

    def key(row: Row) -> tuple[Any, ...]:
        gamma = 0.0 if math.isnan(row["gamma"]) else row["gamma"]
        labels = row["problem"], row["scheme"], row["normalization"]
        return *labels, row["lambda"], row["beta"], gamma, row["series_id"], -row["h"]

    return sorted(rows, key=key)
