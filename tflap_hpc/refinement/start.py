"""The mesh that a series starts on. It is the coarsest from which four meshes could give every limit."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ..equations.interface import Case, Series
from ..numerics.convergence.extrapolation import widest_nodal
from ..numerics.convergence.limit import MESHES
from ..numerics.convergence.second_order import widest_fitted
from ..numerics.mesh.grid import MAX_CELLS, Grid, Point, as_points, stretched
from ..numerics.mesh.interpolation import SMOOTH_FROM
from ..numerics.mesh.walls import MOST_BASIS
from ..problems.polygon import Polygon
from ..problems.problem import Problem, values_on

_FEWEST_NODES, _NODES_A_MODE = 24, 5
"""The first mesh has at least so many nodes inside the shape, and so many for each mode."""
_CELLS, _AT_ACCURACY, _ORDER = 64, 1e-4, 3
"""An easy shape needs about so many cells across for this accuracy, and gains with this order."""
_BESIDE = 4  # a probe feels detail in the data within so many cells
_SMALL, _CHEAP = 2**16, 2**18  # meshes up to so many unknowns take no time to speak of, and about a second
_STEPPING_COST = 12  # steps in time cost about so many times as much as any other equation
_CHEAP_BASIS = 2500  # nodes of a dense basis


def fits(series: Series, grid: Grid) -> bool:
    return grid.size <= series.solver.max_unknowns and is_allowed(series, grid)


def is_allowed(series: Series, grid: Grid) -> bool:
    """Whether a mesh is within the limits that no user can raise."""
    return max(grid.cells) <= MAX_CELLS and (grid.longest_basis <= MOST_BASIS or not series.operator.has_jumps)


def is_affordable(series: Series, grid: Grid) -> bool:
    """Whether a mesh is allowed and takes about a second at most, so that it is tried whatever the prospects."""
    is_dense = grid.longest_basis > _CHEAP_BASIS and series.operator.has_jumps
    most = _SMALL if series.problem.walls and series.needs_multigrid else _CHEAP
    most //= _STEPPING_COST if series.problem.needs_steps else 1
    return grid.size <= most and not is_dense and fits(series, grid)


def cells_for(accuracy: float) -> float:
    """The cells across the finest mesh for a smooth problem on a disk.

    Most problems need more, and hardly any fewer.
    """
    return _CELLS * (_AT_ACCURACY / accuracy) ** (1 / _ORDER)


def first_mesh(series: Series, base: Grid, probes: Sequence[Point]) -> Grid:
    grid, fewest = base, max(_FEWEST_NODES, _NODES_A_MODE * series.equation.own_count)
    while _nodes_inside(series.problem, grid) < fewest and fits(series, grid.refined()):
        grid = grid.refined()
    while is_affordable(series, grid.refined()) and series.equation.is_too_coarse(Case(series, grid)):
        grid = grid.refined()
    finest = grid.refined(MESHES - 1)
    if not fits(series, finest):
        return grid
    while is_affordable(series, finest.refined()) and 1.3 * min(finest.cells) < cells_for(series.accuracy):
        finest = finest.refined()
    gaps = _gaps(series.problem, grid, probes)
    for h in _widest_meshes(series, grid, probes, gaps):
        needed = finest.refined(max(0, math.ceil(math.log2(finest.h / h) - 1e-9)))
        finest = needed if fits(series, needed) else finest  # what is out of reach must not hold up the rest
    # A probe gets a better bar if the two finest meshes read it in the same way, which is worth a small mesh.
    while min(gaps) < 2 * SMOOTH_FROM * finest.h and finest.refined().size <= _SMALL and fits(series, finest.refined()):
        finest = finest.refined()
    return finest.refined(1 - MESHES)


def _nodes_inside(problem: Problem, grid: Grid) -> int:
    if problem.inside is None:
        return grid.size
    inside = problem.inside.on(grid) if isinstance(problem.inside, Polygon) else values_on(problem.inside, grid)
    return int(np.count_nonzero(inside))


def _gaps(problem: Problem, grid: Grid, probes: Sequence[Point]) -> list[float]:
    """The distance from the boundary to each probe inside, after one that is infinite."""
    from ..equations.discrete.fitting import outline_of  # this loads SciPy

    if not probes:
        return [math.inf]
    points = as_points(*grid.to_the_chart(*np.transpose(probes)))
    distances = outline_of(problem, grid).nearest(stretched(points, 1 / grid.aspect)).distance
    return [math.inf, *distances[distances > 0].tolist()]


def _widest_meshes(series: Series, grid: Grid, probes: Sequence[Point], gaps: list[float]) -> Iterator[float]:
    """Yield the widest finest mesh that the tempering, each probe, the data and the shape allow."""
    from ..equations.discrete.fitting import character_of  # these load SciPy
    from ..equations.discrete.rough_data import detail_of

    widest = widest_fitted if series.scheme.is_fitted else widest_nodal
    tempering = series.facts().tempering * series.problem.has_boundary
    yield from (h for gap in gaps if (h := widest(tempering, gap)) < math.inf)
    trial = Case(series, grid.refined(MESHES - 1)).typical
    details = [character_of(trial).feature] if series.scheme.is_fitted else []
    details += [
        detail_of(trial, stated)
        for stated in (trial.problem, trial.problem.initial and trial.problem.of_initial())
        if stated
    ]
    for detail in filter(None, details):
        # Detail in the data bears only on the probes beside it. A coarse mesh may misjudge a size, so it asks
        # for no more than is cheap.
        is_felt = any(
            abs(stretched(complex(*point) - detail.place, 1 / grid.aspect)) < _BESIDE * trial.grid.h for point in probes
        )
        if detail.h > 0 and (is_felt or detail.is_of_the_shape):
            yield max(detail.h, 2 * grid.h * (grid.size / _CHEAP) ** (1 / grid.dimension))
