"""Lines of numbers that are not vertices: the size of a ring above it, and a mark like 999 below it.

Each could also be a vertex. Where the rest of the file does not tell which it is, it is refused.
"""

import math
import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from ...errors import TflapError
from ...numerics.arrays import Array
from ...numerics.mesh.grid import Point
from ..arrays.cells import Line, looks_numeric, number

_END_MARK = re.compile(r"-?9{3,}(\.9+|\.0)?|-?(1(\.0)?|9\.9+)e\+[23]\d")
_FAR = 100  # a point with x = y is no vertex if it lies farther out than so many times the size of the rest


def is_end_mark(value: float) -> bool:
    return bool(_END_MARK.fullmatch(repr(value)))


def heading_lines(lines: Sequence[Line], has_sizes: bool) -> set[int]:
    """The lines of a file without a header that give the size of the ring below them, or that number the columns."""
    places = [k for k, line in enumerate(lines) if looks_numeric(line.cells[0])]
    rows = [lines[k] for k in places]
    has_a_name = {lines[k].number: k > 0 and not looks_numeric(lines[k - 1].cells[0]) for k in places}
    blocks = _counted_blocks(rows)
    if blocks and (has_sizes or _are_counts(blocks, all(has_a_name[block[0].number] for block in blocks))):
        return {block[0].number for block in blocks}
    for k, row in enumerate(rows):
        could_count = _size(row) and [cell.strip() for cell in row.cells[1:]] == ["2"] and has_a_name[row.number]
        if could_count and _stands_apart(row, [each for each in rows[k + 1 :] if not has_a_name[each.number]]):
            raise TflapError(f"line {row.number} looks like the size of a ring, but the rows do not add up; correct it")
    if len(rows) > 3 and [cell.strip() for cell in rows[0].cells] == ["0", "1"]:  # as pandas heads two columns
        if _is_closed(rows[1:]):
            return {rows[0].number}
        if _stands_apart(rows[0], rows[1:]):
            raise _ambiguous(rows[0], "numbers the columns")
    if len(rows) > 3 and _may_count_the_rest(rows):
        raise _ambiguous(rows[0], "is the size of a ring")
    return set()


def doubt_of_sizes(rows: Sequence[Line]) -> tuple[str, ...]:
    """A warning for rows that are read as vertices, though some could also be the sizes of the rings below them."""
    if not _counted_blocks(rows) or _is_closed(rows):
        return ()
    fix = "remove it if it is that, or else put the header `x y` above it"
    return (f"line {rows[0].number} is taken as a vertex, though it could be the size of a ring; {fix}",)


def _may_count_the_rest(rows: Sequence[Line]) -> bool:
    """Whether the first row may be the number of the others, beside another whole number such as the ring's own."""
    cells = [cell.strip() for cell in rows[0].cells]
    is_apart = _is_closed(rows[1:]) or _stands_apart(rows[0], rows[1:])
    return all(map(str.isdecimal, cells)) and str(len(rows) - 1) in cells and is_apart and not _is_closed(rows)


def _size(line: Line) -> int:
    """The size of a ring that a line gives, or 0. A count of columns may follow, or Surfer's flag and a name."""
    size, *rest = (cell.strip() for cell in line.cells)
    is_shaped_so = not rest or (rest[0] in tuple("01234") and not any(map(looks_numeric, rest[1:])))
    return int(size) if is_shaped_so and size.isdecimal() and len(size) < 9 and int(size) >= 3 else 0


def _counted_blocks(rows: Sequence[Line]) -> list[Sequence[Line]]:
    """Split the rows into blocks of a size and that many rows. There are none unless they make up the whole file."""
    blocks, start = [], 0
    while start < len(rows) and (size := _size(rows[start])):
        blocks.append(rows[start : start + size + 1])
        start += size + 1
    return blocks if start == len(rows) else []


