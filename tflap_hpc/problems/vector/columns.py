"""The breaks between rings that a table's columns other than x and y show."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from ...errors import TflapError
from ..arrays.cells import numbers
from ..polygon import Polygon
from .lines import SortedLines, cells_at
from .rings import Break, Hint, Vertex

_NUMBER = r"([._ ]?(id|no|nr|num|number|index|name))?"
_RING = re.compile(rf"(vertex_)?(ring|part|part_ring|piece|(sub)?group|hole|poly(gon)?|loop|contour|l[123]){_NUMBER}")
_FEATURE = re.compile(rf"(shape|feature|path|object|orig_f|f|p|s)?id|(shape|feature|path){_NUMBER}")
_ORDER = re.compile(r"((point|vertex)[._ ]?)?(order|seq|sequence)|vertex_index")
_HEIGHT = re.compile(r"(point_)?z|depth|height|elev(ation)?|alt(itude)?")


def mark_by_column(vertices: Sequence[Vertex], cells: Sequence[str], column: int, name: str) -> None:
    """Give the vertices the breaks or the hints that one column has for them. An empty cell repeats the one above."""
    word, what = re.sub(r"\s*[\[(].*", "", name.strip().lower()), f"column {column + 1} ({name.strip()[:30]})"
    filled = [k for k, cell in enumerate(cells) if cell]
    changes = [k for above, k in pairwise(filled) if cells[k] != cells[above]]
    restarts = _restarts(cells)
    if restarts is not None:
        _mark(vertices, restarts)
    elif _ORDER.fullmatch(word):
        _mark(vertices, _checked_order(vertices, cells, what))
    elif _RING.fullmatch(word):
        _check_together(vertices, [0, *changes, len(cells)], what)
        _mark(vertices, changes)
    elif _FEATURE.fullmatch(word) and _could_be_rings(changes, len(cells)):
        _mark(vertices, changes)
    elif filled[:1] == [0]:
        for k in changes:
            vertices[k].hints.append(Hint(what, bool(_HEIGHT.fullmatch(word))))


def check_no_ring_is_left(polygon: Polygon, lines: SortedLines, decimal: str) -> None:
    """Refuse a table in which two further columns draw a ring within the outline or around it.

    They are hardly notes.
    """
    import shapely

    header, (x, y) = lines.header, polygon.bounds
    outline = shapely.box(x[0], y[0], x[1], y[1])
    others = [column for column in range(len(header.names)) if not any(column in pair for pair in header.pairs)]
    for a, b in pairwise(others):
        ring = _ring_in(lines, (a, b), decimal) if b == a + 1 else None
        if ring and (outline.contains_properly(ring) or ring.contains_properly(outline)):
            fix = "call them x and y too if they are one, or else remove them"
            raise TflapError(f"its columns {a + 1} and {b + 1} look like another ring; {fix}")


def _ring_in(lines: SortedLines, pair: tuple[int, int], decimal: str) -> Any:
    """The valid ring that two columns hold, or None."""
    import shapely

    try:
        points = [numbers(cells, decimal) for row in lines.rows if any(cells := cells_at(row, pair))]
    except ValueError:
        return None
    if len(set(map(tuple, points))) < 3 or not np.isfinite(points).all():
        return None
    return ring if (ring := shapely.Polygon(points)).is_valid else None


def _mark(vertices: Sequence[Vertex], starts: Sequence[int]) -> None:
    for k in starts:
        vertices[k].before = max(vertices[k].before, Break.STATED)


def _could_be_rings(starts: Sequence[int], count: int) -> bool:
    return all(end - start >= 3 for start, end in pairwise([0, *starts, count]))


def _restarts(cells: Sequence[str]) -> list[int] | None:
    """The rows where a column that counts the vertices from 0 or 1 begins again, or None for any other column."""
    if cells[0] not in ("0", "1") or not all(cell.isdecimal() and len(cell) < 9 for cell in cells):
        return None
    starts = [k for k in range(1, len(cells)) if int(cells[k]) != int(cells[k - 1]) + 1]
    return starts if all(cells[k] == cells[0] for k in starts) and _could_be_rings(starts, len(cells)) else None


def _checked_order(vertices: Sequence[Vertex], cells: Sequence[str], what: str) -> list[int]:
    """The rows where an order falls back to begin a ring. A vertex that closes a ring may have any number."""
    first_seen = {vertex.point: k for k, vertex in reversed(list(enumerate(vertices)))}
    places = [k for k in sorted(first_seen.values()) if cells[k].isdecimal() and len(cells[k]) < 19]
    falls = [k for above, k in pairwise(places) if int(cells[k]) < int(cells[above])]
    if len(falls) == len(places) - 1:  # it runs backwards
        return []
    lowest = min((int(cells[k]) for k in places), default=0)
    if falls and not (_could_be_rings(falls, len(cells)) and all(int(cells[k]) == lowest for k in (places[0], *falls))):
        raise TflapError(f"line {vertices[falls[0]].line} is out of the order that {what} gives; sort the rows by it")
    return falls


def _check_together(vertices: Sequence[Vertex], bounds: Sequence[int], what: str) -> None:
    for start, end in pairwise(bounds):
        if end - start < 3:
            fix = "keep the rows of each ring together, or rename that column"
            raise TflapError(f"by {what}, the ring on line {vertices[start].line} has {end - start} row(s); {fix}")
