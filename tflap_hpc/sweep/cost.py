"""What a task costs in time and memory, predicted from the problem alone.

Times are nominal: about seconds on one current core. Their ratios order, batch and share out the
work, and `tflap plan` scales them by a calibration. They must not depend on the machine, since every
task of a job array works out the same shares for itself.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..errors import TflapError
from ..job.case import Case
from ..numerics.grid import Grid
from ..numerics.parity import fold, is_mirror_symmetric, parities_of
from ..numerics.tau import sample_count
from ..numerics.transforms import is_fast
from ..problems.expression import Expression
from ..problems.problem import Problem
from .task import Task

RANK_BYTES = 105e6  # Python, NumPy, SciPy, HDF5 and MPI
MERGE_BYTES = 20  # an unknown: a solution, a coarser one and their difference

_PROBE_CELLS = 96


class Structure(NamedTuple):
    classes: int  # parity classes that the source has
    mirrored: bool  # even to the last bit, so that the other classes are never formed
    coupled: bool  # an asymmetric shape ties the classes together


@lru_cache(maxsize=256)
def structure(problem: Problem) -> Structure:
    """The symmetry that the solver will find, as seen on a coarse mesh."""
    grid = Grid(problem.box, _PROBE_CELLS, _PROBE_CELLS)
    try:
        inside = problem.mask(grid)
        if inside is not None and not is_mirror_symmetric(inside):
            return Structure(4, False, True)
        field = problem.exact_on(grid, inside, 1.1, 0.7) if problem.source is None else None
        if field is None:
            field = problem.source_on(grid, inside, 1.1, 0.7, 1.0)[0]
    except TflapError:
        return Structure(4, False, False)
    field = field / (np.abs(field).max() or 1)
    classes = sum(np.abs(fold(field, parity)).max() > 1e-11 for parity in parities_of(grid.shape))
    exactly = isinstance(problem.source, Expression) or bool(problem.bump)
    return Structure(max(1, int(classes)), exactly and is_mirror_symmetric(field), False)


def iterations(case: Case) -> float:
    series, cells = case.series, math.sqrt(case.grid.nx * case.grid.ny)
    if series.solver.preconditioner == "none":
        tempered = 1 + series.lam * case.grid.h * cells / 6
        count = 8 + 7 * (cells / 3) ** (series.beta / 2) * min(tempered, cells) ** (1 - series.beta / 2)
    elif series.problem.inside:
        count = 6 + 2.6 * cells ** (0.22 * series.beta)
    else:
        count = 4 + 0.85 * math.log(cells)
    digits = min(16, -math.log10(series.solver.rtol))
    return min(count * digits / 10, series.solver.max_iterations, case.grid.size)


def seconds(task: Task) -> float:
    return sum(_case_seconds(case) for case in task if case)


def _case_seconds(case: Case) -> float:
    series, grid, problem = case.series, case.grid, case.series.problem
    per_step = 13e-9 if series.solver.preconditioner == "none" else 17e-9
    if not (is_fast(grid.nx) and is_fast(grid.ny)):
        per_step *= 1.2
    classes, _, coupled = structure(problem)
    products = classes * (iterations(case) + 1) * (1.3 if coupled else 1)
    total = 1e-3 + products * (5e-5 + per_step * grid.size) + 30e-9 * grid.size
    if series.scheme != "bilinear":
        total += 1e-3 + 2e-5 * max(grid.nx, grid.ny)
    if problem.bump:
        total += 1e-3 + 2e-5 * grid.nx + 40e-9 * grid.size
    elif problem.source is None:  # polar quadrature, at every node or on graded panels
        samples = math.prod(32 * max(1, math.log2(cells / 16)) for cells in (grid.nx, grid.ny))
        total += 0.05 + 1.5e-4 * (grid.size if 2 * samples > grid.size else samples)
    return total


def peak_bytes(task: Task) -> float:
    """On top of RANK_BYTES. The terms count the arrays alive during CG, in bytes an unknown."""
    case = task.case
    problem = case.series.problem
    classes, mirrored, coupled = structure(problem)
    constant = isinstance(problem.source, Expression) and problem.source.is_constant and not problem.inside
    count = 16 + (0 if constant else 8) + (1 if problem.inside else 0)  # weights, spectrum, source, mask
    if coupled:
        count += 32 + 44  # four vectors; the transforms' space for four classes
    else:
        count += 19 if mirrored else 23 if classes == 1 else 33  # one class at a time, and u as it grows
        count += 10 * (problem.exact is not None)
    return count * case.grid.size + _side_bytes(case) + (8 * task.coarser.grid.size if task.coarser else 0)


def _side_bytes(case: Case) -> float:
    """Tables with a row for each cell along a side, which outweigh the mesh on a long, thin domain."""
    sides = {case.grid.nx, case.grid.ny}
    tables = 0.0
    if case.series.solver.preconditioner == "tau":  # bytes for each cell and sampled frequency
        tables = sum(cells * sample_count(cells) * (16 if is_fast(cells) else 36) for cells in sides)
    if case.series.scheme == "bilinear":  # Gauss points in the last row of cells, in two arrays
        tables = max(tables, max(sides) * 16 * (12 if min(sides) <= 5 else 5) ** 2)
    return tables
