"""From a case to its scheme's unknowns and linear system."""

from ...numerics.solution import Sampler
from ...numerics.system import System
from ...numerics.unknowns import Unknowns
from ..interface import Asked, Case
from .matrices import matrix


def discretise(case: Case, asked: Asked) -> Unknowns:
    """SciPy's trees and image filters load only when they are needed."""
    A, terms = matrix(case.series, case.system_grid, asked.threads), case.problem.terms
    if terms.drift:
        from .drifting import drifting_unknowns

        return drifting_unknowns(case, A)
    mask = edge = diagonal = to_value = None
    if case.series.scheme.is_fitted:
        from .fitting import fitted

        inside, edge, (mask, diagonal, to_value) = fitted(case)
    else:
        inside = mask = case.problem.mask(case.grid)
    local, least = None, 0.0
    if terms.potential:
        from .coefficients import coefficients_of

        local, least, _ = coefficients_of(case, inside)
        assert local.potential
        diagonal = local.potential.values + (0 if diagonal is None else diagonal)
    system = System(A, case.series.solver, mask, diagonal, asked.symmetry, least)
    return Unknowns(system, Sampler(case.grid, edge), inside, to_value, terms=local)
