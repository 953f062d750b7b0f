"""A case as a row of the result file's summary. docs/result-file.md describes the columns."""

import math
from collections.abc import Callable
from typing import Any, TypedDict, cast

import numpy as np

from ..equations.interface import REVISION, Measures
from ..equations.quantities import Kept, Quantities
from ..numerics.grid import Grid, Point, spell_h
from ..text import exact

# Known before a case is solved. `lambda` is a keyword, so this one cannot be written as a class.
Parameters = TypedDict(
    "Parameters",
    {
        "case_id": str,
        "problem": str,
        "scheme": str,
        "normalization": str,
        "constant": float,
        "beta": float,
        "lambda": float,
        "gamma": float,
        "h": float,
        "gamma_rule": str,
        "series_id": str,
        "problem_id": str,
        "definition": str,
        "x_min": float,
        "x_max": float,
        "y_min": float,
        "y_max": float,
        "has_shape": int,
        "has_jumps": int,
        "rtol": float,
        "max_iterations": int,
        "preconditioner": str,
        "equation": str,
        "exterior": str,
        "parameters": dict[str, float],  # the user's own; each is a column
    },
)


class SeriesCells(TypedDict, total=False):
    """What it takes other meshes to know."""

    difference_linf: float
    difference_l2: float
    difference_h: float
    rate_error_linf: float
    rate_error_l2: float
    rate_truncation_linf: float
    rate_truncation_l2: float
    rate_difference_linf: float
    rate_difference_l2: float


class Row(Parameters, Measures, SeriesCells, total=False):
    started: float
    finished: float
    rank: int
    host: str
    run_id: str
    has_solution: int
    quantities: Quantities  # not a column


def cells(row: Parameters) -> dict[str, Any]:
    """The same row, for a column whose name is known only at run time."""
    return cast(dict[str, Any], row)


def as_row(values: Parameters | dict[str, Any]) -> Row:
    """The same dictionary: one that was read from a file, or parameters that are about to gain results."""
    return cast(Row, values)


def grid_of(row: Parameters) -> Grid:
    return Grid.with_spacing(row["h"], ((row["x_min"], row["x_max"]), (row["y_min"], row["y_max"])))


def kept(row: Row, array: Callable[[str], np.ndarray]) -> Kept:
    stated = row["scheme"], row["beta"], row["lambda"], bool(row["exterior"]), row["parameters"]
    return Kept(grid_of(row), *stated, array, bool(row.get("has_unseen")))


def probed_points(row: Row) -> set[Point]:
    return {key.point for key in row["quantities"] if key.point}


def is_outdated(row: Row | None) -> bool:
    """Whether it is a result of an earlier revision of the method, which no run has renewed."""
    return row is not None and row["status"] == "converged" and row["method_revision"] < REVISION


def in_words(row: Parameters) -> str:
    scheme = row["scheme"] + ("" if math.isnan(row["gamma"]) else f" gamma={exact(row['gamma'])}")
    own = "".join(f" {name}={exact(value)}" for name, value in row["parameters"].items())
    operator = f"beta={exact(row['beta'])} lambda={exact(row['lambda'])}"
    return f"{row['problem']}{own} {operator} {scheme} h={spell_h(row['h'])}"
