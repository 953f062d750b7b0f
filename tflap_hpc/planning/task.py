"""A unit of work: one case, or a whole series that is to reach an accuracy."""

from collections.abc import Callable, Iterable, Sequence
from functools import cache
from itertools import chain
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from ..equations.answer import Status
from ..equations.functionals.interface import Functional
from ..equations.functionals.wanted import Wanted
from ..equations.interface import Case, Cost
from ..job.keeping import Kept
from ..job.reader import Job
from ..job.row import Row, verdict_cells, with_verdict
from ..resources import without_cycle_search
from ..store.records.stored import CaseState, StoredCases
from ..store.schema import Amendments
from .series import SeriesState, by_series, likely_cases, series_state

RANK_BYTES = 105e6  # an idle rank: Python, NumPy, SciPy, HDF5 and MPI


LEAST_ROOM = 2**24  # bytes that a case is always given


class Task(NamedTuple):
    case: Case
    # The merge takes differences between meshes from stored solutions. Where none are kept, the rank
    # solves the next coarser case again and takes the difference itself.
    coarser: Case | None = None
    known: tuple[Row, ...] = ()  # of such a series, the converged cases that it goes on from
    reserved: float = 0  # bytes for its next mesh, if that needs more than a rank's share of its node
    tolerance: float = 0.0  # for one mesh of such a series

    def __reduce__(self) -> tuple[Any, ...]:
        """Twice as fast as a named tuple's own."""
        return Task, self[:]

    def cost(self) -> Cost:
        if self.case.series.accuracy:  # it asks for more memory when it comes to need it
            costs = [case.cost() for case in likely_cases(self.case, self.known)]
            return Cost(sum(cost.seconds for cost in costs), self.reserved, costs[-1].stored_bytes)
        own = self.case.cost()
        if self.coarser is None:
            return own
        coarser = self.coarser.cost()
        return own._replace(seconds=own.seconds + coarser.seconds, peak_bytes=own.peak_bytes + coarser.stored_bytes)


CostOf = Callable[[Task], Cost]


class Ranked(NamedTuple):
    """Tasks, and the fields of their costs as columns."""

    tasks: list[Task]
    seconds: np.ndarray
    peak_bytes: np.ndarray
    stored_bytes: np.ndarray


def costliest_first(tasks: Iterable[Task], cost_of: CostOf = Task.cost) -> Ranked:
    """Equally costly ones keep their order, on every machine."""
    listed = list(tasks)
    costs = np.fromiter(chain.from_iterable(map(cost_of, listed)), float).reshape(-1, len(Cost._fields))
    seconds, *_ = costs.T
    order = np.argsort(-seconds.round(9), kind="stable")
    return Ranked([listed[k] for k in order.tolist()], *costs[order].T)


@without_cycle_search()
def tasks_of(job: Job) -> list[Task]:
    coarser: dict[str, Case | None] = {}
    if job.kept < Kept.SOLUTION:
        finest: dict[str, Case] = {}  # so far, of each series
        for case in sorted(job.cases, key=attrgetter("grid.nx")):
            coarser[case.id], finest[case.series.id] = finest.get(case.series.id), case
    return [Task(case, coarser.get(case.id)) for case in job.cases]


def unfinished(job: Job, tasks: Sequence[Task], stored_cases: StoredCases) -> list[Task]:
    """Those that are absent, failed, or stored without something that the job now asks for.

    A case that did not converge is finished: the same settings would give the same result again.
    """

    @cache
    def is_finished(case_state: CaseState | None, functionals: tuple[Functional, ...]) -> bool:
        if case_state is None or case_state.status == Status.FAILED:
            return False
        wanted = Wanted(job.probes, functionals)
        can_be_read_off = case_state.kept is Kept.SOLUTION and wanted.fields() <= case_state.fields
        has_all = case_state.kept >= job.kept and wanted.is_among(case_state.keys)
        return can_be_read_off or (has_all and job.kept < Kept.SOLUTION)

    def is_left(case: Case) -> bool:
        case_state = stored_cases.states.get(case.id)
        is_measured = case_state and job.functionals
        return not is_finished(case_state, tuple(job.wanted_of(case.series).functionals) if is_measured else ())

    cases = [task for task in tasks if not task.case.series.accuracy and is_left(task.case)]
    return cases + [
        Task(base, known=state.known)
        for base, state in states_of(job, tasks, stored_cases.rows)
        if not state.is_finished
    ]


def states_of(job: Job, tasks: Sequence[Task], rows: dict[str, Row]) -> list[tuple[Case, SeriesState]]:
    """For those that are series."""
    bases = [task.case for task in tasks if task.case.series.accuracy]
    stored = by_series(rows.values()) if bases else {}
    return [(base, series_state(job, base, stored.get(base.series.id, []))) for base in bases]


def new_verdicts(job: Job, tasks: Sequence[Task], rows: dict[str, Row]) -> Amendments:
    """For series that need no more meshes, though they were last judged by another accuracy or limit."""
    amendments = {}
    for base, (verdict, _, is_finished, last) in states_of(job, tasks, rows):
        stored = last and (last["accuracy_asked"], last["accuracy_status"])
        if is_finished and last and stored != (base.series.accuracy, verdict.standing):
            amendments[last["case_id"]] = verdict_cells(with_verdict(last, base.series.accuracy, verdict))
    return amendments


def unit_of(tasks: Sequence[Task]) -> str:
    kinds = {"series" if task.case.series.accuracy else "cases" for task in tasks}
    return " and ".join(sorted(kinds)) or "cases"
