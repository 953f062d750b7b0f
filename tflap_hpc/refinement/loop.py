"""The loop that refines a series. Jobs, calls from Python and `tflap plan` all go through it."""

from collections.abc import Iterator, Sequence

from ..equations.answer import Status
from ..equations.functionals.wanted import Wanted
from ..equations.interface import Series
from ..equations.limits.trend import MeshResult
from ..numerics.grid import Grid, spell_h
from ..text import spell_bytes
from .verdict import Standing, Verdict, judge


class Refinement:
    """For each mesh that `meshes` gives, the caller either records its result, or leaves the loop.

    A mesh is to be solved with the verdict's tolerance, and may come again with a lower one.
    """

    def __init__(self, series: Series, base: Grid, wanted: Wanted, known: Sequence[MeshResult] = ()) -> None:
        self._series, self._base, self._wanted = series, base, wanted
        self.results = list(known)  # the converged ones, from coarse to fine
        self.verdict = judge(series, base, wanted, self.results)

    def meshes(self) -> Iterator[Grid]:
        while self.verdict.standing is Standing.GOING:
            assert self.verdict.next
            yield self.verdict.next

    def record(self, new: MeshResult) -> None:
        """It takes the place of an earlier result of that mesh. One that did not converge ends the series."""
        if new.measures["status"] != Status.CONVERGED:
            self._stop(Standing.FAILED, f"h = {spell_h(new.h)} gave no solution: {new.measures['message']}")
            return
        others = [result for result in self.results if result.h != new.h]
        self.results = sorted([*others, new], key=lambda result: -result.h)
        self.verdict = judge(self._series, self._base, self._wanted, self.results)

    def stop_for_memory(self, grid: Grid, needed: float, available: float) -> None:
        sizes = f"needs about {spell_bytes(needed)} of memory, and {spell_bytes(available)} is available"
        self._stop(Standing.MEMORY, f"h = {spell_h(grid.h)} {sizes}; ask for more memory")

    def _stop(self, standing: Standing, note: str) -> None:
        self.verdict = Verdict(standing, self.verdict.reached, note)
