"""The layout of the result file. docs/result-file.md describes each column."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

FORMAT = "tflap-hpc"
FORMAT_VERSION = 1

MEASURES = tuple(f"{kind}_{norm}" for kind in ("error", "truncation", "difference") for norm in ("linf", "l2"))

# Known before a case is solved: these are also the columns of /pending.
PARAMETERS: dict[str, type] = {
    **dict.fromkeys(("case_id", "problem", "scheme", "normalization"), str),
    **dict.fromkeys(("constant", "beta", "lambda", "gamma", "h"), float),
    **dict.fromkeys(("gamma_rule", "series_id", "problem_id", "definition"), str),
    **dict.fromkeys(("x_min", "x_max", "y_min", "y_max"), float),
    **{"has_shape": int, "has_jumps": int, "rtol": float, "max_iterations": int, "preconditioner": str},
}
COLUMNS: dict[str, type] = {
    **PARAMETERS,
    **{"unknowns": int, "status": str, "message": str, "iterations": int, "residual": float},
    **dict.fromkeys((*MEASURES, *(f"rate_{measure}" for measure in MEASURES), "difference_h", "u_max"), float),
    **dict.fromkeys(("seconds_weights", "seconds_source", "seconds_solve", "started", "finished"), float),
    **{"rank": int, "host": str, "run_id": str, "has_solution": int},
}
# One value for each (case, probe).
PROBE_COLUMNS: dict[str, type] = {
    "probe_value": float,
    "probe_extrapolated": float,
    "probe_uncertainty": float,
    "probe_note": str,
}
CASE_ATTRIBUTES = ("problem", "scheme", "normalization", "constant", "beta", "lambda", "gamma", "h")
BLANK: dict[type, Any] = {str: "", float: math.nan, int: 0}

# A case's columns by name; the key "probes" maps each point to the value there.
Row = dict[str, Any]


class Record(NamedTuple):
    """A finished case: its row, and those of u, inside and residuals that are kept."""

    row: Row
    arrays: dict[str, np.ndarray]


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
