"""Counts of the arrays that are alive during CG. `make benchmark ARGS=plan` checks their sum."""

import math

from ...numerics.linalg.tau import sample_count
from ...numerics.linalg.transforms import is_fast
from ...problems.expression import Expression
from ..interface import Case
from .structure import chords, exterior_nodes, for_each_chord, has_exterior_jumps, has_unseen, is_rough, structure

# Bytes an unknown.
DOUBLE = 8
_OPERATOR = 2 * DOUBLE  # the weights and their spectrum
_COUPLED_CG = 4 * DOUBLE + 44  # four vectors, and the transforms' space for four classes
_MIRRORED_CG, _ONE_CLASS_CG, _CLASS_BY_CLASS_CG = 19, 23, 33  # a quadrant's vectors, and u as it grows
_ERROR = 10
_FITTED = 3 * DOUBLE + 2  # the diagonal, V/p, and u beside the unknowns; two masks
_FITTED_CG = 3 * DOUBLE  # on the part of the mesh that is solved: its distances and the preconditioner's arrays
_FITTED_LIBRARIES = 25e6  # bytes in all, for SciPy's trees, and the tables
# Bytes for each cell of a side and each frequency that the preconditioner samples.
_FAST_SIDE, _AWKWARD_SIDE = 16, 36
# Bytes for each chord of an outline: as stored, and at the peak of tracing it or of cutting a polygon up.
_STORED_CHORD, _TRACED_BYTES, _POLYGON_BYTES = 4 * DOUBLE, 330, 170
_EXTERIOR = 26 * DOUBLE  # for each node of the larger mesh
_EXTERIOR_FAR = 40e6  # bytes in all, for the libraries and the polar mesh
_AVERAGES = 9 * DOUBLE  # for each node, while rough data is averaged


def exterior_bytes(case: Case) -> float:
    if not case.problem.exterior:
        return 0
    each = _EXTERIOR + (_AVERAGES if has_exterior_jumps(case.problem) else 0)
    return each * exterior_nodes(case) + (_OPERATOR + _FITTED) * case.system_grid.size + _EXTERIOR_FAR


def solve_bytes(case: Case) -> float:
    problem = case.problem
    classes, mirrored, coupled, *_ = structure(problem)
    constant = isinstance(problem.source, Expression) and problem.source.is_constant and not problem.inside
    count: float = _OPERATOR + (0 if constant else DOUBLE) + bool(problem.inside)
    if coupled:
        count += _COUPLED_CG
    else:
        count += _MIRRORED_CG if mirrored else _ONE_CLASS_CG if classes == 1 else _CLASS_BY_CLASS_CG
        count += _ERROR if problem.exact else 0
    arrays = sum(2 * DOUBLE * math.prod(f.shape) for f in problem.arrays().values())
    if not case.series.scheme.is_fitted:
        return count * case.grid.size + _side_bytes(case) + arrays
    count += _FITTED + _FITTED_CG / (1 if coupled else 4)
    if is_rough(problem):
        count = max(count, _OPERATOR + _FITTED + _AVERAGES) + DOUBLE
    outline = for_each_chord(case, _TRACED_BYTES, _POLYGON_BYTES)
    return count * case.system_grid.size + outline + _side_bytes(case) + arrays + _FITTED_LIBRARIES


def _side_bytes(case: Case) -> float:
    """Tables with a row for each cell along a side, which outweigh the mesh on a long, thin domain."""
    sides = {case.system_grid.nx, case.system_grid.ny}
    tables = 0.0
    if case.series.solver.preconditioner == "tau":
        tables = sum(n * sample_count(n) * (_FAST_SIDE if is_fast(n) else _AWKWARD_SIDE) for n in sides)
    if not case.series.scheme.is_from_symbol:  # two arrays over the Gauss points of the last row of cells
        tables = max(tables, max(sides) * 2 * DOUBLE * (12 if min(sides) <= 5 else 5) ** 2)
    return tables


def stored_bytes(case: Case) -> float:
    grid = case.grid
    outline = _STORED_CHORD * chords(case)
    arrays = 2 if has_unseen(case.problem) else 1
    return (arrays * DOUBLE + bool(case.problem.inside)) * grid.size + outline
