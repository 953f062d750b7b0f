"""From a setting to its scheme's unknowns and linear system."""

from ..numerics.grid import Grid
from ..numerics.operator import TemperedLaplacian
from ..numerics.solution import Sampler
from ..numerics.system import System
from ..numerics.unknowns import Unknowns
from .costs import enlarged
from .interface import Setting


def discretise(setting: Setting) -> Unknowns:
    if setting.scheme == "fitted":
        from .fitting import fitted_unknowns  # SciPy's trees and splines load only when they are needed

        return fitted_unknowns(setting, operator(setting._replace(scheme="central"), enlarged(setting.grid)))
    A, inside = operator(setting, setting.grid), setting.problem.mask(setting.grid)
    return Unknowns(System(A, setting.solver, inside, None, setting.symmetry), Sampler(setting.grid), inside)


def operator(setting: Setting, grid: Grid) -> TemperedLaplacian:
    return TemperedLaplacian(
        setting.beta,
        setting.lam,
        setting.gamma,
        h=grid.h,
        scheme=setting.scheme,
        normalization=setting.normalization,
        domain=grid.box,
        threads=setting.threads,
    )
