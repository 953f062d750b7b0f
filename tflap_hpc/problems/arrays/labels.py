"""The separation of a text file's title, header and labels from its values."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...errors import TflapError
from .cells import Line, is_placeholder, looks_numeric, number
from .samples import FileKeys, Samples, axes_of, axis_of, least_shape


class Top(NamedTuple):
    """The lines and the column that stand above the numbers and to their left."""

    start: int  # the line of the first row
    header: list[str]  # the last line of words above it, if it has a cell for each column
    has_words: bool  # the first cell of each row is a label in words, or empty
    columns: tuple[int, ...] = ()  # in a table whose header names x and y, the columns that have numbers

    def wanted(self, line: Line) -> list[str]:
        if self.columns:
            return [line.cells[k] if k < len(line.cells) else "" for k in self.columns]
        return line.cells[self.has_words :]


def named_table(lines: list[Line]) -> Top | None:
    """Find a table whose header names x and y. It may have a line of units below that, and columns of notes."""
    first = next((k for k, line in enumerate(lines) if sum(map(looks_numeric, line.cells)) >= 2), 0)
    for k in range(first):
        header, axes = lines[k].cells, axes_of(lines[k].cells)
        if axes.count("x") == axes.count("y") == 1 and len(header) >= len(lines[first].cells):
            rows = [line for line in lines[k + 1 : first] if any(map(looks_numeric, line.cells))] + lines[first:]
            filled = {column for row in rows for column, cell in enumerate(row.cells) if looks_numeric(cell)}
            return Top(rows[0].number, header, False, tuple(c for c, axis in enumerate(axes) if axis or c in filled))
    return None


def _is_row(cells: list[str], width: int) -> bool:
    """Whether a line is a row of numbers, of which some may be bad.

    A title has words, and a header has nothing else.
    """
    count = sum(looks_numeric(cell) or is_placeholder(cell) for cell in cells)
    if count == len(cells) or (len(cells) == width and 2 * count >= width):
        return True
    return looks_numeric(cells[0]) and 2 * count > len(cells)


def matrix_top(lines: list[Line], sample: list[Line], options: FileKeys) -> Top:
    widths = [len(line.cells) for line in lines if any(map(looks_numeric, line.cells[:2]))]
    width = max(widths[::-1], key=widths.count, default=0)
    first = next((k for k, line in enumerate(lines) if width and _is_row(line.cells, width)), None)
    if first is None:
        raise TflapError(f"it has no rows of numbers; give them in a shape of {least_shape(options.dimension)}")
    corner, below = lines[first].cells[0].strip(), [line.cells[0] for line in lines[first + 1 :]]
    is_corner = not looks_numeric(corner) and not is_placeholder(corner) and all(map(looks_numeric, below[:3]))
    # Numbers above the columns, after a corner that is empty or names the axes; or a count with no corner, as in R.
    is_header = is_corner and (not corner or bool(re.fullmatch(r"(?i)[xy]( ?[\\/,] ?[xy])?|index|row|i", corner)))
    counts = ([str(start + k) for k in range(width - 1)] for start in (0, 1))
    is_header = is_header or (width > 3 and [cell.strip() for cell in lines[first].cells] in counts)
    if (is_header and options.header is not False) or (
        options.header and not (first and len(lines[first - 1].cells) >= width - 1)
    ):
        first += 1
    if first == len(lines):
        raise TflapError(
            f"it has no rows below its header; give numbers in a shape of {least_shape(options.dimension)}"
        )
    above = lines[first - 1].cells if first else []
    if len(above) > width and not above[0].strip() and all(map(looks_numeric, above[1:])):
        raise TflapError(f"its column {width + 1} has a label and no values; fill it in, or remove the label")
    if not above and (comments := [line.comment for line in sample if line.number < lines[first].number]):
        above = re.split(r"[,;\s]+", comments[-1].strip())
        above = above if set("xy"[: options.dimension]) <= set(axes_of(above)) else []
    starts = [line.cells[0] for line in lines[first:]]
    has_words = len(starts) > 1 and not any(looks_numeric(cell) or is_placeholder(cell) for cell in starts)
    header = above if len(above) in (width - 1, width) else []
    return Top(lines[first].number, header, has_words and options.labels is not False)


def without_labels(values: np.ndarray, rows: list[list[str]], top: Top, options: FileKeys, decimal: str) -> Samples:
    """Take off the row and the column that count the others, or give their coordinates."""
    has_numbers_above = bool(top.header) and all(map(looks_numeric, top.header[1:]))
    has_corner = False
    if top.header and not top.has_words:
        is_named = has_numbers_above and not looks_numeric(top.header[0])
        has_corner = len(top.header) < values.shape[1] or not top.header[0].strip() or is_named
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
    places = [None if labels is None or is_count(labels) else labels for labels in (down, across)]
    # Beside coordinates, 0, 1, 2 may be coordinates too.
    has_both = down is not None and across is not None
    coordinates = (down, across) if has_both and any(labels is not None for labels in places) else places
    names_the_axes = has_labels and has_numbers_above and not looks_numeric(top.header[0])
    first_axis = axis_of(top.header[0][:1]) if names_the_axes else ""
    is_guess = has_corner and not top.header[0].strip() and options.header is None and options.labels is None
    return Samples(values, (coordinates[0], coordinates[1]), first_axis, tuple(remarks), are_guessed=is_guess)


def unused_labels(labels: Sequence[object], what: str) -> tuple[str, ...]:
    """A warning for labels like `x=0.5`, which may be coordinates. Words are none, and nor are V1, V2, ..."""
    found = [re.findall(r"\d+(?:[.,]\d+)?", str(label)) for label in labels]
    if len(labels) < 2 or not all(found):
        return ()
    if all(len(each) == 1 for each in found) and is_count(np.array([float(n.replace(",", ".")) for (n,) in found])):
        return ()
    return (
        f"its {what} have labels like {str(labels[-1])[:30]!r}, which are not numbers, so they are spread evenly over "
        "the rectangle; if the labels are coordinates, write them as plain numbers",
    )


def is_count(labels: np.ndarray) -> bool:
    return labels[0] in (0, 1) and bool((np.diff(labels) == 1).all())


def _counts(values: np.ndarray, cells: list[list[str]], what: str, key: str) -> bool:
    """Whether the first row is labels: 0, 1, 2, ... as whole numbers, where the other rows do not lead up to it."""
    if min(values.shape) < 3 or not is_count(values[0]) or not all(cell.strip().isdecimal() for cell in cells[0]):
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
