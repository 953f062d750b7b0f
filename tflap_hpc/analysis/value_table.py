"""One table of the quantities of a whole sweep."""

import math

from ..errors import TflapError
from ..job.row import Row
from ..numerics.grid import spell_h
from ..text import exact, told_apart
from .axes import Axis, axes_of, varying
from .quantities import Finding, findings
from .results import Results
from .series import all_series, grouped, spread
from .tables import MARKS, Table, with_uncertainty


def value_table(results: Results, most: int | None = None) -> Table:
    """A row for each series and time, and a column for each quantity. With `most`, that many rows at most."""
    found = findings(results)
    if not found:
        raise TflapError(f"{results.path}: no converged case has a quantity; see `tflap status`")
    every = [series[-1] for series in all_series(results.rows + results.pending_rows)]
    axes = [axis for axis in axes_of(every) if axis.name != "h"]
    differing = varying(axes, every)
    answered = {finding.row["series_id"] for finding in found}
    lines = [(members[0].row, members) for members in grouped(found, lambda f: (f.row["case_id"], repr(f.time)))]
    lines += [(row, []) for row in every if row["series_id"] not in answered]
    lines.sort(key=lambda line: ([axis.order(line[0]) for axis in differing], line[1][0].time if line[1] else 0))
    columns = [members[0] for members in grouped(sorted(found, key=lambda f: f.place), lambda f: f.place)]
    shown = spread(columns, 8) if most else columns
    times = told_apart(finding.time for finding in found)
    has_times = bool(times)
    notes: list[str] = []

    def cell(finding: Finding) -> str:
        number = (
            f"{finding.value:.8g}"
            if math.isnan(finding.extrapolated)
            else with_uncertainty(finding.extrapolated, finding.uncertainty)
        )
        if not finding.note:
            return number
        notes.extend([finding.note] * (finding.note not in notes))
        return f"{number} [{notes.index(finding.note) + 1}]"

    rows = []
    for row, members in spread(lines, most or len(lines)):
        own = {finding.place: finding for finding in members}
        time = [times.get(members[0].time, "") if members else ""] if has_times else []
        absent = "" if members else MARKS[row["status"]]
        values = [cell(own[column.place]) if column.place in own else absent for column in shown]
        rows.append([*(_value(axis, row) for axis in differing), *time, spell_h(row["h"]), *values])
    header = [*(axis.symbol for axis in differing), *["t"] * has_times, "finest h", *(column.name for column in shown)]
    footnotes = [f"[{number}] {note}" for number, note in enumerate(notes, 1)]
    if len(rows) < len(lines) or len(shown) < len(columns):
        footnotes.append(f"{len(rows)} of {len(lines):,} rows and {len(shown)} of {len(columns)} quantities are shown.")
    shared = [axis.label(every[0]) for axis in axes if axis not in differing and axis.is_named(every)]
    blocks = grouped(rows, lambda row: row[0]) if len(differing) + has_times > 1 else [rows]
    title = ": ".join(filter(None, (", ".join(filter(None, shared)), "values as h → 0")))
    return Table(title, header, blocks, footnotes, len(header) - len(shown))


def _value(axis: Axis, row: Row) -> str:
    value = axis.value(row)
    return value if isinstance(value, str) else "" if math.isnan(value) else exact(value)
