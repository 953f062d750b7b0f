"""The predicted time of a case, in nominal seconds. `tflap plan` scales those by timing the job's own cases.

They are meant to be right within a factor of about 2. So they know the size of each mesh that a case works on, and
the symmetries that its terms keep, but nothing else of those terms.
"""

import math

from ...numerics.mesh.grid import Grid
from ..interface import Case
from .structure import chords, exterior_nodes, structure

LOOSE_SOLVE = 0.3  # each vector of a Krylov space costs this share of a full solve

_CASE = 2e-3  # the overhead of any case
_TABLES = 0.15  # the set-up for exterior data, or for a profile that is not the kernel's own
_SOLVE, _UNKNOWN = 5e-4, 0.35e-6  # one parity class on a rectangle: a fixed time, and one for each node of the mesh
_ON_A_SHAPE = 3.0  # the factor for more iterations, and costlier ones
_BASIS, _BASIS_PRODUCT, _FACTORISATION = 2.5e-7, 8e-9, 1e-6  # for each entry, or in proportion to the work
_EXTERIOR_NODE, _CHORD, _QUADRATURE = 2e-6, 7e-6, 200e-6  # the time for one of each


def seconds(case: Case, solves: float = 1, classes: int = 0) -> float:
    """The time for the set-up and so many linear solves, by default on the parity classes that the source has."""
    problem, series, found = case.problem, case.series, structure(case.problem)
    each = (_SOLVE + _UNKNOWN * case.system_grid.size * found.window) * (classes or found.classes)
    if series.solver.preconditioner == "none":  # the iterations grow with the root of the condition number
        each *= max(1, (max(case.grid.cells) / 3) ** (series.operator.beta / 2) / 2)
    elif problem.inside or series.scheme.is_fitted or not case.series.is_symmetric:
        each *= _ON_A_SHAPE
    total = _CASE + (_with_walls(case, solves) if problem.walls else solves * each) + _CHORD * chords(case)
    if series.scheme.is_fitted and any(term.order for term, _ in problem.terms.given):
        total += _TABLES
    if problem.exterior:
        total += _TABLES + _EXTERIOR_NODE * exterior_nodes(case)
    return total + source_seconds(case)


def _with_walls(case: Case, solves: float) -> float:
    """The time for any dense basis, any factorisation, and the iterations, whose number grows with the mesh."""
    size, basis = case.grid.size, case.grid.longest_basis * case.series.operator.has_jumps
    each = _SOLVE + (_ON_A_SHAPE * _UNKNOWN + _BASIS_PRODUCT * basis) * size
    if case.series.needs_multigrid:
        each *= max(2, max(case.grid.shape) ** 0.5 / 2) if case.series.operator.has_jumps else 1
    factorisation = _FACTORISATION * size ** (1 + (case.grid.dimension - 1) / 4) * case.series.needs_multigrid
    return _BASIS * basis**2 + factorisation + solves * each


def source_seconds(case: Case) -> float:
    """The time to compute the source from `exact`, or 0 if that takes no quadrature."""
    return _QUADRATURE * _quadratures(case.grid) if case.problem.source is None and not case.problem.bump else 0.0


def _quadratures(grid: Grid) -> float:
    """The number of quadratures for a manufactured source: one at every node, or fewer on graded panels."""
    samples = math.prod(32 * max(1, math.log2(cells / 16)) for cells in grid.cells)
    return grid.size if 2 * samples > grid.size else samples
