"""Text as spreadsheets and scripts write it: a matrix with any title and labels, or a table of x, y and f."""

import re
from array import array
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...errors import TflapError
from .cells import SAMPLE, HasCommas, Line, decimal_mark, is_placeholder, lines_of, looks_numeric, number, numbers
from .points import as_table
from .samples import MAX_VALUES, Options, Samples, axis_of, check_size


class _Top(NamedTuple):
    """What stands above and to the left of the numbers."""

    start: int  # the line of the first row
    header: list[str]  # the last line of words above it, if it has a cell for each column
    has_words: bool  # the first cell of each row is a label in words, or empty


def read_text(path: Path, options: Options) -> Samples:
    sample = list(islice(lines_of(path), SAMPLE))
    top = _top([line for line in sample if line.cells], sample, options)
    _check_estimate(path, sample, top)
    decimal = options.decimal
    try:
        values, skipped = _matrix(path, top, decimal)
    except HasCommas:
        decimal = decimal_mark(line for line in lines_of(path) if line.number >= top.start)
        values, skipped = _matrix(path, top, decimal)
    rows = [line.cells[top.has_words :] for line in sample if line.cells and line.number >= top.start]
    if not decimal:
        _refuse_split_decimals(rows, top.start)
    remarks = [f"skipped {skipped} line(s) of words or empty cells"] * bool(skipped) + ["decimal commas"] * (
        decimal == "comma"
    )
    names = top.header[-values.shape[1] :] if top.header else []
    if options.layout != "matrix" and (table := as_table(values, names, options)):
        return table._replace(remarks=(*table.remarks, *remarks))
    samples = _labelled(values, rows, top, options, decimal or "point")
    return samples._replace(remarks=(*remarks, *samples.remarks))


def _is_row(cells: list[str], width: int) -> bool:
    """Of numbers, though some may be bad. A title has words, and a header has nothing else."""
    count = sum(looks_numeric(cell) or is_placeholder(cell) for cell in cells)
    if count == len(cells) or (len(cells) == width and 2 * count >= width):
        return True
    return looks_numeric(cells[0]) and 2 * count > len(cells)


def _top(lines: list[Line], sample: list[Line], options: Options) -> _Top:
    widths = [len(line.cells) for line in lines if any(map(looks_numeric, line.cells[:2]))]
    width = max(widths[::-1], key=widths.count, default=0)
    first = next((k for k, line in enumerate(lines) if width and _is_row(line.cells, width)), None)
    if first is None:
        raise TflapError("it has no rows of numbers; give them in a shape of 2 by 2 or more")
    corner, below = lines[first].cells[0].strip(), [line.cells[0] for line in lines[first + 1 :]]
    is_corner = not looks_numeric(corner) and not is_placeholder(corner) and all(map(looks_numeric, below[:3]))
    # Numbers above the columns, after a corner that is empty or names the axes; or one fewer, as R writes them.
    is_header = is_corner and (not corner or bool(re.fullmatch(r"(?i)[xy]( ?[\\/,] ?[xy])?|index|row|i", corner)))
    if (is_header and options.header is not False) or (
        options.header and not (first and len(lines[first - 1].cells) >= width - 1)
    ):
        first += 1
    if first == len(lines):
        raise TflapError("it has no rows below its header; give numbers in a shape of 2 by 2 or more")
    above = lines[first - 1].cells if first else []
    if not above and (comments := [line.comment for line in sample if line.number < lines[first].number]):
        above = re.split(r"[,;\s]+", comments[-1].strip())
        above = above if {"x", "y"} <= set(map(axis_of, above)) else []
    starts = [line.cells[0] for line in lines[first:]]
    has_words = len(starts) > 1 and not any(looks_numeric(cell) or is_placeholder(cell) for cell in starts)
    return _Top(
        lines[first].number,
        above if len(above) in (width - 1, width) else [],
        has_words and options.labels is not False,
    )


def _check_estimate(path: Path, sample: list[Line], top: _Top) -> None:
    rows = [line.cells for line in sample if line.cells and line.number >= top.start]
    line_bytes = sum(len(cell) + 1 for cells in rows for cell in cells) / len(rows)
    guess = round(path.stat().st_size / line_bytes / 2)  # blanks and wide characters may halve it
    check_size((guess, len(rows[0])), 8)


