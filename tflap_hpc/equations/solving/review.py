"""The review of a case from the first revision of the method, whose values may still hold."""

from ...errors import TflapError
from ...numerics.mesh.feature import Boundary
from ...problems.polygon import Polygon
from ...problems.problem import Problem
from ..answer import Measures
from ..discrete.rough_data import roughness
from ..interface import Case
from .reporting import boundary_cells


def reviewed(case: Case) -> Measures | None:
    """The cells that bring a case of an earlier revision up to date, or None if it must be solved again."""
    problem, grid, operator, is_fitted = case.problem, case.grid, case.series.operator, case.series.scheme.is_fitted
    if problem.exterior is not None:
        return None
    varying = (function for components in problem.terms.varying.values() for function in components)
    data = [problem, *(Problem("", function, box=problem.box, inside=problem.inside) for function in varying)]
    try:
        for stated in data:
            if stated.source_data(operator):
                inside = problem.mask(grid)
                if roughness(case, stated, stated.source_on(grid, inside, operator)[0], inside):
                    return None
    except TflapError:
        return None
    cells = boundary_cells(case) if is_fitted else {}
    return None if cells.get("boundary") == Boundary.THIN and isinstance(problem.inside, Polygon) else cells
