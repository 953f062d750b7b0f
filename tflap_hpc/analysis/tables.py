"""Convergence and probe tables, as text cells."""

import math
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from ..errors import TflapError
from ..job.row import Row, cells
from ..numerics.grid import spell_h
from ..store.reading import as_rows
from ..store.schema import COLUMNS, MEASURES
from ..text import exact, exact_point, told_apart
from .columns import is_quantity
from .results import Results
from .series import Series, all_series, expected_order, groups_across, natural_measure, spread, value

_CAPTIONS = {"error": "solution error", "truncation": "truncation error", "difference": "difference between meshes"}
MARKS = {"failed": "failed", "not_converged": "unconverged", "pending": "pending"}
NORM_NAMES = {"linf": "L∞", "l2": "L2"}


class Table(NamedTuple):
    title: str
    header: list[str]
    blocks: list[list[list[str]]]  # rows, in blocks that a rule separates
    notes: list[str]
    keys: int = 2  # the first columns, which say what a row is


def measured(results: Results, measure: str) -> tuple[Results, str]:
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


def moment(results: Results, column: str) -> str:
    """Words to add for the time that a column is of, if the cases have times."""
    if not (column.startswith("u_max") or is_quantity(column)):
        return ""
    times = results.quantities["time"]
    if np.isnan(times).all():
        return ""
    last = dict(zip(results.quantities["case_id"].tolist(), times.tolist(), strict=True))
    distinct = {time for time in last.values() if time >= 0}
    return f", t = {exact(distinct.pop())}" if len(distinct) == 1 else ", each at its last time"


def measure_columns(measure: str) -> list[str]:
    """`error` stands for both of its norms; any numeric column stands for itself."""
    return [f"{measure}_linf", f"{measure}_l2"] if measure in _CAPTIONS else [measure]


def caption(column: str) -> str:
    return _CAPTIONS[column.partition("_")[0]] if column in MEASURES else column


def tables(results: Results, measure: str = "", most: int | None = None) -> list[Table]:
    """One table for each group of series that differ only in β, followed by that group's probes.

    With `most`, only so many groups, values of β and meshes are shown.
    """
    results, measure = measured(results, measure)
    # A column of the summary is of a case's last time or first mode, whichever the filter chooses.
    has_convergence = is_quantity(measure) or not results.narrowing
    if measure and not has_convergence:
        results.refuse_narrowing(f"--measure {measure}", "measure a quantity, like probe_0")
    groups = groups_across(all_series(results.rows + results.pending_rows), "beta")
    made = []
    for title, group in spread(groups, most or len(groups)):
        group.sort(key=lambda members: members[0]["beta"])
        columns = measure_columns(measure or natural_measure(group) or "u_max")
        rows = [row for members in group for row in members]
        applies = [not math.isnan(value(row, columns[0])) for row in rows if row["status"] == "converged"]
        if applies and not any(applies) and has_convergence:
            continue
        shown = spread(group, most or len(group))
        table = _convergence(title + moment(results, measure), shown, columns, most)
        if len(shown) < len(group):
            table.notes.append(f"{len(shown)} of {len(group):,} values of β are shown.")
        made += [table] if has_convergence else []
        made += _quantities(results, title, shown, most)
    if not made:
        need = (
            "two meshes"
            if measure.startswith("diff")
            else "a problem with an exact solution"
            if measure.startswith(("err", "trunc"))
            else "a job that gives it"
        )
        raise TflapError(f"{results.path}: no case has {measure or 'results'}; that needs {need}")
    if most and len(groups) > most:
        made[-1].notes.append(f"{most} of {len(groups):,} groups are shown; `tflap table` prints them all.")
    return made


