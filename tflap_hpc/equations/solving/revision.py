"""The revision of the method, and which cases of an earlier one still hold.

Raise REVISION whenever a change gives some cases other values or other bounds, and say here which those are.
Revision 1 took every source at the nodes, summed exterior data in another way, and bounded no unseen error.
"""

from ...errors import TflapError
from ..answer import Measures
from ..interface import Case
from .reporting import boundary_cells
from .rough_data import roughness


def reviewed(case: Case) -> Measures | None:
    """The cells that bring a case of an earlier revision up to date, or None if it must be solved again."""
    problem, grid, operator, is_fitted = case.problem, case.grid, case.series.operator, case.series.scheme.is_fitted
    if problem.exterior is not None or (is_fitted and 0 in case.series.equation.moments):
        return None
    try:
        for stated in [problem, problem.of_initial()] if problem.initial else [problem]:
            if stated.source_data(operator):
                inside = problem.mask(grid)
                if roughness(case, stated, stated.source_on(grid, inside, operator)[0], inside):
                    return None
    except TflapError:
        return None
    return boundary_cells(case) if is_fitted else {}
