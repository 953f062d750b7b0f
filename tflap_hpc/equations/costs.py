"""What the weights, a source and one linear solve cost. Every equation's cost is made of these.

`make benchmark ARGS=costs` measures the times and the iterations under their names here. The bytes are
counts of the arrays that are alive during CG, and `make benchmark ARGS=plan` checks their sum.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..errors import TflapError
from ..numerics.exterior.far import WINDOW_END
from ..numerics.grid import Box, Grid
from ..numerics.linalg.parity import fold, is_mirror_symmetric, parities_of
from ..numerics.linalg.tau import sample_count
from ..numerics.linalg.transforms import fast_length, is_fast
from ..numerics.sources import Roughness
from ..problems.arrays.source import ArraySource
from ..problems.expression import Expression
from ..problems.polygon import Polygon
from ..problems.problem import Problem
from .interface import Setting


class Line(NamedTuple):
    fixed: float
    each: float

    def at(self, count: float) -> float:
        return self.fixed + self.each * count


# Nominal seconds.
SET_UP = Line(1e-3, 30e-9)  # by unknowns: the weights, their spectrum and the preconditioner
SYMBOL_WEIGHTS = Line(1e-3, 20e-6)  # by cells of the longer side, on top of that
BUMP_SOURCE = Line(1e-3, 40e-9)  # by unknowns, on top of a cost like that of the symbol's weights
POLAR_SOURCE = Line(0.05, 150e-6)  # by points of the quadrature
EXTERIOR = Line(0.15, 900e-9)  # by nodes of the larger mesh
AVERAGING = Line(0.06, 0.6e-3)  # by cells of the longer side, for data that the mesh does not resolve
AVERAGES = 400e-9  # for each node of its mesh, on top of that
FAR_AVERAGING = 0.25
SNAPSHOT = 1.5e-9  # for each byte of a history and each parity class
STEP = {"tau": Line(50e-6, 17e-9), "none": Line(50e-6, 13e-9)}  # by unknowns: a CG step on one parity class
FITTING = Line(0.03, 130e-9)  # by unknowns: the tables and the diagonal, with a share of the geometry
TEMPERED_FITTING = Line(0.02, 20e-9)  # on top of that
TRACED_CHORD, POLYGON_CHORD = 9e-6, 5e-6  # for each chord of an outline, beyond those of its rectangle
FITTED_STEP = 1.3  # a factor on the step, for the diagonal
AWKWARD_SIZE = 1.2  # a factor on the step where a side has a large prime factor
COUPLED = 1.3  # and where every step must split the mesh into its classes and join them

# Iterations to a residual of 1e-10, with N cells a side.
ON_A_RECTANGLE = Line(4, 0.85)  # by log N
ON_A_SHAPE, SHAPE_GROWTH = Line(6, 2.6), 0.22  # by N^(growth β)
PLAIN = Line(8, 7)  # by the root of the condition number

# Bytes an unknown.
DOUBLE = 8
_OPERATOR = 2 * DOUBLE  # the weights and their spectrum
_COUPLED_CG = 4 * DOUBLE + 44  # four vectors, and the transforms' space for four classes
_MIRRORED_CG, _ONE_CLASS_CG, _CLASS_BY_CLASS_CG = 19, 23, 33  # a quadrant's vectors, and u as it grows
_ERROR = 10
_FITTED = 3 * DOUBLE + 2  # the diagonal, V/p, and u beside the unknowns; two masks
_FITTED_CG = 3 * DOUBLE  # on the part of the mesh that is solved: its distances and the preconditioner's arrays
_FITTED_LIBRARIES = 25e6  # bytes in all, for SciPy's trees and splines, and the tables
# Bytes for each cell of a side and each frequency that the preconditioner samples.
_FAST_SIDE, _AWKWARD_SIDE = 16, 36
# Bytes for each chord of an outline: as stored, and at the peak of tracing it or of cutting a polygon up.
_STORED_CHORD, _TRACED_BYTES, _POLYGON_BYTES = 4 * DOUBLE, 330, 170
_EXTERIOR = 20 * DOUBLE  # for each node of the larger mesh
_EXTERIOR_FAR = 40e6  # bytes in all, for the libraries and the polar mesh
_AVERAGES = 9 * DOUBLE  # for each node, while rough data is averaged
_FAST_ROUNDING = 1.06

LEAST_CIRCLE = 16  # cells in the radius of the circle around the domain, so that the mesh resolves its window
_TRIAL_CELLS = 96
_CHORDS_A_CELL = 8
_LINES, _ON_A_LINE = 13, 2**12  # along each axis, on which a shape's boundary is counted


class Structure(NamedTuple):
    classes: int  # parity classes that the source has
    mirrored: bool  # even to the last bit, so that the other classes are never formed
    coupled: bool  # an asymmetric shape ties the classes together
    share: float  # of the rectangle that is inside


@lru_cache(maxsize=256)
def structure(problem: Problem) -> Structure:
    """The symmetry that the solver will find, as seen on a coarse mesh."""
    grid = Grid(problem.box, _TRIAL_CELLS, _TRIAL_CELLS)
    try:
        inside = problem.mask(grid)
        share = 1.0 if inside is None else float(inside.mean())
        if inside is not None and not is_mirror_symmetric(inside):
            return Structure(4, False, True, share)
        if problem.exterior:  # the means at its jumps are not symmetric to the last bit
            return Structure(4, False, False, share)
        field = problem.exact_on(grid, inside, 1.1, 0.7) if problem.source is None else None
        if field is None:
            field = problem.source_on(grid, inside, 1.1, 0.7, 1.0)[0]
    except TflapError:
        return Structure(4, False, False, 1.0)
    field = field / (np.abs(field).max() or 1)
    classes = sum(np.abs(fold(field, parity)).max() > 1e-11 for parity in parities_of(grid.shape))
    exactly = isinstance(problem.source, Expression) or bool(problem.bump)
    return Structure(max(1, int(classes)), exactly and is_mirror_symmetric(field), False, share)


@lru_cache(maxsize=256)
def is_rough(problem: Problem) -> bool:
    """Whether a mesh of middling size fails to resolve the source or the initial value."""
    grid = Grid(problem.box, _TRIAL_CELLS, _TRIAL_CELLS)
    if problem.equation == "evolution" and is_rough(problem.of_initial()):
        return True
    if isinstance(problem.source, ArraySource):
        return True
    if not (problem.source and (data := problem.source_data(1.1, 0.7))):
        return False
    values = np.nan_to_num(data(grid.x[:, None], grid.y), posinf=0, neginf=0)
    return Roughness.find(data, grid, lambda: np.ones((grid.nx, grid.ny), bool), values) is not None


@lru_cache(maxsize=256)
def _boundary_length(shape: Expression | Polygon, box: Box) -> float:
    """For a condition, by how often it changes along some lines, which gives the length of a staircase."""
    if isinstance(shape, Polygon):
        return sum(map(math.dist, shape.vertices, shape.vertices[1:] + shape.vertices[:1]))
    across, along = ((np.arange(count) + 0.43) / count for count in (_LINES, _ON_A_LINE))
    (x0, x1), (y0, y1) = box
    length = 0.0
    for u, v, width in ((across[:, None], along, x1 - x0), (along, across[:, None], y1 - y0)):
        holds = np.broadcast_to(shape(x=x0 + (x1 - x0) * u, y=y0 + (y1 - y0) * v) == 1, (_LINES, _ON_A_LINE))
        length += width * np.count_nonzero(np.diff(holds, prepend=False, append=False)) / _LINES
    return length


def chords(setting: Setting) -> float:
    """Of the outline, if there is one. A traced one has at most about one in each of its squares."""
    problem, grid = setting.problem, setting.grid
    if setting.scheme != "fitted" and not problem.exterior:
        return 0
    shape = problem.inside if isinstance(problem.inside, Expression | Polygon) else Polygon.rectangle(grid.box)
    count = _CHORDS_A_CELL * _boundary_length(shape, grid.box) / grid.h
    return count + len(shape.vertices) if isinstance(shape, Polygon) else min(count, _CHORDS_A_CELL**2 * grid.size)


def _for_each_chord(setting: Setting, traced: float, of_a_polygon: float) -> float:
    more = max(0, chords(setting) - 2 * _CHORDS_A_CELL * (setting.grid.nx + setting.grid.ny))
    return more * (traced if isinstance(setting.problem.inside, Expression) else of_a_polygon)


def _has_exterior_jumps(problem: Problem) -> bool:
    return isinstance(problem.exterior, Expression) and problem.exterior.may_jump


def has_unseen(setting: Setting) -> bool:
    return setting.problem.exterior is not None or is_rough(setting.problem)


@lru_cache(maxsize=256)
def enlarged(grid: Grid, least: int = 0) -> Grid:
    """With two more cells at each end and `least` a side, and then up to a fast length if the middle allows it."""
    sides = []
    for (low, high), cells in zip(grid.box, (grid.nx, grid.ny), strict=True):
        wanted = max(cells + 4, least)
        more = (wanted | 1 if cells % 2 else fast_length(wanted)) - cells
        margin = more / 2 * (high - low) / cells
        sides.append(((low - margin, high + margin), cells + more))
    (x, nx), (y, ny) = sides
    return Grid((x, y), nx, ny)


def mesh(setting: Setting) -> Grid:
    return enlarged(setting.grid) if setting.scheme == "fitted" else setting.grid


def iterations(setting: Setting) -> float:
    grid, beta, solver = setting.grid, setting.beta, setting.solver
    cells = math.sqrt(grid.nx * grid.ny)
    if solver.preconditioner == "none":
        # The smoothest mode is about a third of the side long; tempering makes it act like a Laplacian's.
        tempered = 1 + setting.lam * grid.h * cells / 6
        count = PLAIN.at((cells / 3) ** (beta / 2) * min(tempered, cells) ** (1 - beta / 2))
    elif setting.problem.inside or setting.scheme == "fitted":
        count = ON_A_SHAPE.at(cells ** (SHAPE_GROWTH * beta))
    else:
        count = ON_A_RECTANGLE.at(math.log(cells))
    digits = min(16, -math.log10(solver.rtol))
    return min(count * digits / 10, solver.max_iterations, grid.size)


def weights_seconds(setting: Setting) -> float:
    grid = setting.grid
    seconds = SET_UP.at(grid.size) + (setting.scheme != "bilinear") * SYMBOL_WEIGHTS.at(max(grid.nx, grid.ny))
    if setting.scheme == "fitted":
        seconds += FITTING.at(grid.size) + (setting.lam > 0) * TEMPERED_FITTING.at(grid.size)
    return seconds + _for_each_chord(setting, TRACED_CHORD, POLYGON_CHORD)


def source_seconds(setting: Setting) -> float:
    grid, problem = setting.grid, setting.problem
    if problem.bump:
        return BUMP_SOURCE.at(grid.size) + SYMBOL_WEIGHTS.each * grid.nx
    seconds = POLAR_SOURCE.at(polar_points(grid)) if problem.source is None else 0.0
    along_a_curve = AVERAGING.at(max(grid.nx, grid.ny))
    if setting.scheme == "fitted" and is_rough(problem):
        seconds += along_a_curve + AVERAGES * grid.size
    if problem.exterior:
        seconds += EXTERIOR.at(exterior_nodes(setting))
    if _has_exterior_jumps(problem):
        seconds += along_a_curve + AVERAGES * exterior_nodes(setting) + FAR_AVERAGING
    return seconds


def exterior_nodes(setting: Setting) -> float:
    """Of the square around the window, for a shape that is taken to be a disk if it fills less than the rectangle."""
    grid, share = setting.grid, structure(setting.problem).share
    across = max(grid.nx, grid.ny) if 0.6 < share < 0.8 else math.hypot(grid.nx, grid.ny)
    return (WINDOW_END * max(across + 4, 2 * LEAST_CIRCLE)) ** 2 * _FAST_ROUNDING


def exterior_bytes(setting: Setting) -> float:
    if not setting.problem.exterior:
        return 0
    each = _EXTERIOR + (_AVERAGES if _has_exterior_jumps(setting.problem) else 0)
    return each * exterior_nodes(setting) + (_OPERATOR + _FITTED) * mesh(setting).size + _EXTERIOR_FAR


def polar_points(grid: Grid) -> float:
    """Every node or, where that is fewer, graded panels of 16 points at each end of a side."""
    samples = math.prod(32 * max(1, math.log2(cells / 16)) for cells in (grid.nx, grid.ny))
    return grid.size if 2 * samples > grid.size else samples


def solve_seconds(setting: Setting, classes: int = 0) -> float:
    """By default, for the classes that the source has."""
    grid = mesh(setting)
    coupled, classes = structure(setting.problem).coupled, classes or structure(setting.problem).classes
    size = grid.size * (1 if is_fast(grid.nx) and is_fast(grid.ny) else AWKWARD_SIZE)
    steps = (
        classes
        * (iterations(setting) + 1)
        * (COUPLED if coupled else 1)
        * (FITTED_STEP if setting.scheme == "fitted" else 1)
    )
    return steps * STEP[setting.solver.preconditioner].at(size)


def solve_bytes(setting: Setting) -> float:
    problem = setting.problem
    classes, mirrored, coupled, _ = structure(problem)
    constant = isinstance(problem.source, Expression) and problem.source.is_constant and not problem.inside
    count: float = _OPERATOR + (0 if constant else DOUBLE) + bool(problem.inside)
    if coupled:
        count += _COUPLED_CG
    else:
        count += _MIRRORED_CG if mirrored else _ONE_CLASS_CG if classes == 1 else _CLASS_BY_CLASS_CG
        count += _ERROR * (problem.exact is not None)
    arrays = sum(2 * DOUBLE * math.prod(f.shape) for f in problem.functions().values() if isinstance(f, ArraySource))
    if setting.scheme != "fitted":
        return count * setting.grid.size + _side_bytes(setting) + arrays
    count += _FITTED + _FITTED_CG / (1 if coupled else 4)
    if is_rough(problem):
        count = max(count, _OPERATOR + _FITTED + _AVERAGES) + DOUBLE
    outline = _for_each_chord(setting, _TRACED_BYTES, _POLYGON_BYTES)
    return count * mesh(setting).size + outline + _side_bytes(setting) + arrays + _FITTED_LIBRARIES


def _side_bytes(setting: Setting) -> float:
    """Tables with a row for each cell along a side, which outweigh the mesh on a long, thin domain."""
    sides = {mesh(setting).nx, mesh(setting).ny}
    tables = 0.0
    if setting.solver.preconditioner == "tau":
        tables = sum(n * sample_count(n) * (_FAST_SIDE if is_fast(n) else _AWKWARD_SIDE) for n in sides)
    if setting.scheme == "bilinear":  # two arrays over the Gauss points of the last row of cells
        tables = max(tables, max(sides) * 2 * DOUBLE * (12 if min(sides) <= 5 else 5) ** 2)
    return tables


def stored_bytes(setting: Setting) -> float:
    grid = setting.grid
    outline = _STORED_CHORD * chords(setting)
    arrays = 2 if has_unseen(setting) else 1
    return (arrays * DOUBLE + bool(setting.problem.inside)) * grid.size + outline