def _matrix(path: Path, top: _Top, decimal: str) -> tuple[np.ndarray, int]:
    """All the numbers, and how many lines were passed over that are neither blank nor comments."""
    values, width, skipped, rows = array("d"), 0, 0, 0
    for line in lines_of(path):
        if not line.cells or line.number < top.start:
            skipped += bool(line.cells) or not line.comment
            continue
        cells, rows = line.cells[top.has_words :], rows + 1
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


def _bad_cell(line: Line, row: int, top: _Top, decimal: str) -> TflapError:
    def bad() -> Iterator[tuple[int, str]]:
        for column, cell in list(enumerate(line.cells, 1))[top.has_words :]:
            try:
                number(cell, decimal)
            except ValueError:
                yield column, cell.strip()

    column, cell = next(bad())
    what = f"{cell[:30]!r}, not a number" if cell else "empty"
    fix = f"the others have a decimal {decimal}, so write it alike" if looks_numeric(cell) else "put a number there"
    if row == 1 and column == 1:
        fix += ", or add `header: true` if that line labels the columns"
    return TflapError(f"line {line.number} (row {row}), column {column} is {what}; {fix}")


def _refuse_split_decimals(rows: list[list[str]], start: int) -> None:
    """0,375,0,4375 may be two numbers with decimal commas, or four whole ones."""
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


def _labelled(values: np.ndarray, rows: list[list[str]], top: _Top, options: Options, decimal: str) -> Samples:
    """Without the row and the column that count or place the others."""
    has_numbers_above = bool(top.header) and all(map(looks_numeric, top.header[1:]))
    has_corner = (
        bool(top.header)
        and not top.has_words
        and (
            len(top.header) < values.shape[1]
            or not top.header[0].strip()
            or (has_numbers_above and not looks_numeric(top.header[0]))
        )
    )
    remarks = []
    if not top.header and options.header is None and _counts(values, rows, "row", "header"):
        values, rows = values[1:], rows[1:]
        remarks.append("the first row is labels")
    has_labels = has_corner if options.labels is None else options.labels and not top.has_words
    if options.labels is None and not has_labels and not top.has_words:
        has_labels = _counts(values.T, list(map(list, zip(*rows, strict=False))), "column", "labels")
    down = across = None
    if has_labels:
        down, values = values[:, 0], values[:, 1:]
        remarks.append("the first column is labels")
    if has_numbers_above:
        across = np.array([number(cell, decimal) for cell in top.header[-values.shape[1] :] if looks_numeric(cell)])
    places = [None if labels is None or _is_count(labels) else labels for labels in (down, across)]
    # Beside coordinates, 0, 1, 2 may be coordinates too.
    coordinates = (
        (down, across)
        if any(labels is not None for labels in places) and down is not None and across is not None
        else places
    )
    first_axis = (
        axis_of(top.header[0][:1]) if has_labels and has_numbers_above and not looks_numeric(top.header[0]) else ""
    )
    return Samples(values, (coordinates[0], coordinates[1]), first_axis, tuple(remarks))


def _is_count(labels: np.ndarray) -> bool:
    return labels[0] in (0, 1) and bool((np.diff(labels) == 1).all())


def _counts(values: np.ndarray, cells: list[list[str]], what: str, key: str) -> bool:
    """Whether the first row is labels: 0, 1, 2, ... as whole numbers, where the other rows do not lead up to it."""
    if min(values.shape) < 3 or not _is_count(values[0]) or not all(cell.strip().isdecimal() for cell in cells[0]):
        return False
    rest = values[1:6]
    roughness = np.abs(np.diff(rest, 2, axis=0)).max(initial=0)
    misfit = np.abs(2 * rest[0] - rest[1] - values[0]).max()
    if misfit <= 1e-9 * len(values[0]):
        return False
    is_whole = all(re.fullmatch(r"\s*-?\d+\s*", cell) for row in cells[1:] for cell in row)
    # Smooth data can bend through whole numbers by chance; a few whole numbers among others prove nothing.
    is_smooth = roughness < 0.1 * np.ptp(values[0]) and misfit <= 2 * roughness
    if is_whole and len(values[0]) < 4:
        return False
    if is_whole or is_smooth:
        raise TflapError(
            f"its first {what} counts upwards, so it may be labels or values; add `{key}: true` or `{key}: false`"
        )
    return True