def _are_counts(blocks: list[Sequence[Line]], are_named: bool) -> bool:
    if all(len(block[0].cells) != len(block[1].cells) or _is_closed(block[1:]) for block in blocks):
        return True
    if any(map(_is_closed, blocks)):
        return False
    vertices = [row for block in blocks for row in block[1:]]
    give_the_columns = all(block[0].cells[-1].strip() == str(len(block[1].cells)) for block in blocks)
    stand_apart = any(_stands_apart(block[0], vertices) for block in blocks)
    if give_the_columns and are_named + stand_apart + (len(blocks) > 1) >= 2:
        return True
    if stand_apart or (give_the_columns and (are_named or len(blocks) > 1)):
        raise _ambiguous(blocks[0][0], "is the size of a ring")
    return False


def _ambiguous(line: Line, other: str) -> TflapError:
    fix = "remove it, or put the header `x y` above it"
    return TflapError(f"line {line.number} either {other} or is a vertex; {fix}")


def _is_closed(rows: Sequence[Line]) -> bool:
    """Whether the first vertex comes again."""
    return any(row.cells == rows[0].cells for row in rows[3:])


def _stands_apart(line: Line, rows: Sequence[Line]) -> bool:
    """Whether a line alone has no decimals, or lies beyond the other rows in both x and y."""
    points = _points(rows)
    if len(points) < 3 or not len(own := _points([line])):
        return False
    if all("." in cell or "," in cell for row in rows for cell in row.cells[:2]):
        return True
    return bool(((own < points.min(axis=0)) | (own > points.max(axis=0))).all())


def _points(rows: Sequence[Line]) -> Array:
    """Read the rows as points, roughly, whatever the decimal mark."""
    found = []
    for cells in (row.cells[:2] for row in rows if len(row.cells) > 1):
        with suppress(ValueError):
            found.append([number(cell.replace(",", "."), "point") for cell in cells])
    return np.reshape(found, (-1, 2))


def end_marks(points: Sequence[Point], lines: Sequence[Line]) -> set[int]:
    """The places of those points that only end a ring."""
    known = [point for point in points if not math.isnan(point[0])]
    others = np.reshape([point for point in known if not any(map(is_end_mark, point))], (-1, 2))
    counts, first_seen = Counter(points), {point: k for k, point in reversed(list(enumerate(points)))}
    having = Counter(value for point in set(known) for value in set(point))
    marks = set()
    for k, (point, line) in enumerate(zip(points, lines, strict=True)):
        # A side of a rectangle may well lie at 999, and another vertex then has that number too.
        if not len(others) or not any(is_end_mark(value) and having[value] == 1 for value in point):
            continue
        is_far, is_repeated = _distance_beyond(point, others) > 1, counts[point] > 1
        if point[0] != point[1]:
            if is_far:
                raise _may_end_a_ring(line, "either ends a ring or is a vertex")
            continue
        follows_a_ring = k > 0 and first_seen[points[k - 1]] < k - 3
        fills_its_line = sum(cell.strip() == line.cells[-1].strip() for cell in line.cells) > 2
        if not (is_far or is_repeated or follows_a_ring or fills_its_line):
            raise _may_end_a_ring(line, "either ends a ring or is a vertex")
        marks.add(k)
    _refuse_stray_points(
        [(point, lines[k]) for k, point in enumerate(points) if k not in marks and point[0] == point[1]], others
    )
    return marks


def _refuse_stray_points(diagonal: Sequence[tuple[Point, Line]], vertices: Array) -> None:
    """Refuse a far point with x = y, since the lowest or the highest may be a mark such as 0 0."""
    for point, line in (min(diagonal), max(diagonal)) if diagonal else ():
        rest = vertices[(vertices != point).any(axis=1)]
        if len(rest) >= 4 and _distance_beyond(point, rest) > _FAR:
            raise _may_end_a_ring(line, "lies far from all the other vertices")


def _distance_beyond(point: Point, others: Array) -> float:
    """The distance of a point from the rectangle around the others, in units of its longer side."""
    low, high = others.min(axis=0), others.max(axis=0)
    return float(np.maximum(low - point, point - high).max()) / max(float((high - low).max()), 1e-150)


def _may_end_a_ring(line: Line, doubt: str) -> TflapError:
    fix = "put a blank line in its place if it ends a ring, or save the outline as WKT if it is a vertex"
    return TflapError(f"line {line.number} {doubt}; {fix}")
