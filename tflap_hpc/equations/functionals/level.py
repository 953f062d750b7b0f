"""The area in which u is above a level."""

import math
from collections.abc import Sequence
from typing import Any

from ...errors import TflapError
from ...numerics.grid import Point
from ...problems.expression import parse
from ...text import exact
from ..quantities import Kind, Reading
from .interface import Functional, Setting, Snapshot


class Level(Functional):
    key = "levels"
    meaning = "For each of these numbers, the area in which u is above it, as area_0, …"
    example, takes_numbers = "[0.5]", True
    kinds = (Kind("area", is_irregular=True, words="area where {u} > {argument}"),)

    @classmethod
    def of(cls, item: Any) -> "Level":
        try:
            level = float(parse(item)() if isinstance(item, str) else item)
        except TypeError:
            level = math.nan
        if not math.isfinite(level):
            raise TflapError(f"the level {str(item)[:60]} is not a finite number; give levels like {cls.example}")
        return cls(exact(level + 0.0))

    def readings(self, setting: Setting, snapshots: Sequence[Snapshot], probes: Sequence[Point]) -> list[list[Reading]]:
        from ...numerics.level_set import area_above

        readings = []
        for u, inside, unseen, solver_error, _ in snapshots:
            in_cells = area_above(u, float(self.argument), inside, setting.band, unseen, solver_error)
            area, of_the_data, of_the_solver, whole = (setting.grid.cell * each for each in in_cells)
            readings.append([Reading(area, math.nan, of_the_data, whole, of_the_solver)])
        return readings
