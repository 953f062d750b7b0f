"""The rectangle that a series is solved on, and the coarsest mesh that it might use.

Both follow from the problem alone, so that every run of it climbs the same ladder of meshes. They go into its ids.
"""

import math
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..errors import TflapError
from ..numerics.mesh.grid import Box, Grid, Point
from ..numerics.operators.schemes import Scheme
from ..problems.formulas.expression import Expression
from ..problems.formulas.extent import extent, reach_beyond
from ..problems.given import Given
from ..problems.polygon import Polygon
from ..problems.problem import Problem, Shape
from ..text import exact

_FEWEST_ALONG, _FEWEST_ACROSS = 8, 3  # the fewest cells of the coarsest mesh, along its longer side and across it
_MOST_FOR_CORNERS = 16  # the most cells along the longer side, to make every corner of a polygon a node
_MOST_IF_NEEDED = 200  # the most cells there, to divide both sides of a rectangle that cannot be padded


class Placement(NamedTuple):
    problem: Problem  # the problem on its new rectangle
    base: Grid  # the coarsest mesh
    is_whole: bool  # no side that was left to its default cuts the shape


@lru_cache(maxsize=64)
def _extent(condition: Expression, box: Box, free: str) -> Box | None:
    sides = (None if axis in free else side for axis, side in zip("xy", box, strict=True))
    return extent(condition, *sides) or reach_beyond(condition, box, free)


def placement(problem: Problem, free: str, scheme: Scheme) -> Placement:
    """Place a problem. `free` names the axes whose sides the user left out, along which a shape may lie anywhere."""
    if problem.dimension == 1:
        return Placement(problem, _on_an_interval(problem), True)
    shape, box, corners = problem.inside, problem.box, []
    is_a_bump = any(stated and stated.bump for stated in (problem, problem.initial))
    if problem.arrays() or is_a_bump:  # these are laid out on the rectangle, so that stays a limit
        free = ""
    if isinstance(shape, Polygon) and not is_a_bump:
        box, corners = shape.bounds, list(shape.vertices)
    elif isinstance(shape, Expression) and not is_a_bump:
        whole = _extent(shape, box, free)
        box, free = (whole, free) if whole else (_extent(shape, box, "") or box, "")
    if problem.aspect is None and not problem.terms.has_planar_jumps:
        return Placement(*_with_any_aspect(problem, box, corners), bool(free))
    aspect = problem.aspect or 1.0
    square, corners = (box[0], (box[1][0] / aspect, box[1][1] / aspect)), [(x, y / aspect) for x, y in corners]
    can_pad = scheme.is_fitted and problem.source is not None and not isinstance(shape, Given)
    base = _through(square, corners, _MOST_FOR_CORNERS) or _through(
        square, [], _MOST_FOR_CORNERS if can_pad and (shape or problem.terms.has_planar_jumps) else _MOST_IF_NEEDED
    )
    if base is None:
        if not can_pad:
            raise TflapError(
                "no mesh divides both sides of the rectangle, and this problem needs one that does; give sides in a "
                "simple ratio, like 3 to 2, or use `fitted` with a source and a shape that is not a function"
            )
        base = _padded(square)
        box, shape = (
            (base.box[0], (base.box[1][0] * aspect, base.box[1][1] * aspect)),
            _within(shape, problem.box, free),
        )
    return Placement(replace(problem, box=box, inside=shape), Grid.on(box, base.cells), bool(free))


def _on_an_interval(problem: Problem) -> Grid:
    """The coarsest mesh that has the ends of every piece as nodes, if there is a small one."""
    plain = Grid.on(problem.box, [_FEWEST_ALONG])
    if problem.inside is None:
        return plain
    from ..numerics.boundary.ends import intervals_where  # this loads SciPy

    ends = [(end,) for end in intervals_where(problem.holds, plain).ravel().tolist()]
    return _through(problem.box, list(ends), _MOST_IF_NEEDED) or plain


def _with_any_aspect(problem: Problem, box: Box, corners: list[Point]) -> tuple[Problem, Grid]:
    """Place a problem whose cells need not be square.

    It gets about as many cells along each axis, whatever the units.
    """
    unit: Box = (0.0, 1.0), (0.0, 1.0)
    shares = (np.reshape(corners, (-1, 2)) - np.array(box)[:, 0]) / np.diff(box)[:, 0]
    found = _through(unit, [(x, y) for x, y in shares.tolist()], _MOST_FOR_CORNERS)
    base = Grid.on(box, found.cells) if found else Grid.on(box, (_FEWEST_ALONG, _FEWEST_ALONG))
    return replace(problem, box=box, aspect=base.aspect), base


def _through(box: Box, corners: list[Point], most: int) -> Grid | None:
    """The coarsest mesh of the box that has these points as nodes.

    Before any halving it has at most `most` cells along.
    """
    low, sides = np.array(box)[:, 0], np.diff(box)[:, 0]
    shares = np.vstack([sides, np.reshape(corners, (-1, len(box))) - low]) / sides.max()
    slack = 1e-12 + 2 * math.ulp(np.abs(box).max()) / sides.max()
    for along in range(1, most + 1):
        cells = np.round(shares * along)
        if np.abs(shares - cells / along).max() <= slack and cells[0].min():
            grid = Grid.on(box, map(int, cells[0]))
            while max(grid.cells) < _FEWEST_ALONG or min(grid.cells) < _FEWEST_ACROSS:
                grid = grid.refined()
            return grid
    return None


def _padded(box: Box) -> Grid:
    """A mesh of square cells around a box. The shorter side grows equally at both ends, which keeps a symmetry."""
    short, long = sorted(high - low for low, high in box)
    h = long / _FEWEST_ALONG
    while short < _FEWEST_ACROSS * h:
        h /= 2
    sides, counts = [], []
    for low, high in box:
        counts.append(math.ceil((high - low) / h - 1e-9))
        margin = max(0, counts[-1] * h - (high - low)) / 2
        sides.append((low - margin, high + margin))
    return Grid.on(sides, counts)


def _within(shape: Shape | None, box: Box, free: str) -> Shape:
    """The part of the shape in the rectangle that the user gave, for use on a larger one."""
    if not isinstance(shape, Expression):
        return shape or Polygon.rectangle(box)
    for axis, (low, high) in zip("xy", box, strict=True):
        if axis not in free:
            text = f"({shape.text}) and {exact(low)} < {axis} < {exact(high)}"
            shape = Expression(text, ("And", shape.tree, ("And", ("Lt", low, axis), ("Lt", axis, high))))
    return shape
