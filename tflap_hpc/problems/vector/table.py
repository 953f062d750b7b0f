"""Vertices in columns of text. Every line and column has a known meaning, or else the file is refused by it."""

import math
from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise
from pathlib import Path
from typing import Any

from ...errors import TflapError
from ...numerics.arrays import Array
from ...numerics.mesh.grid import Point
from ..arrays.cells import Line, decimal_mark, lines_of, looks_numeric, numbers, refuse_ambiguous_points, separator_of
from .columns import check_no_ring_is_left, mark_by_column
from .drawing import DEGREES, Drawing
from .geometries import of_rings
from .header import named
from .lines import NO_VALUE, SortedLines, cells_at, not_a_vertex, sort_lines
from .marks import end_marks
from .projection import could_be_degrees
from .rings import Break, Hint, Vertex, rings_of

_NO_POINT = math.nan, math.nan
_COMMENT = Hint("a comment", is_weak=True)


def read_table(path: Path, decimal: str) -> Drawing:
    lines = sort_lines(list(lines_of(path)), is_surfers=path.suffix.lower() == ".bln")
    decimal, doubts = (decimal, ()) if decimal else _decimal_of(lines, separator_of(path))
    return _drawing(lines._replace(warnings=lines.warnings + doubts), decimal)


def of_frame(frame: Any) -> Drawing:
    """A DataFrame whose columns name x and y. Its lines count from 1."""
    cells = frame.astype(object).where(frame.notna(), "nan").to_numpy().tolist()
    rows = [Line(number, list(map(str, row))) for number, row in enumerate(cells, 1)]
    return _drawing(SortedLines(named(0, list(map(str, frame.columns))), rows, {}, {}, set()), "point")


def _decimal_of(lines: SortedLines, separator: str) -> tuple[str, tuple[str, ...]]:
    """Return the decimal mark, and any warning about it."""
    columns = [column for pair in lines.header.pairs for column in pair]
    coordinates = [Line(row.number, cells_at(row, columns)) for row in lines.rows]
    if any("," in cell and looks_numeric(cell) for row in coordinates for cell in row.cells):
        return decimal_mark(lines.rows), ()
    return "point", refuse_ambiguous_points(coordinates, separator)


def _drawing(lines: SortedLines, decimal: str) -> Drawing:
    header, warnings = lines.header, list(lines.warnings)
    _check_widths(lines)
    rings: list[Array] = []
    for pair in header.pairs:
        vertices = _vertices(lines, [_point(row, pair, decimal, len(header.pairs) > 1) for row in lines.rows])
        _mark_by_columns(vertices, lines)
        found = rings_of(vertices, warnings.append)
        if _points_of(found) != _points_of(rings):  # or else each row is a side, with both its ends
            rings += found
    if not rings:
        raise TflapError("it has no rows of x and y; put numbers in those columns")
    polygon = of_rings(rings)
    check_no_ring_is_left(polygon, lines, decimal)
    return Drawing(polygon, DEGREES if header.is_in_degrees and could_be_degrees(polygon) else "", tuple(warnings))


def _points_of(rings: Sequence[Array]) -> set[tuple[float, ...]]:
    return {tuple(point) for ring in rings for point in ring.tolist()}


def _check_widths(lines: SortedLines) -> None:
    """Refuse rows of odd lengths. A row may leave out the notes at its end, and the rings beside it that have ended."""
    header, width = lines.header, len(lines.header.names)
    numeric = {column for row in lines.rows for column, cell in enumerate(row.cells[:width]) if looks_numeric(cell)}
    least = 0 if len(header.pairs) > 1 else 1 + max(*header.pairs[0], *numeric)
    for row in lines.rows:
        if not least <= len(row.cells) <= width:
            fix = (
                "fill every column of the header" if header.number else "give two columns, or name x and y in a header"
            )
            raise TflapError(f"line {row.number} has {len(row.cells)} cell(s), not {width}; {fix}")


def _point(line: Line, pair: tuple[int, int], decimal: str, may_be_empty: bool) -> Point:
    cells = cells_at(line, pair)
    if all(map(NO_VALUE.fullmatch, cells)) or (may_be_empty and not any(cells)):
        return _NO_POINT
    with suppress(ValueError):
        x, y = numbers(cells, decimal)
        if math.isfinite(x + y):
            return x, y
    raise not_a_vertex(line)


def _vertices(lines: SortedLines, points: Sequence[Point]) -> list[Vertex]:
    """The vertices, each with the break and the hints that stand above it."""
    breaks = lines.breaks | {lines.rows[k].number: Break.STATED for k in end_marks(points, lines.rows)}
    by_line = {row.number: point for row, point in zip(lines.rows, points, strict=True)}
    breaks |= {number: Break.MISSING for number, point in by_line.items() if point is _NO_POINT}
    rows = {row.number: row for row in lines.rows}
    filled = sorted({*by_line, *breaks, *lines.names, *lines.comments})
    # Some files have a blank line after every row.
    ends = {row.number: row.number + row.breaks for row in lines.rows}
    usual_step = min((b - ends[a] for a, b in pairwise(filled) if a in rows and b in rows), default=1)
    vertices: list[Vertex] = []
    seen: set[Point] = set()
    before, hints, has_closed = Break.NONE, [], False
    for above, number in pairwise([0, *filled]):
        if number - ends.get(above, above) > usual_step:
            before = max(before, Break.BLANK)
        is_lost = breaks.get(number) is Break.MISSING and len(lines.header.pairs) == 1 and _has_a_name(rows.get(number))
        if is_lost and not has_closed:
            raise not_a_vertex(rows[number])
        if number in breaks:
            before = max(before, breaks[number])
        elif number in lines.comments:
            hints = [_COMMENT]
        elif number in lines.names:  # anywhere but between two rings, words may be a vertex that went wrong
            if not (before or has_closed or number + usual_step in breaks):
                raise not_a_vertex(lines.names[number])
            before = max(before, Break.STATED)
        else:
            vertices.append(Vertex(point := by_line[number], number, before, hints))
            before, hints, has_closed = Break.NONE, [], point in seen
            seen.add(point)
    return vertices


def _has_a_name(row: Line | None) -> bool:
    """Whether a row has a name. One that only parts two rings has none."""
    cells = filter(None, map(str.strip, row.cells if row else []))
    return not all(looks_numeric(cell) or NO_VALUE.fullmatch(cell) for cell in cells)


def _mark_by_columns(vertices: Sequence[Vertex], lines: SortedLines) -> None:
    kept = {vertex.line for vertex in vertices}
    rows = [row for row in lines.rows if row.number in kept]
    for column, name in enumerate(lines.header.names):
        if rows and not any(column in pair for pair in lines.header.pairs):
            mark_by_column(vertices, [cells_at(row, [column])[0] for row in rows], column, name)
