"""Nominal seconds, which put cases in order and in proportion. `tflap plan` scales them by timing the job's own cases.

They are meant to be right within a factor of about 2. So they know the size of each mesh that a case works on, and
the symmetries that its terms keep, but nothing else of those terms.
"""

import math

from ...numerics.grid import Grid
from ..interface import Case
from .structure import chords, exterior_nodes, structure

LOOSE_SOLVE = 0.3  # of a solve, for each vector of a Krylov space

_CASE = 2e-3
_TABLES = 0.15  # for exterior data, or a profile that is not the jumps' own
_SOLVE, _UNKNOWN = 5e-4, 0.35e-6  # on one parity class of a rectangle: in all, and for each unknown of the whole mesh
_ON_A_SHAPE = 3.0  # a factor, for more iterations and dearer ones
_EXTERIOR_NODE, _CHORD, _QUADRATURE = 2e-6, 7e-6, 200e-6


def seconds(case: Case, solves: float = 1, classes: int = 0) -> float:
    """For the set-up and so many linear solves, by default on the parity classes that the source has."""
    problem, series, found = case.problem, case.series, structure(case.problem)
    each = (_SOLVE + _UNKNOWN * case.system_grid.size * found.window) * (classes or found.classes)
    if series.solver.preconditioner == "none":  # the iterations grow with the root of the condition number
        each *= max(1, (max(case.grid.nx, case.grid.ny) / 3) ** (series.operator.beta / 2) / 2)
    elif problem.inside or series.scheme.is_fitted or not problem.terms.is_symmetric:
        each *= _ON_A_SHAPE
    total = _CASE + solves * each + _CHORD * chords(case)
    if series.scheme.is_fitted and any(term.order for term, _ in problem.terms.given):
        total += _TABLES
    if problem.exterior:
        total += _TABLES + _EXTERIOR_NODE * exterior_nodes(case)
    if problem.source is None and not problem.bump:
        total += _QUADRATURE * _quadratures(case.grid)
    return total


def _quadratures(grid: Grid) -> float:
    """For a manufactured source: one at every node or, where that is fewer, on graded panels of 16 points."""
    samples = math.prod(32 * max(1, math.log2(cells / 16)) for cells in (grid.nx, grid.ny))
    return grid.size if 2 * samples > grid.size else samples
