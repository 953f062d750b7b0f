"""The assembly of a case's matrix, and of its Discretisation."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...numerics.arrays import Array, Mask
from ...numerics.mesh.walls import WalledGrid
from ...numerics.operators.matrix import Matrix
from ...numerics.operators.part import Part
from ...numerics.solutions.solution import Sampler
from ...numerics.solvers.system import System
from ..interface import Case, SolveOptions
from ..tolerances import solver_and_tolerances
from .discretisation import Discretisation
from .sampled_terms import SampledTerms
from .trapping import check_can_leave

if TYPE_CHECKING:  # SciPy's trees and image filters load only when they are needed
    from ...numerics.boundary.correction import Layer
    from ...numerics.boundary.outline import Outline
    from .fitting import Fit


class _Assembled(NamedTuple):
    matrix: Matrix
    terms: SampledTerms
    to_value: Array | None = None
    share: Array | None = None


def discretise(case: Case, asked: SolveOptions, fit: "Fit | None" = None, may_trap: bool = False) -> Discretisation:
    """Discretise a case, with this correction of `fitted` if that is known.

    A case in which some walkers cannot leave is refused, unless it `may_trap` them.
    """
    if isinstance(case.grid, WalledGrid):
        from .walled import discretise_with_walls

        return discretise_with_walls(case, case.grid, asked, fit)
    outline = layer = edge = None
    if case.series.scheme.is_fitted:
        from .fitting import edge_of, shared_geometry

        inside, outline, layer, _ = shared_geometry(case)
        terms = SampledTerms.of(case, inside, layer.geometry.is_quadrant, outline)
        edge = edge_of(case, outline, terms)
    else:
        inside = case.problem.mask(case.grid)
        terms = SampledTerms.of(case, inside)
    matrix, terms, to_value, share = _assembled(terms, asked.threads, outline, layer, fit=fit)
    within = np.ones(matrix.grid.shape, bool) if terms.inside is None else terms.inside
    if not may_trap:
        check_can_leave(
            terms, within if share is None or matrix.mask is None else within | (matrix.mask & (share != 1))
        )
    solver, tolerances = solver_and_tolerances(case.series.solver, asked.tolerance, matrix.is_symmetric)
    system = System(matrix, solver, asked.symmetry, _on_coarser_meshes(matrix, terms, outline))
    return Discretisation(system, Sampler(case.grid, edge), inside, terms, tolerances, to_value, share)


def fit_of(case: Case) -> "Fit":
    """The correction of `fitted` alone."""
    from .fitting import fitted, shared_geometry
    from .walled import fitted_with_walls

    inside, outline, layer, _ = shared_geometry(case)
    if isinstance(case.grid, WalledGrid):
        return fitted_with_walls(SampledTerms.of(case, inside, False, outline), case.grid, outline, layer)  # type: ignore[arg-type]
    return fitted(SampledTerms.of(case, inside, layer.geometry.is_quadrant, outline), outline, layer)


def _assembled(
    terms: SampledTerms,
    threads: int,
    outline: "Outline | None",
    layer: "Layer | None" = None,
    is_known: Mask | bool = True,
    fit: "Fit | None" = None,
) -> _Assembled:
    """Add up the parts of the terms. With an outline, the diagonal of `fitted` is one more part."""
    if outline is None:
        return _Assembled(Matrix(terms.mesh.grid, terms.parts(), terms.inside, terms.symmetries, threads), terms)
    from .fitting import fitted

    (is_unknown, diagonal, to_value, share), is_near_boundary = fit or fitted(terms, outline, layer)
    terms = terms._replace(mesh=terms.mesh._replace(is_near_boundary=is_near_boundary))
    parts = [*terms.parts(), Part(diagonal=diagonal)]
    matrix = Matrix(terms.mesh.grid, parts, is_unknown & is_known, terms.symmetries, threads, terms.is_on_lines)
    return _Assembled(matrix, terms, to_value, share)


def _on_coarser_meshes(matrix: Matrix, terms: SampledTerms, outline: "Outline | None") -> Iterator[Matrix]:
    """Yield the same operator on ever coarser meshes, for multigrid."""
    while True:
        terms, is_known = terms.coarsened(matrix.mask_on(None))
        outline = outline and outline.stretched(matrix.grid.aspect / terms.mesh.grid.aspect)
        matrix = _assembled(terms, matrix.threads, outline, is_known=is_known).matrix
        yield matrix
