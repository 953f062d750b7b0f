"""Tables of errors and their rates, each followed by the quantities of its series."""

import math
from collections.abc import Sequence

from ...equations.answer import Status
from ...errors import TflapError
from ...job.row import Row, cell, is_converged, is_refined
from ...numerics.mesh.grid import spell_h
from ...store.schema import MEASURES
from ...text import exact
from ..paper.orders import expected_order
from ..results.columns import is_quantity
from ..results.findings import findings
from ..results.grouping import Rows, all_series, grouped, groups_across, spread
from ..results.measures import NORM_NAMES, caption, measure_columns, measured, moment, natural_measure, value
from ..results.naming import labels_of
from ..results.selection import Selection
from .quantities import domains, group_table, shortfalls, stabilities
from .table import MARKS, Table


def tables(results: Selection, measure: str = "", most: int | None = None) -> list[Table]:
    """Make a table for each group of series that differ only in β, followed by one of that group's probes.

    With `most`, only so many groups, values of β and meshes are shown.
    """
    results, measure = measured(results, measure)
    # A column of the summary is of a case's last time or first mode, whichever the filter chooses.
    has_convergence = is_quantity(measure, results.parameters) or not results.narrowing
    if measure and not has_convergence:
        results.refuse_narrowing(f"--measure {measure}", "measure a quantity, like probe_0")
    groups = groups_across(all_series(results.rows + results.pending_rows), "beta", in_a_table=True)
    found = {
        own[0].row["series_id"]: own for own in grouped(findings(results), lambda finding: finding.row["series_id"])
    }
    made = []
    for title, group in spread(groups, most):
        group.sort(key=lambda members: members[0]["beta"])
        columns = measure_columns(measure or natural_measure(group) or "u_max")
        rows = [row for members in group for row in members]
        applies = [not math.isnan(value(row, columns[0])) for row in rows if is_converged(row)]
        if applies and not any(applies) and has_convergence:
            continue
        shown = spread(group, most)
        table = _convergence(title + moment(results, measure), shown, columns, most)
        if len(shown) < len(group):
            table.notes.append(f"{len(shown)} of {len(group):,} values of β are shown.")
        if has_convergence and (measure or not is_refined(rows[0])):
            made.append(table)
        own = [finding for members in shown for finding in found.get(members[0]["series_id"], ())]
        quantities = group_table(title, own, most, bool(results.choosing))
        for each in (table, *quantities):
            each.notes.extend(domains(members[0] for members in shown))
        (quantities or [table])[0].notes.extend(stabilities([members[-1] for members in shown]))
        if is_refined(rows[0]):
            quantities = quantities or [table]
            quantities[0].notes.extend(shortfalls([members[-1] for members in shown]))
        made += quantities
    if not made:
        known = "a problem with an exact solution"
        needs = {"difference": "two meshes", "error": known, "truncation": known}
        need = needs.get(measure.partition("_")[0], "a job that gives it")
        raise TflapError(f"{results.path}: no case has {measure or 'results'}; that needs {need}")
    if most and len(groups) > most:
        made[-1].notes.append(f"{most} of {len(groups):,} groups are shown; `tflap table` prints them all.")
    return made


def _convergence(title: str, group: Sequence[Rows], columns: list[str], most: int | None) -> Table:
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
            if row["status"] in (Status.FAILED, Status.NOT_CONVERGED):
                reasons[f"{MARKS[row['status']]} at β = {exact(row['beta'])}, h = {spell_h(row['h'])}"] = row["message"]
    header = [labels_of(group[0][0]).get("beta", "β"), "h", *map(spell_h, meshes), "expected"]
    used = [k for k in range(len(header)) if k < 2 or any(row[k] for block in blocks for row in block)]
    notes = [f"{case}: {message}" for case, message in list(reasons.items())[:3]]
    if len(reasons) > 3:
        notes.append(f"{len(reasons) - 3:,} more are marked; `tflap export` has every message.")
    blocks = [[[row[k] for k in used] for row in block] for block in blocks]
    return Table(f"{title}: {caption(columns[0])}", [header[k] for k in used], blocks, notes)


def _cell(row: Row | None, column: str) -> str:
    if row is None or not is_converged(row):
        return MARKS[row["status"]] if row else ""
    if math.isnan(cell(row, column)):
        return ""
    return f"{cell(row, column):.4e}" if column in MEASURES else f"{cell(row, column):.8g}"


def _rate(number: float) -> str:
    return "" if math.isnan(number) else f"{number:.2f}"