def _convergence(title: str, group: Sequence[Series], columns: list[str], most: int | None) -> Table:
    meshes = sorted({row["h"] for members in group for row in members}, reverse=True)[-(most or 0) :]
    has_rates = columns[0] in MEASURES and len(meshes) > 1
    blocks, reasons = [], {}
    for members in group:
        at = {row["h"]: row for row in members}
        block = []
        for column in columns:
            norm = NORM_NAMES[column.partition("_")[2]] if column in MEASURES else ""
            block.append(["", norm, *(_cell(at.get(h), column) for h in meshes), ""])
            if has_rates:
                rates = [value(at[h], f"rate_{column}") if h in at else math.nan for h in meshes]
                block.append(["", "rate", *map(_rate, [*rates, expected_order(members[0], column)])])
        block[0][0] = exact(members[0]["beta"])
        blocks.append(block)
        for row in members:
            if row["status"] in ("failed", "not_converged"):
                reasons[f"{MARKS[row['status']]} at β = {exact(row['beta'])}, h = {spell_h(row['h'])}"] = row["message"]
    header = ["β", "h", *map(spell_h, meshes), "expected"]
    used = [k for k in range(len(header)) if k < 2 or any(row[k] for block in blocks for row in block)]
    notes = [f"{case}: {message}" for case, message in list(reasons.items())[:3]]
    if len(reasons) > 3:
        notes.append(f"{len(reasons) - 3:,} more are marked; `tflap export` has every message.")
    blocks = [[[row[k] for k in used] for row in block] for block in blocks]
    return Table(f"{title}: {caption(columns[0])}", [header[k] for k in used], blocks, notes)


def _cell(row: Row | None, column: str) -> str:
    if row is None or row["status"] != "converged":
        return MARKS[row["status"]] if row else ""
    if math.isnan(cells(row)[column]):
        return ""
    return f"{cells(row)[column]:.4e}" if column in MEASURES else f"{cells(row)[column]:.8g}"


def _rate(number: float) -> str:
    return "" if math.isnan(number) else f"{number:.2f}"


def _quantities(results: Results, title: str, group: Sequence[Series], most: int | None) -> list[Table]:
    """Of each series' finest converged case. The integral is shown only beside others, or for `fitted`."""
    blocks: dict[tuple[str, int], list[list[str]]] = defaultdict(list)
    notes: list[str] = []
    for members in group:
        for finest in [row for row in members if row["status"] == "converged"][-1:]:
            found = results.case(finest).quantities
            times = told_apart(found["time"].tolist())
            for line in map(cells, as_rows(found)):
                limit = with_uncertainty(line["extrapolated"], line["uncertainty"])
                if note := line["note"]:
                    notes += [note] * (note not in notes)
                    mark = f"[{notes.index(note) + 1}]"
                    limit = f"{limit} {mark}" if line["uncertainty"] > 0 else f"see {mark}"
                name = quantity_name(line) + (f", t = {times[line['time']]}" if line["time"] in times else "")
                blocks[line["quantity"], line["index"]].append(
                    [exact(finest["beta"]), name, spell_h(finest["h"]), f"{line['value']:.8g}", limit]
                )
    is_plain = group[0][0]["scheme"] != "fitted" and group[0][0]["equation"] == "steady" and not results.choosing
    if not blocks or (is_plain and blocks.keys() == {("integral", 0)}):
        return []
    numbered = [f"[{number}] {note}" for number, note in enumerate(notes, 1)]
    shown = [
        spread(block, 3 * most if most else len(block)) for block in spread(list(blocks.values()), most or len(blocks))
    ]
    if group[0][0]["equation"] == "steady":
        return [Table(f"{title}: probes", ["β", "point", "h", "u at h", "u as h → 0"], shown, numbered)]
    if group[0][0]["equation"] == "eigen":
        shown = [[line for block in shown for line in block]] if len(group) == 1 else shown
    return [Table(f"{title}: quantities", ["β", "quantity", "h", "at h", "as h → 0"], shown, numbered)]


def quantity_name(line: dict[str, Any]) -> str:
    names = {"probe": exact_point(line["x"], line["y"]), "integral": "integral"}
    return names.get(line["quantity"], f"{line['quantity']} {line['index']}")


def with_uncertainty(number: float, uncertainty: float) -> str:
    """To the decimal place of the uncertainty's second digit, with the uncertainty rounded up."""
    if not uncertainty > 0:
        return f"{number:.12g}"
    place = math.floor(math.log10(uncertainty)) - 1
    digits = math.floor(math.log10(abs(number))) - place + 1 if number else 1
    shown = f"{number:#.{digits}g}".rstrip(".") if digits > 0 else "0"
    return f"{shown} ± {math.ceil(uncertainty / 10.0**place) * 10.0**place:.1e}"
