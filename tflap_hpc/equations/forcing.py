"""The right-hand side that a problem's source and exterior data make."""

from ..numerics.grid import Array
from ..numerics.unknowns import Unknowns
from .interface import Setting


def forced(setting: Setting, unknowns: Unknowns) -> tuple[Unknowns, Array, str]:
    """With exterior data, the unknowns become those of u less that data. The remark is on the source's accuracy."""
    problem = setting.problem
    f, remark = problem.source_on(setting.grid, unknowns.inside, setting.beta, setting.lam, unknowns.system.A.constant)
    f = unknowns.lift(f)
    if problem.exterior is None:
        return unknowns, f, remark
    from .exterior import with_exterior  # SciPy's trees and image filters load only when they are needed

    unknowns, LG = with_exterior(setting, unknowns)
    return unknowns, f - LG, remark
