"""The area in which u is above a level."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...errors import TflapError
from ...numerics.interrupt import checkpoint
from ...numerics.mesh.grid import Point
from ...numerics.mesh.tails import zones_of
from ...numerics.mesh.walls import WalledGrid
from ...problems.formulas.scalars import named, number
from ...text import exact
from ..quantities import QuantityKind, Reading
from .interface import Effort, Functional, Setting, Snapshot

_INFINITE = "u is above the level out to infinity"


class Level(Functional):
    key = "levels"
    meaning = "For each of these numbers, the area or the length in which u is above it, as area_0, …"
    example, takes_numbers = "[0.5]", True
    effort = Effort(seconds=2e-7, bytes=70, uses_the_band=True)
    kinds = (QuantityKind("area", is_irregular=True, words="{area} where {u} > {argument}", if_undefined=_INFINITE),)

    @classmethod
    def of(cls, item: Any) -> "Level":
        if not math.isfinite(level := named("a level", number, item)):
            raise TflapError(f"the level {str(item)[:60]} is not a finite number; give levels like {cls.example}")
        return cls(exact(level + 0.0))

    def readings(self, setting: Setting, snapshots: Sequence[Snapshot], probes: Sequence[Point]) -> list[list[Reading]]:
        from ...numerics.boundary.band import MARGIN
        from ...numerics.solutions.level_set import area_above

        readings, level, mesh, volumes = [], float(self.argument), setting.sampler.grid, setting.volumes(MARGIN)
        for snapshot in snapshots:
            checkpoint()
            u, inside, unseen, solver_error, _ = setting.unfolded(snapshot)
            *in_cells, depth = area_above(u, level, inside, setting.band, unseen, solver_error, volumes)
            area, of_the_data, of_the_solver, whole = (setting.grid.cell * each for each in in_cells)
            if isinstance(mesh, WalledGrid) and mesh.is_unbounded:
                whole = math.prod(axis.length for axis in mesh.axes)
                area = math.nan if np.any((snapshot.u > level) & snapshot.inside & zones_of(mesh).last) else area
            readings.append([Reading(area, depth * setting.grid.h, of_the_data, whole, of_the_solver)])
        return readings
