"""One solved case, as far as it takes to draw it, and what a user may choose about the picture."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..equations.interface import Facts
from ..equations.words import NO_LABELS, Labels
from ..errors import TflapError, suggest
from ..numerics.grid import Grid, Point
from ..numerics.limit import Limit
from ..numerics.solution import Sampler

Raster = tuple[np.ndarray, np.ndarray, np.ma.MaskedArray]  # x, y, and the values, masked outside a shape
SCALES = ("linear", "log")
ASPECTS = ("equal", "auto")


class View(NamedTuple):
    facts: Facts
    grid: Grid
    name: str  # of u
    array: Callable[[str], np.ndarray]  # by its name in a result file
    raster: Callable[[int, str, int | None], Raster]  # of an array or one layer of it, at about so many nodes a side
    sampler: Callable[[], Sampler]
    limits: Mapping[str, Limit]
    values: Mapping[str, Any]  # of the same quantities, on this mesh
    layers: Sequence[int]  # those that are chosen
    probes: Sequence[Point] = ()
    levels: Sequence[float] = ()
    labels: Labels = NO_LABELS

    def best(self, name: str) -> Any:
        """The limit, or where there is none the value on this mesh."""
        limit = self.limits.get(name, Limit()).value
        return np.where(np.isnan(limit), self.values[name], limit)


class Look(NamedTuple):
    """Empty means what suits the data."""

    title: str = ""
    aspect: str | float = ""  # equal, auto, or a panel's height over its width
    scale: str = ""  # of the colours, or of the vertical axis of curves
    range: Sequence[float] = ()  # the same

    def checked(self) -> "Look":
        if self.scale not in ("", *SCALES):
            raise TflapError(f"unknown scale {self.scale!r}; {suggest(str(self.scale), SCALES)}")
        if self.aspect not in ("", *ASPECTS) and not 0.05 <= _number(self.aspect) <= 20:
            fix = "give equal, auto, or a panel's height over its width, like 0.75"
            raise TflapError(f"the aspect {self.aspect!r} is out of range; {fix}")
        ends = [_number(end) for end in np.ravel(self.range)]
        if ends and not (len(ends) == 2 and (0 if self.scale == "log" else -math.inf) < ends[0] < ends[1] < math.inf):
            fix = "give its lower end and then its upper one, both above 0 for the scale log"
            raise TflapError(f"the range {str(self.range)[:60]} cannot be drawn; {fix}")
        return self._replace(range=tuple(ends))


def _number(value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError):
        return math.nan
