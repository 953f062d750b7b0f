"""The classification of each line of a text file: a row, a break between rings, a name, a title or a comment."""

import re
from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise
from typing import NamedTuple

from ...errors import TflapError
from ..arrays.cells import Line, is_placeholder, looks_numeric
from .header import Header, doubt_of_names, header_of
from .marks import doubt_of_sizes, heading_lines, is_end_mark
from .rings import Break

NO_VALUE = re.compile(r"[-+]?nan|na|null|none|<na>", re.I)

_BEGINS_A_NUMBER = re.compile(r"\s*[-+]?\.?\d")
_TWO_NUMBERS = re.compile(r"\d\s*[,;\s]\s*-?\d")
_UNIT = re.compile(r"[\[(].*[\])]|[kcmµμun]?m|met(er|re)s?|ft|feet|in|mi|px|pixels?|°.?|deg.*|a\.?u\.?", re.I)
_SUMMARY = re.compile(r"((grand )?totals?|sum|mean|average|centroid):?", re.I)
_NUMBERED = re.compile(r"ring|poly(gon)?|part|island|hole|segment|contour|shape|curve|path|outline|lake|pond", re.I)


class SortedLines(NamedTuple):
    """The lines of a file by kind.

    All but the rows are given by their numbers. Any other is blank or lies above them.
    """

    header: Header
    rows: list[Line]  # some of them may be bad, or may only end a ring
    breaks: dict[int, Break]
    names: dict[int, Line]  # words, which must turn out to lie between two rings
    comments: set[int]
    warnings: tuple[str, ...] = ()


def sort_lines(every: Sequence[Line], is_surfers: bool) -> SortedLines:
    """Classify the lines. In a file of Surfer's, a line that can be the size of the ring below it is no vertex."""
    lines = list(map(_without_star, every))
    header = header_of([line for line in lines if not _is_a_segment(line)])
    texts = [line for line in lines if line.cells and line.number > (header.number if header else 0)]
    breaks = _breaks(texts, header)
    headings = set() if header else heading_lines([line for line in texts if line.number not in breaks], is_surfers)
    breaks |= dict.fromkeys(headings, Break.STATED)
    texts = [line for line in texts if line.number not in breaks]
    rows = [line for line in texts if _is_a_row(line, header)]
    if not rows:
        raise TflapError("it has no rows of x and y; give them in two columns, or save it as GeoJSON or WKT")
    if any(_SUMMARY.fullmatch(cell.strip()) for cell in rows[-1].cells):
        raise TflapError(f"line {rows[-1].number} sums up the rows above it, and is no vertex; remove it")
    words = [line for line in texts if not _is_a_row(line, header)]
    for line in words:
        if _may_be_a_vertex(line, header):
            raise not_a_vertex(line)
    titles = [line for line in words if line.number < rows[0].number]
    may_name_columns = titles and not (header or headings or _is_a_numbered_name(titles[-1]))
    warnings: tuple[str, ...] = doubt_of_names(titles[-1]) if may_name_columns else ()
    if not (header or headings):
        warnings += doubt_of_sizes(rows)
    if not header:
        width = max(2, len(rows[0].cells)) if headings else 2  # formats that give a ring's size put x and y first
        header = Header(names=("x", "y", *[""] * (width - 2)))
    comments = {line.number for line in lines if line.comment and not line.cells}
    warnings += _doubt_of_comments([line for line in lines if line.number > header.number], header)
    return SortedLines(header, rows, breaks, {line.number: line for line in words[len(titles) :]}, comments, warnings)


def cells_at(line: Line, columns: Sequence[int]) -> list[str]:
    return [line.cells[column].strip() if column < len(line.cells) else "" for column in columns]


def not_a_vertex(line: Line) -> TflapError:
    fix = "put one there, or start the line with # if it is no vertex"
    return TflapError(f"line {line.number} has an x or a y that is not a finite number; {fix}")


def _doubt_of_comments(lines: Sequence[Line], header: Header) -> tuple[str, ...]:
    """A warning for a row whose name begins with #, since it looks like one that was commented out."""
    for line in lines if 0 not in header.pairs[0] else ():
        cells = re.split(r"\s*[,;]\s*|\s+", line.comment.strip())
        if not line.cells and len(cells) == len(header.names) and all(looks_numeric(cells[k]) for k in header.pairs[0]):
            return (f"line {line.number} is a comment, and so no vertex; if it is one, put quotes around its name",)
    return ()


def _without_star(line: Line) -> Line:
    """Make a comment of a line that begins with a star, as Delft3D does. Several stars are an overflow in Fortran."""
    text = " ".join(line.cells)
    return Line(line.number, [], text) if re.match(r"\*($|\s*[^\W\d])", text) else line


def _is_a_segment(line: Line) -> bool:
    return bool(line.cells) and line.cells[0].lstrip().startswith(">")


def _breaks(texts: Sequence[Line], header: Header | None) -> dict[int, Break]:
    """The lines that can be nothing else. A file that ends its rings with END may give each a number above it."""
    breaks = {line.number: kind for line in texts if (kind := _break_of(line, header))}
    if any(map(_is_the_word_end, texts)):
        for above, line in pairwise([Line(0, []), *texts]):
            if len(line.cells) == 1 and len(above.cells) < 2:
                breaks[line.number] = Break.STATED
    return breaks


def _break_of(line: Line, header: Header | None) -> Break:
    cells = tuple(cell.strip() for cell in line.cells)
    if _is_a_segment(line):
        return Break.BLANK
    if _is_the_word_end(line) or (header and cells == header.names):
        return Break.STATED
    if len(cells) < len(header.names if header else "xy") and len(set(cells)) == 1:  # too short for a row
        if NO_VALUE.fullmatch(cells[0]):
            return Break.MISSING
        with suppress(ValueError):
            return Break.STATED if is_end_mark(float(cells[0])) else Break.NONE
    return Break.NONE


def _is_the_word_end(line: Line) -> bool:
    return [cell.strip().upper() for cell in line.cells] == ["END"]


def _is_a_row(line: Line, header: Header | None) -> bool:
    if header is None:
        return all(looks_numeric(cell) or NO_VALUE.fullmatch(cell.strip()) for cell in line.cells[:2])
    return any(looks_numeric(cell) or is_placeholder(cell) for pair in header.pairs for cell in cells_at(line, pair))


def _may_be_a_vertex(line: Line, header: Header | None) -> bool:
    """Whether a line that is not a row may be a vertex that went wrong. A # in a name hides the rest of its line."""
    if _TWO_NUMBERS.search(line.comment):
        return True
    if header:
        are_units = all(map(_UNIT.fullmatch, cells_at(line, header.pairs[0])))
        return len(line.cells) > 1 and not are_units and not _is_a_numbered_name(line)
    numbers = sum(bool(_BEGINS_A_NUMBER.match(cell)) or is_placeholder(cell) for cell in line.cells)
    is_half_numbers = len(line.cells) > 1 and 2 * numbers >= len(line.cells)
    return looks_numeric(line.cells[0]) or (is_half_numbers and not _is_a_numbered_name(line))


def _is_a_numbered_name(line: Line) -> bool:
    return len(line.cells) == 2 and bool(_NUMBERED.fullmatch(line.cells[0].strip())) and line.cells[1].isdecimal()
