"""Text as spreadsheets and scripts write it: a matrix with any title and labels, or a table of x, y and f."""

import re
from array import array
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np

from ...errors import TflapError
from .cells import (
    SAMPLE,
    HasCommas,
    Line,
    decimal_mark,
    lines_of,
    looks_numeric,
    number,
    numbers,
    refuse_ambiguous_points,
    separator_of,
)
from .columns import along_a_line
from .labels import Top, matrix_top, named_table, unused_labels, without_labels
from .points import as_table
from .samples import MAX_VALUES, FileKeys, Samples, check_size


def read_text(path: Path, options: FileKeys) -> Samples:
    sample = list(islice(lines_of(path), SAMPLE))
    lines = [line for line in sample if line.cells]
    may_be_a_table = options.layout != "matrix" and options.dimension == 2
    top = (may_be_a_table and named_table(lines)) or matrix_top(lines, sample, options)
    _check_estimate(path, sample, top)
    decimal = options.decimal
    try:
        values, skipped = _matrix(path, top, decimal)
    except HasCommas:
        decimal = decimal_mark(line for line in lines_of(path) if line.number >= top.start)
        values, skipped = _matrix(path, top, decimal)
    rows = [top.wanted(line) for line in sample if line.cells and line.number >= top.start]
    doubts: tuple[str, ...] = ()
    if not decimal:
        _refuse_split_decimals(rows, top.start)
        every = (line._replace(cells=top.wanted(line)) for line in lines_of(path) if line.number >= top.start)
        doubts = refuse_ambiguous_points(every, separator_of(path))
    remarks = [f"skipped {skipped} line(s) of words or empty cells"] if skipped else []
    if decimal == "comma":
        remarks.append("decimal commas")
    names = top.wanted(Line(0, top.header)) if top.columns else top.header[-values.shape[1] :]
    table = along_a_line(values, names, options) if options.dimension == 1 else None
    if table or (may_be_a_table and (table := as_table(values, names, options))):
        return table._replace(remarks=(*table.remarks, *remarks), warnings=doubts)
    samples = without_labels(values, rows, top, options, decimal or "point")
    starts = [line.cells[0] for line in lines if line.number >= top.start] if top.has_words else []
    heads = [] if all(map(looks_numeric, top.header[1:])) else top.header[1:]
    unused = unused_labels(heads, "columns") + unused_labels(starts, "rows")
    return samples._replace(remarks=(*remarks, *samples.remarks), warnings=doubts + unused)


def _check_estimate(path: Path, sample: list[Line], top: Top) -> None:
    rows = [line.cells for line in sample if line.cells and line.number >= top.start]
    line_bytes = sum(len(cell) + 1 for cells in rows for cell in cells) / len(rows)
    guess = round(path.stat().st_size / line_bytes / 2)  # blanks and wide characters may halve it
    check_size((guess, len(rows[0])), 8)


def _matrix(path: Path, top: Top, decimal: str) -> tuple[np.ndarray, int]:
    """Read all the numbers. Also count the lines that were passed over and are neither blank nor comments."""
    values, width, skipped, rows = array("d"), 0, 0, 0
    for line in lines_of(path):
        if not line.cells or line.number < top.start:
            skipped += bool(line.cells) or not line.comment
            continue
        cells, rows = top.wanted(line), rows + 1
        if top.columns and len(line.cells) > len(top.header):
            raise TflapError(f"line {line.number} (row {rows}) has more cells than the header; remove the extra ones")
        try:
            values.extend(numbers(cells, decimal))
        except ValueError:
            raise _bad_cell(line, rows, top, decimal) from None
        width = width or len(cells)
        if len(cells) != width:
            where = f"row {rows}, column {min(len(cells), width) + top.has_words + 1}"
            fix = "fill in what is missing, and start a line that is no row with #"
            raise TflapError(f"line {line.number} has {len(cells)} values, not {width} ({where}); {fix}")
        if len(values) > MAX_VALUES:
            check_size((rows, width), 8)
    return np.frombuffer(values).reshape(-1, width), skipped


def _bad_cell(line: Line, row: int, top: Top, decimal: str) -> TflapError:
    def bad() -> Iterator[tuple[int, str]]:
        for column, cell in zip(top.columns or range(top.has_words, len(line.cells)), top.wanted(line), strict=True):
            try:
                number(cell, decimal)
            except ValueError:
                yield column + 1, cell.strip()

    column, cell = next(bad())
    what = f"{cell[:30]!r}, not a number" if cell else "empty"
    fix = f"the others have a decimal {decimal}, so write it alike" if looks_numeric(cell) else "put a number there"
    if row == 1 and column == 1 and not top.header:
        fix += ", or add `header: true` if that line labels the columns"
    return TflapError(f"line {line.number} (row {row}), column {column} is {what}; {fix}")


def _refuse_split_decimals(rows: list[list[str]], start: int) -> None:
    """Refuse rows like 0,375,0,4375, which may be two numbers with decimal commas or four whole ones."""
    cells = [cell.strip() for row in rows for cell in row]
    if len(rows[0]) % 2 == 0 and all(re.fullmatch(r"-?\d+", cell) for cell in cells):
        wholes, parts = cells[::2], cells[1::2]
        is_padded = any(re.match(r"0\d", part) for part in parts) and not any(
            re.match(r"-?0\d", whole) for whole in wholes
        )
        is_alike = len(rows[0]) > 2 and min(map(len, parts)) >= 3 and max(map(len, wholes)) <= 2
        if (is_padded or is_alike) and not any(part.startswith("-") for part in parts):
            fix = "save it with semicolons between cells, or add `decimal: point` if they are whole numbers"
            raise TflapError(f"from line {start}, its commas may mark decimals as well as cells; {fix}")
