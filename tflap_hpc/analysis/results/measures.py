"""A number of each case that is shown against h: an error, a difference, any column or a quantity."""

import math
from collections.abc import Iterable
from contextlib import suppress

import numpy as np

from ...equations.functionals.catalogue import name_of
from ...errors import TflapError
from ...job.row import Row, cell, is_converged
from ...store.schema import COLUMNS, MEASURES
from ...text import exact
from .columns import is_quantity
from .findings import findings
from .grouping import Rows
from .naming import name_of_u
from .selection import Selection

_CAPTIONS = {"error": "solution error", "truncation": "truncation error", "difference": "difference between meshes"}
NORM_NAMES = {"linf": "L∞", "l2": "L2"}


def value(row: Row, column: str) -> float:
    """The value in a column, or NaN unless the case converged."""
    return cell(row, column) if is_converged(row) else math.nan


def natural_measure(series: Iterable[Rows]) -> str:
    """The measure to show by default: the error if the solution is known, or else the difference between meshes."""
    rows = [row for members in series for row in members]
    return next((kind for kind in ("error", "difference") if any(value(row, f"{kind}_l2") >= 0 for row in rows)), "")


def measured(results: Selection, measure: str) -> tuple[Selection, str]:
    """The results with a column for the measure, if that is a quantity, and the measure in its one spelling."""
    kind = {"solution": "error"}.get(measure.lower(), measure.lower())
    if kind in ("value", "values"):
        raise TflapError(f"--measure {measure} is for `tflap table`; draw them with `tflap plot FILE values`")
    if kind in ("", *_CAPTIONS):
        return results, kind
    with suppress(TflapError):
        results, name = results.with_column(measure)
        if COLUMNS.get(name) is not str:
            return results, name
    known = "error, truncation, difference, a numeric column, or a quantity like probe_0"
    raise TflapError(f"unknown measure {measure!r}; use {known}")


def moment(results: Selection, column: str) -> str:
    """The words that say at which time a column is taken, if the cases have times."""
    if not (column.startswith("u_max") or is_quantity(column, results.parameters)):
        return ""
    times = results.quantities["time"]
    if np.isnan(times).all():
        return ""
    last = dict(zip(results.quantities["case_id"].tolist(), times.tolist(), strict=True))
    distinct = {time for time in last.values() if time >= 0}
    return (
        f", {results.labels.get('t', 't')} = {exact(distinct.pop())}"
        if len(distinct) == 1
        else ", each at its last time"
    )


def in_a_readers_words(results: Selection, column: str) -> str:
    """A quantity or a parameter by its label, and any other column by its name."""
    if is_quantity(column, results.parameters):
        named = (each for each in findings(results) if name_of(each.quantity, each.number) == column)
        return next((each.in_words(name_of_u(each.row)) for each in named), column)
    return results.labels.get(column, caption(column)) if column in results.parameters else caption(column)


def measure_columns(measure: str) -> list[str]:
    """The columns of a measure. `error` stands for both of its norms, and any numeric column for itself."""
    return [f"{measure}_linf", f"{measure}_l2"] if measure in _CAPTIONS else [measure]


def caption(column: str) -> str:
    return _CAPTIONS[column.partition("_")[0]] if column in MEASURES else column
