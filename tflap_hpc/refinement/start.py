"""The mesh that a series starts on. It is the coarsest from which four meshes could give every limit."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ..equations.interface import Case, Series
from ..numerics.convergence.extrapolation import widest_nodal
from ..numerics.convergence.interpolation import SMOOTH_FROM
from ..numerics.convergence.second_order import widest_fitted
from ..numerics.grid import MAX_CELLS, Grid, Point, stretched
from ..numerics.limit import MESHES
from ..problems.polygon import Polygon
from ..problems.problem import Problem, values_on
from .placing import finer

_FEWEST_NODES, _NODES_A_MODE = 24, 5  # inside the shape
_CELLS, _AT_ACCURACY, _ORDER = 64, 1e-4, 3  # across an easy shape, that about reach an accuracy; and their order
_BESIDE = 4  # cells
_SMALL, _CHEAP = 2**16, 2**18  # unknowns


def fits(series: Series, grid: Grid) -> bool:
    return grid.size <= series.solver.max_unknowns and max(grid.nx, grid.ny) <= MAX_CELLS


def is_cheap(grid: Grid) -> bool:
    """Whether it takes about a second at most, so that it is tried whatever the prospects."""
    return grid.size <= _CHEAP


def cells_for(accuracy: float) -> float:
    """Across the finest mesh, for a smooth problem on a disk. Most problems need more, and hardly any need fewer."""
    return _CELLS * (_AT_ACCURACY / accuracy) ** (1 / _ORDER)


def first_mesh(series: Series, base: Grid, probes: Sequence[Point]) -> Grid:
    grid, fewest = base, max(_FEWEST_NODES, _NODES_A_MODE * series.equation.own_count)
    while _nodes_inside(series.problem, grid) < fewest and fits(series, finer(grid)):
        grid = finer(grid)
    while is_cheap(finer(grid)) and fits(series, finer(grid)) and series.equation.is_too_coarse(Case(series, grid)):
        grid = finer(grid)
    finest = finer(grid, MESHES - 1)
    if not fits(series, finest):
        return grid
    while (
        is_cheap(finer(finest))
        and fits(series, finer(finest))
        and 1.3 * min(finest.nx, finest.ny) < cells_for(series.accuracy)
    ):
        finest = finer(finest)
    gaps = _gaps(series.problem, grid, probes)
    for h in _widest_meshes(series, grid, probes, gaps):
        needed = finer(finest, max(0, math.ceil(math.log2(finest.h / h) - 1e-9)))
        finest = needed if fits(series, needed) else finest  # what is out of reach must not hold up the rest
    # A probe gets a better bar if the two finest meshes read it in the same way, which is worth a small mesh.
    while min(gaps) < 2 * SMOOTH_FROM * finest.h and finer(finest).size <= _SMALL and fits(series, finer(finest)):
        finest = finer(finest)
    return Grid(base.box, finest.nx >> (MESHES - 1), finest.ny >> (MESHES - 1))


def _nodes_inside(problem: Problem, grid: Grid) -> int:
    if problem.inside is None:
        return grid.size
    return int(
        np.count_nonzero(
            problem.inside.on(grid) if isinstance(problem.inside, Polygon) else values_on(problem.inside, grid)
        )
    )


def _gaps(problem: Problem, grid: Grid, probes: Sequence[Point]) -> list[float]:
    """From the boundary to each probe inside, and one that is infinite."""
    from ..equations.solving.fitting import outline_of  # this loads SciPy

    if not probes:
        return [math.inf]
    distances = outline_of(problem, grid).nearest(np.array(probes) @ np.array([1, 1j / grid.aspect])).distance
    return [math.inf, *distances[distances > 0].tolist()]


def _widest_meshes(series: Series, grid: Grid, probes: Sequence[Point], gaps: list[float]) -> Iterator[float]:
    """What the tempering, each probe, the data and the shape ask of the finest mesh."""
    from ..equations.solving.fitting import character_of  # these load SciPy
    from ..equations.solving.rough_data import detail_of

    widest = widest_fitted if series.scheme.is_fitted else widest_nodal
    yield from (h for gap in gaps if (h := widest(series.facts().tempering, gap)) < math.inf)
    trial = Case(series, finer(grid, MESHES - 1))
    details = [character_of(trial).feature] if series.scheme.is_fitted else []
    details += [
        detail_of(trial, stated)
        for stated in (series.problem, series.problem.initial and series.problem.of_initial())
        if stated
    ]
    for detail in filter(None, details):
        # Detail in the data bears only on the probes beside it. A coarse mesh may misjudge a size, so it asks
        # for no more than is cheap.
        is_felt = any(
            abs(stretched(complex(*point) - detail.place, 1 / grid.aspect)) < _BESIDE * trial.grid.h for point in probes
        )
        if detail.h > 0 and (is_felt or detail.is_of_the_shape):
            yield max(detail.h, 2 * grid.h * math.sqrt(grid.size / _CHEAP))
