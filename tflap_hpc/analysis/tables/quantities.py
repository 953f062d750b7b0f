"""Tables of quantities and their limits: one for a group of series, or one for a whole sweep."""

import math
from collections.abc import Iterable, Sequence

from ...equations.catalogue import equation_named
from ...equations.functionals.catalogue import name_of
from ...equations.words import Meaning
from ...errors import TflapError
from ...job.row import Row, domains_in_words, facts_of, in_words, is_refined, why_short
from ...numerics.mesh.grid import spell_h
from ...text import exact, exact_point, in_a_line, spell_digits, told_apart, with_a_colon, with_uncertainty
from ..results.axes import axes_of, shared_labels, varying
from ..results.findings import Finding, findings
from ..results.grouping import all_series, grouped, spread
from ..results.naming import labelled_u, labels_of, name_of_u, titled
from ..results.selection import Selection
from .table import MARKS, Footnotes, Table


def group_table(title: str, found: list[Finding], most: int | None, is_asked_for: bool) -> list[Table]:
    """The table for series that differ only in β. The integral alone gets none, unless the scheme is fitted."""
    if not found:
        return []
    facts, notes = facts_of(found[0].row), Footnotes()
    is_plain = not (facts.equation.posed_by or any(each.is_measured for each in found))
    has_digits, labels = is_refined(found[0].row), labels_of(found[0].row)
    if (
        is_plain
        and not (facts.scheme.is_fitted or is_asked_for or has_digits)
        and all(each.quantity == "integral" for each in found)
    ):
        return []
    times = told_apart(finding.time for finding in found)

    def line(finding: Finding) -> list[str]:
        limit = with_uncertainty(finding.extrapolated, finding.uncertainty)
        if finding.note:
            limit = f"{limit if finding.uncertainty > 0 else 'see'} {notes[finding.note]}"
        is_a_point = finding.quantity == "probe" and name_of("probe", finding.number) not in labels
        name = exact_point(*finding.point) if is_a_point and finding.point else finding.name
        name = f"{labels.get('x', 'x')} = {name}" if is_a_point and finding.row["dimension"] == 1 else name
        name += f", {labels.get('t', 't')} = {times[finding.time]}" if finding.time in times else ""
        digits = [_digits(finding)] if has_digits else []
        return [exact(finding.row["beta"]), name, spell_h(finding.row["h"]), f"{finding.value:.8g}", limit, *digits]

    groups = grouped([(finding.place, line(finding)) for finding in found], lambda pair: pair[0])
    blocks = [[cells for _, cells in spread(group, most and 3 * most)] for group in spread(groups, most)]
    last = ["digits"] if has_digits else []
    beta, title = labels.get("beta", "β"), _title([finding.row for finding in found], title)
    if is_plain:
        return [Table(title, [beta, "point", "h", "u at h", "u as h → 0", *last], blocks, notes.lines())]
    if facts.equation.own_quantity and len({finding.row["series_id"] for finding in found}) == 1:
        blocks = [[cells for block in blocks for cells in block]]
    return [Table(title, [beta, "quantity", "h", "at h", "as h → 0", *last], blocks, notes.lines())]


def _title(rows: Sequence[Row], words: str) -> str:
    kind = equation_named(rows[0]["equation"])
    is_of_its_own = kind.own_quantity and len({row["equation"] for row in rows}) == 1 and labelled_u(rows[0]) == "u"
    if is_of_its_own and name_of_u(rows[0]) != Meaning.QUASI_STATIONARY:
        return with_a_colon(f"{kind.own_quantity.capitalize()}s", words)
    return titled(rows, words)


def _digits(finding: Finding) -> str:
    """The number of digits that a bar leaves, relative to the limit itself."""
    if not (finding.uncertainty > 0 and finding.extrapolated):
        return ""
    return spell_digits(finding.uncertainty / abs(finding.extrapolated)).split()[0]


def domains(rows: Iterable[Row]) -> list[str]:
    """A note for the domain of each problem of the user's own."""
    return [f"Domain of {words}" for words in domains_in_words(rows)]


def stabilities(rows: Sequence[Row]) -> list[str]:
    """A note on the stability of the steady states, from the finest row of each series."""
    states = [row for row in rows if row.get("stability")]
    others = [f"{in_words(row, with_h=False)}: {row['stability']}" for row in states if row["stability"] != "stable"]
    if not others:
        return ["Every steady state is stable."] * bool(states)
    more = f", and {len(others) - 3:,} more; see the column `stability`" * (len(others) > 3)
    return [f"Not every steady state is stable: {'; '.join(others[:3])}{more}."]


def shortfalls(rows: Sequence[Row]) -> list[str]:
    """Notes on why series did not reach their accuracy, from the finest row of each."""
    short = [row for row in rows if row.get("accuracy_note")]
    notes = list(map(why_short, short[:3]))
    return notes + ([f"{len(short) - 3:,} more fell short; `tflap export` has every reason."] if len(short) > 3 else [])


def value_table(results: Selection, most: int | None = None) -> Table:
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
    times, notes = told_apart(finding.time for finding in found), Footnotes()
    words = [axis.spelled(map(axis.value, every)) for axis in differing]

    def written(finding: Finding) -> str:
        number = f"{finding.value:.8g}"
        if not math.isnan(finding.extrapolated):
            number = with_uncertainty(finding.extrapolated, finding.uncertainty)
        return f"{number} {notes[finding.note]}" if finding.note else number

    def name(finding: Finding) -> str:
        """The heading of a column, which may hold several problems with labels of their own."""
        return (
            finding.name
            if len(set(map(labelled_u, every))) == 1 or finding.quantity != "probe"
            else finding.in_words("u")
        )

    rows, has_digits = [], any(map(is_refined, every))
    for row, members in spread(lines, most):
        own = {finding.place: finding for finding in members}
        keys = [spelled.get(axis.value(row), "") for axis, spelled in zip(differing, words, strict=True)]
        if times:
            keys.append(times.get(members[0].time, "") if members else "")
        absent = "" if members else MARKS[row["status"]]
        values = [written(own[column.place]) if column.place in own else absent for column in shown]
        keys.append(spell_h(row["h"]))
        if has_digits:
            keys.append(
                spell_digits(row["accuracy_reached"]).split()[0] if row.get("accuracy_reached", -1) >= 0 else ""
            )
        rows.append([*keys, *values])
    keys = [axis.symbol for axis in differing] + ([results.labels.get("t", "t")] if times else [])
    header = [*keys, "finest h", *(["digits"] if has_digits else []), *(name(column) for column in shown)]
    footnotes = notes.lines() + domains(every) + stabilities(every) + shortfalls(every)
    if len(rows) < len(lines) or len(shown) < len(columns):
        footnotes.append(f"{len(rows)} of {len(lines):,} rows and {len(shown)} of {len(columns)} quantities are shown.")
    blocks = grouped(rows, lambda row: row[0]) if len(keys) > 1 else [rows]
    title = _title(every, in_a_line(shared_labels(axes, every, in_a_table=True), "values as h → 0"))
    return Table(title, header, blocks, footnotes, len(header) - len(shown))
