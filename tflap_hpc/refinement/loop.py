"""The loop that refines a series. Jobs, calls from Python and `tflap plan` all go through it."""

from collections.abc import Callable, Iterator, Sequence

from ..equations.answer import Status
from ..equations.functionals.wanted import Wanted
from ..equations.interface import Case, Series
from ..equations.limits.trend import MeshResult
from ..numerics.linalg.settings import LOST_TO_ROUNDING
from ..numerics.mesh.grid import Grid, spell_h
from ..text import spell_bytes
from .start import is_affordable
from .tightening import tolerance_of
from .verdict import Standing, Verdict, judge

Solve = Callable[[Case, float], MeshResult | None]  # takes a case and the tolerance to solve it to


class LacksMemory(Exception):
    """A solve raises this to end its series, when the next mesh does not fit in the memory that there is."""

    def __init__(self, grid: Grid, needed: float, available: float) -> None:
        sizes = f"needs about {spell_bytes(needed)} of memory, and {spell_bytes(available)} is available"
        super().__init__(f"h = {spell_h(grid.h)} {sizes}; ask for more memory")


class Refinement:
    """A series on its way to its accuracy. `verdict` says where it stands, and `results` holds what it has so far."""

    def __init__(self, series: Series, base: Grid, wanted: Wanted, known: Sequence[MeshResult] = ()) -> None:
        self._series, self._base, self._wanted = series, base, wanted
        self.results = list(known)  # of the meshes that converged, from coarse to fine
        self.verdict = judge(series, base, wanted, self.results)

    def run(self, solve: Solve, needs_the_finest_again: Callable[[], bool] = lambda: False) -> Iterator[MeshResult]:
        """Solve one mesh after another until the verdict is final, and yield each result once it has been judged.

        A new mesh that fails is passed over for a finer one, if that is cheap. A mesh may come again with a lower
        tolerance. If `solve` returns None, the loop ends where it stands.
        At the end the finest mesh is solved once more, if the caller needs arrays of it that were not kept.
        """
        for grid, tolerance in self._meshes(needs_the_finest_again):
            try:
                result = solve(Case(self._series, grid), tolerance)
            except LacksMemory as error:
                self._stop(Standing.MEMORY, str(error))
                return
            if result is None:
                return
            if self._is_worth_passing_over(result, grid):
                self.verdict = self.verdict._replace(next=grid.refined())
                continue
            self._record(result)
            yield result

    def _meshes(self, needs_the_finest_again: Callable[[], bool]) -> Iterator[tuple[Grid, float]]:
        while self.verdict.standing is Standing.GOING:
            assert self.verdict.next
            yield self.verdict.next, self.verdict.tolerance
        if self.results and needs_the_finest_again():
            yield self._base.refined_to(self.results[-1].h), tolerance_of(self._series, self.results[-1])

    def _is_worth_passing_over(self, result: MeshResult, grid: Grid) -> bool:
        """Whether the iteration did not converge, and may on a finer mesh, where the drift is weaker in each cell."""
        is_new = all(result.h < other.h for other in self.results)
        has_failed = (
            result.measures["status"] == Status.NOT_CONVERGED and result.measures["message"] != LOST_TO_ROUNDING
        )
        has_stalled = has_failed and result.measures["iterations"] < self._series.solver.max_iterations
        return is_new and has_stalled and is_affordable(self._series, grid.refined())

    def _record(self, new: MeshResult) -> None:
        """Judge the series with this result in place of any earlier one on its mesh. A failure ends the series."""
        if new.measures["status"] != Status.CONVERGED:
            message = new.measures["message"]
            standing = Standing.ROUNDING if message == LOST_TO_ROUNDING else Standing.FAILED
            self._stop(standing, f"h = {spell_h(new.h)} gave no solution: {message}")
            return
        others = [result for result in self.results if result.h != new.h]
        self.results = sorted([*others, new], key=lambda result: -result.h)
        self.verdict = judge(self._series, self._base, self._wanted, self.results)

    def _stop(self, standing: Standing, note: str) -> None:
        self.verdict = Verdict(standing, self.verdict.reached, note)
