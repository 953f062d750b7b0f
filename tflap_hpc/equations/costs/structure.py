"""The features of a problem that decide its cost, from a coarse look: its symmetry, its roughness and its outline."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...errors import TflapError
from ...numerics.arrays import Mask
from ...numerics.averaging.sources import Roughness
from ...numerics.exterior.far import LEAST_CIRCLE, WINDOW_END
from ...numerics.exterior.strips import margins
from ...numerics.linalg.cropping import window_around
from ...numerics.linalg.parity import fold, is_mirror_symmetric, parities_of, with_parity
from ...numerics.mesh.feature import CHORDS_PER_CELL
from ...numerics.mesh.grid import Box, Grid
from ...numerics.operators.operator import Operator
from ...problems.arrays.source import ArraySource
from ...problems.formulas.expression import Expression
from ...problems.polygon import Polygon
from ...problems.problem import Problem, values_on
from ...problems.sampling import restrict
from ..interface import Case

_FAST_ROUNDING = 1.06  # rounding a mesh up to fast lengths adds about this factor

_TRIAL, _TRIAL_CELLS = Operator(1.1, 0.7), 96
_LINES, _ON_A_LINE = 13, 2**12
"""Crossings of a boundary are counted on so many lines along each axis, of so many points."""


class Structure(NamedTuple):
    classes: int  # the number of parity classes that the source has
    mirrored: bool  # it is even to the last bit, so the other classes are never formed
    coupled: bool  # a shape or a term that lacks a mirror symmetry ties the classes together
    share: float  # the share of the rectangle that is inside the shape
    window: float = 1.0  # the share of the rectangle that the solver works on


@lru_cache(maxsize=256)
def structure(problem: Problem) -> Structure:
    """The symmetry that the solver will find, as seen on a coarse mesh."""
    if problem.dimension == 1 or problem.walls:  # these are always solved whole
        return Structure(1, False, True, 1.0)
    grid = Grid.on(problem.box, (_TRIAL_CELLS, _TRIAL_CELLS))
    try:
        inside = problem.mask(grid)
        share = 1.0 if inside is None else float(inside.mean())
        window = 1.0 if inside is None else inside[window_around(inside)].size / inside.size
        if not _keeps_the_mirrors(problem, grid, inside):
            return Structure(4, False, True, share, window)
        if problem.exterior:  # the means at its jumps are not symmetric to the last bit
            return Structure(4, False, False, share, window)
        field = problem.exact_on(grid, inside, _TRIAL) if problem.source is None else None
        if field is None:
            field = problem.source_on(grid, inside, _TRIAL)[0]
    except TflapError:
        return Structure(4, False, False, 1.0)
    field = field / (np.abs(field).max() or 1)
    classes = sum(np.abs(fold(field, parity)).max() > 1e-11 for parity in parities_of(grid.shape))
    exactly = isinstance(problem.source, Expression) or bool(problem.bump)
    return Structure(max(1, int(classes)), exactly and is_mirror_symmetric(field), False, share, window)


def _keeps_the_mirrors(problem: Problem, grid: Grid, inside: Mask | None) -> bool:
    return (inside is None or is_mirror_symmetric(inside)) and all(
        with_parity(restrict(values_on(component, grid, _TRIAL), inside, grid, term.key), parity) is not None
        for term, components in problem.terms.varying.items()
        for component, parity in zip(components, term.parities, strict=False)
    )


@lru_cache(maxsize=256)
def is_rough(problem: Problem) -> bool:
    """Whether a mesh of middling size fails to resolve the source or the initial value."""
    grid = Grid.on(problem.box, (_TRIAL_CELLS, _TRIAL_CELLS))
    if problem.initial and is_rough(problem.of_initial()):
        return True
    if isinstance(problem.source, ArraySource):
        return True
    if not (problem.source and (data := problem.source_data(_TRIAL))):
        return False
    values = np.nan_to_num(data(*np.ix_(*grid.nodes)), posinf=0, neginf=0)
    return Roughness.find(data, grid, lambda: np.ones((grid.cells), bool), values) is not None


@lru_cache(maxsize=256)
def _boundary_length(shape: Expression | Polygon, box: Box, aspect: float) -> float:
    """The length of a boundary. For a condition it is that of a staircase, from its crossings of some lines."""
    if isinstance(shape, Polygon):
        return sum(sum(map(math.dist, ring, ring[1:] + ring[:1])) for ring in shape.stretched(1 / aspect).rings)
    across, along = ((np.arange(count) + 0.43) / count for count in (_LINES, _ON_A_LINE))
    (x0, x1), (y0, y1) = box
    length = 0.0
    for u, v, width in ((across[:, None], along, x1 - x0), (along, across[:, None], (y1 - y0) / aspect)):
        holds = np.broadcast_to(shape(x=x0 + (x1 - x0) * u, y=y0 + (y1 - y0) * v) == 1, (_LINES, _ON_A_LINE))
        length += width * np.count_nonzero(np.diff(holds, prepend=False, append=False)) / _LINES
    return length


def chords(case: Case) -> float:
    """The number of chords in the outline, or 0 if the case needs none or only the ends of intervals."""
    problem, grid = case.problem, case.grid
    if grid.dimension == 1 or not (case.series.scheme.is_fitted or problem.exterior):
        return 0
    shape = problem.inside if isinstance(problem.inside, Expression | Polygon) else Polygon.rectangle(grid.box)
    count = CHORDS_PER_CELL * _boundary_length(shape, grid.box, grid.aspect) / grid.h
    return count + len(shape.vertices) if isinstance(shape, Polygon) else min(count, CHORDS_PER_CELL**2 * grid.size)


def has_exterior_jumps(problem: Problem) -> bool:
    return isinstance(problem.exterior, Expression) and problem.exterior.may_jump


def has_unseen(problem: Problem) -> bool:
    return problem.exterior is not None or is_rough(problem)


def exterior_nodes(case: Case) -> float:
    """The nodes of the mesh that holds the window for exterior data. A shape that fills about π/4 counts as a disk."""
    grid, share = case.grid, structure(case.problem).share
    if not case.series.operator.has_planar_jumps:
        return case.system_grid.widened(*margins(case.system_grid)).size
    across = max(grid.cells) if 0.6 < share < 0.8 else math.hypot(*grid.cells)
    return (WINDOW_END * max(across + 4, 2 * LEAST_CIRCLE)) ** 2 * _FAST_ROUNDING
