"""The variance of ∫ f dt along the path, and so of the exit time for f = 1.

By Kac's formula, the second moment solves the steady problem for the source 2 f u.
"""

from collections.abc import Sequence

import numpy as np

from ...numerics.arrays import Array
from ...numerics.margins import SECOND_MOMENT_GAIN, VARIANCE_SPREAD
from ...numerics.mesh.grid import Point
from ...numerics.mesh.interpolation import largest_around
from ..interface import Facts, SteadySystem
from ..quantities import Key, QuantityKind, Reading, probed
from .interface import Functional, Setting, Snapshot

_UNDEFINED = "the second moment is infinite, the potential is negative somewhere, or the solve did not converge"


class Variance(Functional):
    key = field = "variance"
    meaning = "True gives the variance of the exit time, or of ∫f dt: as `variance`, and at the probes as variance_0, …"
    kinds = (QuantityKind("variance", has_u_as_a_source=True, if_undefined=_UNDEFINED),)

    def obstacle(self, facts: Facts) -> str:
        if facts.equation.posed_by or facts.exterior:
            return "the variance is for a steady problem with a source and no exterior data; leave it out"
        return ""

    def keys(self, probes: Sequence[Point]) -> list[Key]:
        return [Key("variance", 0, point) for point in probes]

    def solve_for_field(self, system: SteadySystem) -> Array:
        if not system.has_paths:
            return np.full(system.u.shape, np.nan)
        return system.solution_for(2 * system.source * system.unknowns) - system.u**2

    def readings(self, setting: Setting, snapshots: Sequence[Snapshot], probes: Sequence[Point]) -> list[list[Reading]]:
        (u, inside, unseen, solver_error, _), variance = snapshots[0], setting.array(self.field)
        if not (probes and np.isfinite(variance).all()):
            return [[Reading(np.nan) for _ in probes]]
        # Only the second moment has the profile of u at the boundary.
        second = variance + u * u
        grid = setting.sampler.grid
        size, places = float(np.abs(second[grid.window]).max()) ** 0.5, np.array(probes, float).T
        means = setting.sampler.read(u, *places)[0]
        errors = VARIANCE_SPREAD * (
            size * largest_around(unseen, grid, *places) + np.abs(means) * np.mean(unseen, where=inside)
        )
        left = VARIANCE_SPREAD * size * max(solver_error, SECOND_MOMENT_GAIN * setting.tolerance * size)
        moments, largest = probed(setting.sampler, second, probes), float(np.abs(variance[grid.window]).max())
        found = zip((moments[Key("probe", 0, point)] for point in probes), means.tolist(), errors.tolist(), strict=True)
        return [[Reading(m.value - mean**2, m.distance, m.unseen + error, largest, left) for m, mean, error in found]]
