"""The cost that the functionals under `measure` add to a case."""

from collections.abc import Sequence

from ...numerics.mesh.feature import CHORDS_PER_CELL
from ..functionals.interface import Functional
from ..interface import Case, Cost
from .structure import chords

_BAND_BYTES, _BAND_SECONDS = 45e3, 4e-4  # to set up the band, for each cell along the boundary
_READING_SECONDS = 1e-3  # for each functional and time, whatever the mesh


def cost_with(functionals: Sequence[Functional], case: Case, is_solved: bool = False) -> Cost:
    """The cost of solving a case and measuring these. If it is solved already, only its arrays are read."""
    cost = case.cost()
    if is_solved:
        cost = Cost(0.0, cost.stored_bytes, 0.0)
    if not functionals:
        return cost
    efforts, nodes = [each.effort for each in functionals], case.grid.size
    times = max(1, len(case.series.equation.moments))
    rim = chords(case) / CHORDS_PER_CELL if any(effort.uses_the_band for effort in efforts) else 0
    seconds = _BAND_SECONDS * rim + times * sum(_READING_SECONDS + effort.seconds * nodes for effort in efforts)
    fields = sum(bool(each.field) for each in functionals)  # each takes another solve
    peak = _BAND_BYTES * rim + nodes * max(effort.bytes for effort in efforts)
    return Cost(cost.seconds * (1 + fields) + seconds, cost.peak_bytes + peak, cost.stored_bytes)
