"""A case with a drift: its unknowns, and its operator on its own mesh and on coarser ones for the solver."""

from typing import NamedTuple

import numpy as np

from ...numerics.boundary.combined_correction import FIRST_ORDER_WITHIN, combined_correction
from ...numerics.boundary.combined_profile import SymmetricPart
from ...numerics.boundary.distance import bearings
from ...numerics.boundary.outline import Outline
from ...numerics.boundary.reading import Edge
from ...numerics.drift.level import Level
from ...numerics.drift.multigrid import MOST_DENSE, at_coarse_nodes, coarser, restricted
from ...numerics.drift.system import DriftSystem
from ...numerics.drift.upwind import Drift
from ...numerics.grid import Array, Grid, Mask, window
from ...numerics.laplacian import TemperedLaplacian
from ...numerics.solution import Sampler
from ...numerics.unknowns import Unknowns
from ..interface import Case, Series
from .coefficients import coefficients_of
from .fitting import shape_of
from .matrices import matrix


class _Mesh(NamedTuple):
    grid: Grid
    inside: Mask
    drift: np.ndarray
    potential: Array
    is_known: Mask  # where those two are


def drifting_unknowns(case: Case, A: TemperedLaplacian) -> Unknowns:
    series, own = case.series, window(case.grid, A.grid)
    inside, outline = shape_of(case) if series.scheme.is_fitted else (case.problem.mask(case.grid), None)
    local, least, thumbnail = coefficients_of(case, inside)
    assert local.drift and thumbnail is not None
    signs = np.zeros(A.grid.shape, bool)
    signs[own] = True if inside is None else inside
    potential = local.potential.values if local.potential else np.zeros(signs.shape)
    mesh = _Mesh(A.grid, signs, local.drift.values, potential, np.ones(signs.shape, bool))
    level, to_value, differences = _level(series, A, mesh, outline)
    levels = [level]
    while series.solver.preconditioner != "none" and np.count_nonzero(level.mask) > MOST_DENSE:
        mesh = _coarser(mesh, level.mask)
        level = _level(series, matrix(series, mesh.grid, A.threads), mesh, outline)[0]
        if level.mask.any():
            levels.append(level)
    edge = Edge(outline, series.operator, None, series.facts().drift_in_the_equation(thumbnail)) if outline else None
    if to_value is not None:
        to_value *= signs
    system, local = DriftSystem(levels, series.solver, least), local._replace(differences=differences)
    return Unknowns(system, Sampler(case.grid, edge), inside, to_value, terms=local, thumbnail=thumbnail)


def _level(
    series: Series, A: TemperedLaplacian, mesh: _Mesh, outline: Outline | None
) -> tuple[Level, Array | None, Drift]:
    """With V/p."""
    drift = Drift(mesh.drift, np.zeros(mesh.inside.shape, bool), series.problem.terms.is_forward)
    if outline is None:
        return Level(A, mesh.inside, mesh.potential, drift), None, drift
    h, rate = mesh.grid.h, series.operator.rate(mesh.grid.h)
    distance, normal = bearings(outline, mesh.grid, mesh.inside)
    mask, diagonal, to_value = combined_correction(
        SymmetricPart.of(series.operator, h), distance, normal, mesh.drift / (h * rate)
    )
    drift = drift._replace(is_first_order=distance < FIRST_ORDER_WITHIN)
    level = Level(A, mask & mesh.is_known, rate * diagonal + mesh.potential, drift)
    return level, to_value, drift


def _coarser(mesh: _Mesh, is_unknown: Mask) -> _Mesh:
    weights = restricted(is_unknown.astype(float))
    drift, potential = (
        restricted(term * is_unknown) / np.maximum(weights, 1e-9) for term in (mesh.drift, mesh.potential)
    )
    return _Mesh(coarser(mesh.grid), at_coarse_nodes(mesh.inside), drift, potential, weights > 0)
