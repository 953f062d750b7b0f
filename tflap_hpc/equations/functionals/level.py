"""The area in which u is above a level."""

import math
from collections.abc import Sequence
from typing import Any

from ...errors import TflapError
from ...numerics.interrupt import checkpoint
from ...numerics.mesh.grid import Point
from ...problems.formulas.scalars import named, number
from ...text import exact
from ..quantities import QuantityKind, Reading
from .interface import Effort, Functional, Setting, Snapshot


class Level(Functional):
    key = "levels"
    meaning = "For each of these numbers, the area or the length in which u is above it, as area_0, …"
    example, takes_numbers = "[0.5]", True
    effort = Effort(seconds=2e-7, bytes=70, uses_the_band=True)
    kinds = (QuantityKind("area", is_irregular=True, words="{area} where {u} > {argument}"),)

    @classmethod
    def of(cls, item: Any) -> "Level":
        if not math.isfinite(level := named("a level", number, item)):
            raise TflapError(f"the level {str(item)[:60]} is not a finite number; give levels like {cls.example}")
        return cls(exact(level + 0.0))

    def readings(self, setting: Setting, snapshots: Sequence[Snapshot], probes: Sequence[Point]) -> list[list[Reading]]:
        from ...numerics.solutions.level_set import area_above

        readings = []
        for u, inside, unseen, solver_error, _ in snapshots:
            checkpoint()
            *in_cells, depth = area_above(u, float(self.argument), inside, setting.band, unseen, solver_error)
            area, of_the_data, of_the_solver, whole = (setting.grid.cell * each for each in in_cells)
            readings.append([Reading(area, depth * setting.grid.h, of_the_data, whole, of_the_solver)])
        return readings
