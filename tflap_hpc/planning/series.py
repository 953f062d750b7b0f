"""The state of a stored series that is to reach an accuracy, and a forecast of the meshes that it will take."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ..equations.answer import Status
from ..equations.costs.measuring import cost_with
from ..equations.functionals.wanted import Wanted
from ..equations.interface import Case, SolveOptions
from ..equations.limits.trend import MeshResult
from ..equations.revisions import REVISION
from ..job.reader import Job
from ..job.row import (
    Row,
    grid_of,
    holds_all_arrays,
    is_converged,
    is_outdated,
    is_refined,
    result_of,
    tolerance_of,
)
from ..numerics.convergence.limit import MESHES
from ..refinement.loop import Refinement
from ..refinement.start import cells_for, fits
from ..refinement.verdict import Standing, Verdict, judge


class SeriesState(NamedTuple):
    verdict: Verdict
    known: tuple[Row, ...]  # its converged cases, from coarse to fine
    is_finished: bool  # another run would change nothing but the verdict
    last: Row | None = None  # its finest case, which holds the verdict that is stored


def by_series(rows: Iterable[Row]) -> dict[str, list[Row]]:
    """The stored cases of each series that is refined, from coarse to fine."""
    found = defaultdict(list)
    for row in sorted(filter(is_refined, rows), key=lambda row: -row["h"]):
        found[row["series_id"]].append(row)
    return found


def series_state(job: Job, base: Case, rows: Sequence[Row]) -> SeriesState:
    series, known = base.series, tuple(row for row in rows if is_converged(row))
    if not rows:
        return SeriesState(Verdict(Standing.GOING), (), False)
    last, verdict = rows[-1], Verdict(Standing.GOING, next=grid_of(rows[0]))
    is_too_loose = series.solver.is_rtol_given and any(
        tolerance_of(row) > series.solver.rtol for row in known[-MESHES:]
    )
    is_current = last["accuracy_asked"] == series.accuracy and not (is_too_loose or any(map(is_outdated, known)))
    wanted = job.wanted_of(series)
    has_all = all(wanted.is_among(row["quantities"]) for row in known[-MESHES:])
    is_for_all = not (wanted.refine_for or last["accuracy_note"])  # in this job, and in the one that judged it
    if known and is_current and has_all and is_for_all and last["accuracy_status"] == Standing.MET:
        verdict = Verdict(Standing.MET, known[-1]["accuracy_reached"])  # which saves working its limits out again
    elif known:
        verdict = judge(series, base.grid, wanted, list(map(result_of, known)))
    if verdict.standing is not Standing.GOING:
        return SeriesState(verdict, known, holds_all_arrays(known[-1], wanted, job.kept), last)
    if not is_converged(last) and verdict.next and (not known or verdict.next.nx == grid_of(last).nx):
        is_final = last["status"] == Status.NOT_CONVERGED and last["method_revision"] == REVISION
        stopped = Standing(last["accuracy_status"])
        verdict = Verdict(
            Standing.FAILED if stopped is Standing.GOING else stopped, verdict.reached, last["accuracy_note"]
        )
        return SeriesState(verdict, known, is_final, last)
    if is_current and has_all and last["accuracy_status"] == Standing.MEMORY:
        verdict = Verdict(Standing.MEMORY, verdict.reached, last["accuracy_note"])
    return SeriesState(verdict, known, False, last)


def likely_cases(base: Case, known: Sequence[Row]) -> list[Case]:
    """Guess the remaining meshes from the accuracy alone, which gives the same on every machine."""
    last = grid_of(known[-1]).refined() if known else base.grid.refined(MESHES - 1)
    while min(last.cells) < cells_for(base.series.accuracy) and fits(base.series, last.refined()):
        last = last.refined()
    finest_known = grid_of(known[-1]).nx if known else 0
    grids = (last.refined(-k) for k in reversed(range(MESHES)))
    return [Case(base.series, grid) for grid in grids if grid.nx > finest_known]


def tried_cases(base: Case, known: Sequence[Row], wanted: Wanted, seconds: float) -> list[Case]:
    """Forecast the meshes by refining for about so many seconds, after which the bars say how much is left."""
    refinement = Refinement(base.series, base.grid, wanted, list(map(result_of, known)))

    def solve(case: Case, tolerance: float) -> MeshResult | None:
        nonlocal seconds
        seconds -= cost_with(wanted.functionals, case).seconds
        return None if seconds < 0 else MeshResult.of(case.grid, wanted.solve(case, SolveOptions(tolerance=tolerance)))

    grids = [base.grid.refined_to(result.h) for result in refinement.run(solve)]
    if following := refinement.verdict.next:
        grids += map(following.refined, range(refinement.verdict.ahead))
    return [Case(base.series, grid) for grid in grids if fits(base.series, grid)]
