"""The predicted memory of a case, from counts of the arrays that are alive. `make benchmark ARGS=plan` checks it."""

import math

from ...numerics.linalg.transforms import is_fast
from ...numerics.mesh.feature import CHORDS_PER_CELL
from ...numerics.solvers.tau import sample_count
from ...problems.formulas.expression import Expression
from ..interface import Case
from .structure import chords, exterior_nodes, has_exterior_jumps, has_unseen, is_rough, structure

# These are in bytes for each unknown, unless they say otherwise.
DOUBLE = 8
_OPERATOR = 2 * DOUBLE  # the weights and their spectrum
_COUPLED_CG = 4 * DOUBLE + 44  # four vectors, and the transforms' space for four classes
_MIRRORED_CG, _ONE_CLASS_CG, _CLASS_BY_CLASS_CG = 19, 23, 33  # a quadrant's vectors, and u as it grows
_ERROR = 10  # the exact solution and the error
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
_LEVELS = 370  # for each unknown: the meshes of multigrid, with what they are made from
_GMRES_VECTORS = 20
_WALLED, _FACTORS = 200, 130  # with walls; the sparse factors take that times the log of the unknowns in the plane
_PROFILE_TABLES, _PREVIEW_BYTES = 30e6, 30e3  # bytes in all


def peak_bytes(case: Case, more: float = 0) -> float:
    """The peak memory of a case whose equation holds `more` bytes besides its linear solves."""
    if case.problem.walls:
        return _with_walls(case) + more
    if not case.series.needs_multigrid:
        return max(_solve_bytes(case) + more, exterior_bytes(case))
    size = case.system_grid.size
    held = (_LEVELS + DOUBLE * _GMRES_VECTORS) * size + _PROFILE_TABLES + more
    return max(held + _solve_bytes(case) / 2, exterior_bytes(case) + _LEVELS / 2 * size)


def _with_walls(case: Case) -> float:
    basis, each = case.grid.longest_basis * case.series.operator.has_jumps, float(_WALLED)
    if case.series.needs_multigrid:  # a course in time holds several factorisations
        factors = _FACTORS * math.log2(case.grid.size) ** (case.grid.dimension - 1)
        each += 5 * DOUBLE * _GMRES_VECTORS + factors * (4 if case.series.equation.moments else 1)
    each += _EXTERIOR if case.problem.exterior else 0
    return each * case.system_grid.size + 3 * DOUBLE * basis**2 + _PROFILE_TABLES + _FITTED_LIBRARIES


def exterior_bytes(case: Case) -> float:
    if not case.problem.exterior:
        return 0
    each = _EXTERIOR + (_AVERAGES if has_exterior_jumps(case.problem) else 0)
    return each * exterior_nodes(case) + (_OPERATOR + _FITTED) * case.system_grid.size + _EXTERIOR_FAR


def _solve_bytes(case: Case) -> float:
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
    more_chords = max(0, chords(case) - 2 * CHORDS_PER_CELL * sum(case.grid.cells))  # than its rectangle has
    outline = more_chords * (_TRACED_BYTES if isinstance(problem.inside, Expression) else _POLYGON_BYTES)
    return count * case.system_grid.size + outline + _side_bytes(case) + arrays + _FITTED_LIBRARIES


def _side_bytes(case: Case) -> float:
    """The memory of the tables with a row for each cell along a side. On a long, thin domain they outweigh the mesh."""
    sides = set(case.system_grid.cells) if case.grid.dimension > 1 else set()
    tables = 0.0
    if case.series.solver.preconditioner == "tau":
        tables = sum(n * sample_count(n) * (_FAST_SIDE if is_fast(n) else _AWKWARD_SIDE) for n in sides)
    if sides and not case.series.scheme.is_from_symbol:  # two arrays over the Gauss points of the last row of cells
        tables = max(tables, max(sides) * 2 * DOUBLE * (12 if min(sides) <= 5 else 5) ** 2)
    return tables


def stored_bytes(case: Case) -> float:
    grid = case.grid
    outline = _STORED_CHORD * chords(case)
    previews = _PREVIEW_BYTES * sum(term.has_preview for term in case.problem.terms.varying)
    arrays = 1 + has_unseen(case.problem) + bool(case.problem.walls)
    return (arrays * DOUBLE + bool(case.problem.inside)) * grid.size + outline + previews
