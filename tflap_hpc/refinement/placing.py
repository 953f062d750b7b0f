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
from ..numerics.mesh.walls import Wall, Walls, with_walls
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
        return Placement(problem, with_walls(_on_an_interval(problem), problem.walls), True)
    if problem.walls:
        problem, window = _between_walls(problem, problem.walls)
        return Placement(problem, with_walls(window, problem.walls), True)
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


def _between_walls(problem: Problem, walls: Walls) -> tuple[Problem, Grid]:
    """Place a problem whose walls cannot be moved. To get square cells, a window or an absorbing side gives way."""
    if problem.aspect is None and not (problem.terms.has_planar_jumps and problem.has_boundary):
        return _with_any_aspect(problem, problem.box, [])
    units = 1.0, problem.aspect or 1.0
    lengths = [(high - low) / unit for (low, high), unit in zip(problem.box, units, strict=True)]
    kind = Wall.INFINITE if problem.is_unbounded else Wall.ABSORBING
    can_give = walls.has(kind) and (problem.is_unbounded or not isinstance(problem.inside, Given | Polygon))
    square = tuple((0.0, length) for length in lengths)
    if base := not problem.is_unbounded and _through(square, [], _MOST_FOR_CORNERS if can_give else _MOST_IF_NEEDED):
        return problem, Grid.on(
            problem.box, base.refined(max(0, math.ceil(math.log2(_FEWEST_ALONG / min(base.cells))))).cells
        )
    if not can_give or (problem.arrays() and kind is Wall.ABSORBING):
        raise TflapError(
            "no mesh of square cells divides both sides of the rectangle, and isotropic jumps need one beside a "
            "target; give sides in a simple ratio, like 3 to 2"
        )
    loose = max((0, 1), key=lambda axis: (kind in walls.pairs[axis], lengths[axis]))
    cells = [2 * math.ceil(_FEWEST_ALONG / 2 * max(1, lengths[1 - loose] / lengths[loose]) - 1e-9)] * 2
    h = lengths[1 - loose] / cells[0]
    cells[loose] = 2 * math.ceil(lengths[loose] / h / 2 - 1e-9)
    gives = np.array([wall is kind for wall in walls.pairs[loose]])
    box = list(problem.box)
    low, high = box[loose] + (cells[loose] * h - lengths[loose]) * units[loose] * gives / gives.sum() * [-1, 1]
    box[loose], shape = (float(low), float(high)), problem.inside
    if kind is Wall.ABSORBING:
        whole = tuple(np.where(gives, side, [-1e100, 1e100]).tolist() for side in problem.box)
        shape = _within(shape or Expression("1", 1.0), whole, "xy"[1 - loose])  # type: ignore[arg-type]
    return replace(problem, box=tuple(box), inside=shape), Grid.on(box, cells)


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
