"""The revision of the method, and which cases of an earlier one still hold.

Raise REVISION whenever a change gives some cases other values or other bounds, and say here which those are.
Revision 1 took every source at the nodes, summed exterior data in another way, and bounded no unseen error.
"""

from ..errors import TflapError
from ..numerics.weights.kernel import constant
from .forcing import roughness
from .interface import Measures, Setting
from .reporting import boundary_cells


def reviewed(setting: Setting) -> Measures | None:
    """The cells that bring a case of an earlier revision up to date, or None if it must be solved again."""
    problem, grid, is_fitted = setting.problem, setting.grid, setting.scheme == "fitted"
    if problem.exterior is not None:
        return None
    stated = [problem]
    if problem.equation == "evolution":
        stated.append(problem.of_initial())
        if is_fitted and 0 in problem.extra("times"):
            return None
    try:
        for each in stated:
            if each.source_data(setting.beta, setting.lam):
                inside, c = problem.mask(grid), constant(setting.beta, setting.lam, setting.normalization)
                if roughness(setting, each, each.source_on(grid, inside, setting.beta, setting.lam, c)[0], inside):
                    return None
    except TflapError:
        return None
    return boundary_cells(setting) if is_fitted else {}
