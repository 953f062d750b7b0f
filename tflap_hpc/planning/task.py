"""A unit of work: one case, or a whole series that is to reach an accuracy."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from enum import Enum, auto
from functools import cache
from itertools import chain
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from ..equations.answer import Status
from ..equations.costs.measuring import cost_with
from ..equations.costs.seconds import source_seconds
from ..equations.functionals.interface import Functional
from ..equations.functionals.wanted import Wanted
from ..equations.interface import Case, Cost
from ..job.keeping import Kept
from ..job.reader import Job
from ..job.row import Row, verdict_cells, with_verdict
from ..refinement.verdict import Standing
from ..resources import without_cycle_search
from ..store.records.stored import CaseState, StoredCases
from ..store.schema import Amendments
from .series import SeriesState, by_series, likely_cases, series_state

RANK_BYTES = 105e6  # the memory of an idle rank, with Python, NumPy, SciPy, HDF5 and MPI


LEAST_ROOM = 2**24  # the bytes that a case is always given


class Task(NamedTuple):
    case: Case
    # The merge takes differences between meshes from stored solutions. Where none are kept, the rank
    # solves the next coarser case again and takes the difference itself.
    coarser: Case | None = None
    known: tuple[Row, ...] = ()  # the converged cases that a series goes on from, or the one that is to be measured
    reserved: float = 0  # the bytes for a series' next mesh, if that needs more than a rank's share of its node
    tolerance: float = 0.0  # the tolerance, if this is one mesh of a series
    functionals: Sequence[Functional] = ()  # the job's functionals, which add to its cost
    is_solved: bool = False  # its solution is stored, and only the functionals are still to be measured
    shares_its_source: bool = False
    """It runs after an earlier task with the same manufactured source, which is then cached."""

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle it twice as fast as a named tuple does."""
        return Task, self[:]

    def cost(self) -> Cost:
        if self.case.series.accuracy:  # it asks for more memory when it comes to need it
            costs = [cost_with(self.functionals, case) for case in likely_cases(self.case, self.known)]
            return Cost(sum(cost.seconds for cost in costs), self.reserved, costs[-1].stored_bytes)
        own = cost_with(self.functionals, self.case, self.is_solved)
        if self.shares_its_source and not self.is_solved:
            own = own._replace(seconds=own.seconds - source_seconds(self.case))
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
    """Sort tasks by falling cost, in the same order on every machine. Those that share a source follow the first."""
    listed = list(tasks)
    costs = np.fromiter(chain.from_iterable(map(cost_of, listed)), float).reshape(-1, len(Cost._fields))
    seconds, *_ = costs.T
    first: dict[Hashable, int] = {}
    leaders = np.array([first.setdefault(source_of(task.case) or k, k) for k, task in enumerate(listed)], np.intp)
    order = np.lexsort((leaders, -seconds[leaders].round(9)))
    return Ranked([listed[k] for k in order.tolist()], *costs[order].T)


@without_cycle_search()
def tasks_of(job: Job) -> list[Task]:
    coarser: dict[str, Case | None] = {}
    if job.kept < Kept.SOLUTION:
        finest: dict[str, Case] = {}  # so far, of each series
        for case in sorted(job.cases, key=attrgetter("grid.nx")):
            coarser[case.id], finest[case.series.id] = finest.get(case.series.id), case
    tasks, sources = [], set()
    for case in job.cases:
        source = source_of(case)
        tasks.append(Task(case, coarser.get(case.id), functionals=job.functionals, shares_its_source=source in sources))
        if source:
            sources.add(source)
    return tasks


def source_of(case: Case) -> Hashable:
    """A key for a case's source, if that is computed by quadrature from `exact`, or else None."""
    problem, operator = case.problem, case.series.operator
    if problem.source is not None or problem.bump or case.series.accuracy:
        return None
    return problem.exact, operator.beta, operator.lam, case.grid


class _Work(Enum):
    NONE = auto()
    MEASURING = auto()
    SOLVING = auto()


def unfinished(job: Job, tasks: Sequence[Task], stored_cases: StoredCases) -> list[Task]:
    """The tasks whose cases are absent, failed, or stored without something that the job now asks for.

    A case that did not converge is finished: the same settings would give the same result again.
    """

    @cache
    def work_left(state: CaseState | None, functionals: tuple[Functional, ...], dimension: int) -> _Work:
        if state is None or state.status == Status.FAILED:
            return _Work.SOLVING
        wanted = Wanted(job.probes, functionals).in_dimension(dimension)
        if state.kept is not Kept.SOLUTION or not wanted.fields() <= state.fields:
            has_all = state.kept >= job.kept and wanted.is_among(state.keys)
            return _Work.NONE if has_all and job.kept < Kept.SOLUTION else _Work.SOLVING
        measured = (
            key for each in wanted.functionals for key in each.keys(wanted.probes)
        )  # the merge reads off the probes
        return _Work.NONE if state.keys.issuperset(measured) else _Work.MEASURING

    cases = []
    for task in (task for task in tasks if not task.case.series.accuracy):
        state = stored_cases.states.get(task.case.id)
        functionals = tuple(job.wanted_of(task.case.series).functionals) if state and job.functionals else ()
        work = work_left(state, functionals, task.case.grid.dimension)
        if work is not _Work.NONE:
            cases.append(task if work is _Work.SOLVING else task._replace(coarser=None, is_solved=True))
    return cases + [
        Task(base, known=state.known, functionals=job.functionals)
        for base, state in states_of(job, tasks, stored_cases.rows)
        if not state.is_finished
    ]


def states_of(job: Job, tasks: Sequence[Task], rows: dict[str, Row]) -> list[tuple[Case, SeriesState]]:
    """The state of each task that is a series."""
    bases = [task.case for task in tasks if task.case.series.accuracy]
    stored = by_series(rows.values()) if bases else {}
    return [(base, series_state(job, base, stored.get(base.series.id, []))) for base in bases]


def new_verdicts(job: Job, tasks: Sequence[Task], rows: dict[str, Row]) -> Amendments:
    """New verdicts for the series that need no more meshes, but were last judged by another accuracy or limit."""
    amendments = {}
    for base, (verdict, _, is_finished, last) in states_of(job, tasks, rows):
        stored = last and (last["accuracy_asked"], last["accuracy_status"])
        is_for_others = last and verdict.standing is Standing.MET and last["accuracy_note"] != verdict.note
        if is_finished and last and (is_for_others or stored != (base.series.accuracy, verdict.standing)):
            amendments[last["case_id"]] = verdict_cells(with_verdict(last, base.series.accuracy, verdict))
    return amendments


def unit_of(tasks: Sequence[Task]) -> str:
    kinds = {"series" if task.case.series.accuracy else "cases" for task in tasks}
    return " and ".join(sorted(kinds)) or "cases"
