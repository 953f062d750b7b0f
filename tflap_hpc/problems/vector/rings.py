"""The division of a list of vertices into rings."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...errors import TflapError
from ...numerics.arrays import Array
from ...numerics.mesh.grid import Point


class Break(IntEnum):
    """The kind of gap between a vertex and the one before it, from the weakest to the strongest."""

    NONE = 0
    BLANK = 1  # a blank line or a line with >. Neither cuts off less than a ring
    STATED = 2  # a name, an end mark, or a change in a column that numbers the rings
    MISSING = 3  # a row without numbers, which may also be a vertex that was lost


class Hint(NamedTuple):
    """Something that may part two rings, or may mean nothing, such as a change in a column of notes."""

    what: str
    is_weak: bool  # if the geometry allows both, it is one ring with a warning, and not a refusal


@dataclass
class Vertex:
    point: Point
    line: int
    before: Break = Break.NONE
    hints: list[Hint] = field(default_factory=list)


def rings_of(vertices: Sequence[Vertex], warn: Callable[[str], None]) -> list[Array]:
    """Divide the vertices. A ring ends where it returns to its first vertex, or else at a break."""
    places: dict[Point, list[int]] = defaultdict(list)
    for k, vertex in enumerate(vertices):
        places[vertex.point].append(k)

    def after_closing(start: int) -> int:
        """The index after the vertex that closes the ring from `start`, or 0 if it never closes."""
        same = places[vertices[start].point]
        return same[k] + 1 if (k := bisect_left(same, start + 3)) < len(same) else 0

    rings, start = [], 0
    while start < len(vertices):
        closed = after_closing(start)
        end = next((k for k in range(start + 1, closed or len(vertices)) if _cuts(vertices[k], k - start)), 0)
        # It may close across a stray break, but not in the middle of another ring, which then only touches it.
        if closed and (not end or closed == len(vertices) or vertices[closed].before or after_closing(closed)):
            pieces, start = [_without_losses(vertices[start:closed])], closed
        else:
            pieces, start = _by_hints(vertices[start : end or None], warn), end or len(vertices)
        rings += [np.array([vertex.point for vertex in piece]) for piece in pieces]
    return rings


def _cuts(vertex: Vertex, count: int) -> bool:
    return vertex.before > Break.BLANK or (vertex.before is Break.BLANK and count >= 3)


def _without_losses(ring: Sequence[Vertex]) -> Sequence[Vertex]:
    for vertex in ring[1:]:
        if vertex.before is Break.MISSING:
            fix = "put numbers there, or remove it"
            raise TflapError(f"the row above line {vertex.line} has no x and y, in the middle of a ring; {fix}")
    return ring


def _by_hints(ring: Sequence[Vertex], warn: Callable[[str], None]) -> list[Sequence[Vertex]]:
    """Cut a ring that does not close at its hints, if only that makes it valid."""
    for hint in sorted({hint for vertex in ring[1:] for hint in vertex.hints}, key=lambda hint: hint[::-1]):
        cuts = [0, *(k for k in range(1, len(ring)) if hint in ring[k].hints), len(ring)]
        pieces = [ring[start:end] for start, end in pairwise(cuts)]
        if not _are_rings(pieces):
            continue
        if not _are_rings([ring]):
            return pieces
        doubt = f"{hint.what} may begin another ring on line {ring[cuts[1]].line}"
        fix = "put a blank line there if it does, or else end the ring with its first vertex again"
        if not hint.is_weak:
            raise TflapError(f"{doubt}; {fix}")
        warn(f"{doubt}, but it is taken as one; {fix}")
    return [ring]


def _are_rings(pieces: Sequence[Sequence[Vertex]]) -> bool:
    """Whether the pieces are rings that cross neither themselves nor each other."""
    import shapely

    if any(len({vertex.point for vertex in piece}) < 3 for piece in pieces):
        return False
    return bool(shapely.MultiLineString([[v.point for v in (*piece, piece[0])] for piece in pieces]).is_simple)
