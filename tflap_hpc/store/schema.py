"""The layout of the result file. job/row.py has its columns, and docs/result-file.md describes them."""

import math
from collections.abc import Callable, Container, Iterable, Sequence
from typing import Any, NamedTuple, get_type_hints

import numpy as np

from ..equations.answer import Field, Status
from ..equations.functionals.wanted import Wanted
from ..equations.quantities import Key, Quantities
from ..job.row import AXES, Parameters, Row, fields_of, is_converged, is_refined, kept_of, tolerance_of
from ..numerics.convergence.limit import Budget, Limit
from ..problems.terms.catalogue import latest_format_version, term_columns

FORMAT = "tflap-hpc"
FORMAT_VERSION = max(10, latest_format_version())
LABELS = "job_labels"  # the attribute of the file that holds the user's labels, as JSON
MERGED_AT = "merged_at_ns"  # a merge gives the file this time of modification, so any other shows an edit or a copy

MEASURES = tuple(f"{kind}_{norm}" for kind in ("error", "truncation", "difference") for norm in ("linf", "l2"))
BUDGET_COLUMNS = tuple(f"uncertainty_{part}" for part in Budget._fields)

# The columns that each format version added, with their values in older files. They come last, so that the others
# keep their places. The terms of the operator name their own.
_ADDED: dict[int, dict[str, Any]] = {
    2: {"equation": "steady", "exterior": "", "boundary": ""},
    3: {
        **{"unresolved": "", "unresolved_x": math.nan, "unresolved_y": math.nan, "unresolved_h": math.nan},
        **{"has_unseen": 0, "method_revision": 1},
        **{"unseen_error": 0.0, "refusal": "", "needed_h": math.nan},  # of /quantities
    },
    4: {
        **{"accuracy_asked": math.nan, "accuracy_reached": math.nan, "accuracy_status": "", "accuracy_note": ""},
        "has_arrays": 1,
        "largest_u": math.nan,  # of /quantities
    },
    6: {
        "tolerance": math.nan,
        **dict.fromkeys(("solver_error", "largest_error", *BUDGET_COLUMNS), math.nan),  # of /quantities
    },
    7: {"aspect": 1.0},
    8: {"derived_fields": "", "lead": math.nan, "rival": math.nan, "argument": ""},  # all but the first of /quantities
    9: {
        **{"u_meaning": "", "dimension": 2, "walls": "", "tail_power": 0.0, "peclet": math.nan},
        "mean_u": math.nan,  # of /quantities
    },
    10: {"stability": "", "growth_rate": math.nan},
}
_OF_THE_TERMS = term_columns()
SAME_AS = {column.name: column.same_as for column in _OF_THE_TERMS if column.same_as}  # in files that lack them


def added_since(version: int) -> dict[str, Any]:
    """The columns that came after a format version, with their values in files of that version."""
    added = {name: value for since, columns in _ADDED.items() if since > version for name, value in columns.items()}
    return added | {name: default for name, default, since, _ in _OF_THE_TERMS if since > version}


def upgrade(rows: list[Any], version: int, columns: Container[str]) -> list[Row]:
    """Add to rows of an older format version, in place, those of the columns that came after it."""
    if version < FORMAT_VERSION:
        added = {name: value for name, value in added_since(version).items() if name in columns}
        for row in rows:
            row.update(added)
            row.update({name: row[other] for name, other in SAME_AS.items() if name in added})
            row.setdefault("parameters", {})
    return rows


OWN = "parameter_"  # begins the name of a column that holds a parameter of the user's
_TERM_KINDS = {column.name: type(column.default) for column in _OF_THE_TERMS}
# Also the columns of /pending.
PARAMETERS: dict[str, type] = {name: kind for name, kind in get_type_hints(Parameters).items() if name != "parameters"}
PARAMETERS |= _TERM_KINDS
_ORDER = (
    *(name for name in PARAMETERS if name not in added_since(1)),
    *("unknowns", "status", "message", "iterations", "residual"),
    *MEASURES,
    *(f"rate_{measure}" for measure in MEASURES),
    "difference_h",
)
_KINDS = {name: kind for name, kind in get_type_hints(Row).items() if kind in (str, int, float)} | _TERM_KINDS
COLUMNS: dict[str, type] = {
    name: _KINDS[name]
    for name in (
        *_ORDER,
        *(name for version in range(1, FORMAT_VERSION + 1) for name in _KINDS if name not in added_since(version)),
    )
}
# One value for each (case, probe).
PROBE_COLUMNS: dict[str, type] = {
    "probe_value": float,
    "probe_extrapolated": float,
    "probe_uncertainty": float,
    "probe_note": str,
}
QUANTITY_COLUMNS: dict[str, type] = {
    **{"case_id": str, "quantity": str, "index": int},
    **dict.fromkeys(("x", "y", "time", "value", "extrapolated", "uncertainty"), float),
    **{"note": str, "distance": float, "unseen_error": float, "refusal": str, "needed_h": float, "largest_u": float},
    **dict.fromkeys(("solver_error", "largest_error", *BUDGET_COLUMNS, "lead", "rival"), float),
    "argument": str,
    "mean_u": float,
}
CASE_ATTRIBUTES = (*AXES[:3], "constant", *AXES[3:])
_FROM_WORST = tuple(map(str, Status))
BLANK: dict[type, Any] = {str: "", float: math.nan, int: 0}
DTYPES: dict[type, Any] = {str: object, float: np.float64, int: np.int64}

# By case id, the cells that a stored case gains, such as a later revision or a verdict, and its `series_id`.
Amendments = dict[str, dict[str, Any]]
Columns = dict[str, np.ndarray]


class Record(NamedTuple):
    """A finished case: its row, and the fields that are kept."""

    row: Row
    fields: dict[str, Field]


class Derived(NamedTuple):
    """The columns and quantities that a case gains from its series."""

    cells: dict[str, Any]  # those of SeriesCells, and others that it changes
    quantities: Quantities
    limits: dict[Key, Limit]  # for the quantities that no finer converged case has


class AlteredSolution(Exception):
    """The user has put something else in place of one of a case's arrays."""


# From the rows of a series, coarse to fine, what is wanted of them, and a function that reads a case's array by name.
Derive = Callable[[Sequence[Row], Wanted, Callable[[str, str], np.ndarray]], dict[str, Derived]]


def completeness(row: Row) -> tuple[int, int, float, int, int]:
    """The rank of a record among those of its case, of which the merge keeps the highest.

    The first three numbers say how it was solved, and the others how much was kept.
    """
    status = _FROM_WORST.index(row["status"])
    return status, row["method_revision"], -tolerance_of(row), kept_of(row), len(fields_of(row))


def superseded(rows: Sequence[Row]) -> list[Row]:
    """The rows of a series whose solutions the merge drops, since refinement keeps only its finest."""
    if not is_refined(rows[0]):
        return []
    return [row for row in rows if is_converged(row) and row["has_solution"]][:-1]


def in_order(rows: Iterable[Row]) -> list[Row]:
    """Sort rows as the file holds them, which depends on neither the job nor the ranks.

    A series runs coarse to fine.
    """

    def key(row: Row) -> tuple[Any, ...]:
        gamma = 0.0 if math.isnan(row["gamma"]) else row["gamma"]
        labels, operator = (row["problem"], row["scheme"], row["normalization"]), (row["lambda"], row["beta"], gamma)
        return *labels, *operator, sorted(row["parameters"].items()), row["series_id"], -row["h"]

    return sorted(rows, key=key)
