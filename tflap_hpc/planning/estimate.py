"""What is left of a job, what it will cost, and a `slurm` block that suits it."""

import math
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ..equations.functionals.wanted import Wanted
from ..equations.interface import Asked, Case
from ..equations.tolerances import first_tolerance
from ..files.lookup import version
from ..job.keeping import Kept
from ..job.reader import Job
from ..job.row import in_words, row_of
from ..numerics.grid import SQUARE, Grid
from ..numerics.interrupt import Interrupted, interruptible
from ..numerics.limit import MESHES
from ..numerics.linalg.blas import one_thread
from ..ranks.node import Host, Room
from ..refinement.placing import finer
from ..store.parts.folders import resolved
from .scaling import Load
from .series import likely_cases, tried_cases
from .task import RANK_BYTES, Task

_CALIBRATION = 3.0  # seconds, roughly, for the whole job
_TRIED_SERIES, _LEAST_TRIAL = 3, 0.3  # of each group, and the seconds that one gets at least
_NODE_CORES = 128  # ranks that a suggestion puts on one node at most
_FILE_CASE, _FILE_ROW = 3000, 500  # bytes of the file for each case, and for one without arrays
_MEMORY_CASE = 1.5e3  # bytes on rank 0 for each case
_FILE_READING, _MEMORY_READING = 90, 1500  # the same for each quantity of a case
_NODES_A_MODE = 25  # with fewer, eigenvalues are found by a dense method, whose time says nothing
_TINY = Grid(SQUARE, 12, 12)
_TRIAL_BYTES = 2**29
_OVERRUN = 2.0  # times its budget, at which a group's trials are stopped
_SMALL_CASE = 2**22  # bytes below which several solutions share a batch
_BUFFERS = 80e6  # bytes at most, for batches of small solutions and HDF5's cache


@dataclass(frozen=True)
class Estimate:
    load: Load
    peaks: list[float]  # bytes that a rank holds on each case, largest first
    available: float
    warnings: list[str]
    finest: float  # mesh width

    def suggestion(self, ranks: int | None, bandwidth: float) -> dict[str, int | str]:
        """Ranks that each get a minute or more, twice the time and a quarter more memory."""
        ranks = ranks or max(1, min(32, int(self.load.solving / max(60, self.load.longest))))
        nodes = math.ceil(ranks / _NODE_CORES)
        on_one = math.ceil(ranks / nodes)
        memory = 1.25 * (sum(self.peaks[:on_one]) + max(0, on_one - len(self.peaks)) * RANK_BYTES)
        hours, minutes = divmod(5 * math.ceil((2 * self.load.seconds(ranks, bandwidth) + 120) / 300), 60)
        size = f"{math.ceil(memory / 2**30)}G"
        return {"nodes": nodes, "ntasks": ranks, "memory": size, "time": f'"{hours}:{minutes:02}:00"'}


def estimate(job: Job, todo: Sequence[Task]) -> Estimate:
    warnings: list[str] = []
    todo = [case for group in _grouped(todo) for case in _as_cases(job, group, len(todo), warnings.append)]
    groups = _grouped(todo)
    seconds: dict[str, float] = defaultdict(float)
    room = Room.of([Host.here()], RANK_BYTES).largest  # before a trial takes any
    with one_thread():
        speed = 1.0
        for number, members in enumerate(sorted(groups, key=lambda group: -sum(task.cost().seconds for task in group))):
            if number < 12:  # the cheaper groups borrow the last factor
                wanted = job.wanted_of(members[0].case.series)
                speed = _calibrate(members, wanted, _CALIBRATION / min(12, len(groups)), room, warnings.append) or speed
            for task in members:  # a series that is refined stays on one rank
                seconds[task.case.id or task.case.series.id] += speed * task.cost().seconds
    costs = [task.cost() for task in todo]
    counts = _quantities(job, todo)
    arrays = sum(c.stored_bytes for c in costs) if job.kept is Kept.SOLUTION else 0
    arrays *= 1 + len(Wanted((), job.functionals).fields())
    stored = arrays + (_FILE_CASE if job.kept else _FILE_ROW) * len(todo) + _FILE_READING * counts[0]
    small = sum(c.stored_bytes + _FILE_CASE for c in costs if c.stored_bytes < _SMALL_CASE)
    base = RANK_BYTES + _MEMORY_CASE * len(job.cases) + _MEMORY_READING * counts[0] + min(_BUFFERS, 1.5 * small)
    old = version(resolved(job.output))
    return Estimate(
        finest=min((task.case.grid.h for task in todo), default=0),
        load=Load(
            len(todo),
            sum(seconds.values()),
            max(seconds.values(), default=0),
            stored,
            old.size if old else 0,
            *counts,
            bool(job.kept),
        ),
        peaks=sorted((base + c.peak_bytes for c in costs), reverse=True),
        available=RANK_BYTES + room,
        warnings=list(dict.fromkeys(warnings)),
    )


def _grouped(tasks: Sequence[Task]) -> list[list[Task]]:
    """Those that are alike."""
    groups = defaultdict(list)
    for task in tasks:
        series = task.case.series
        groups[series.problem_id, series.scheme, series.accuracy].append(task)
    return list(groups.values())


def _as_cases(job: Job, alike: list[Task], total: int, warn: Callable[[str], None]) -> list[Task]:
    """A few series are refined for a moment. Each of the others is taken to go as far as the nearest of those."""
    if not alike[0].case.series.accuracy:
        return alike
    alike = sorted(alike, key=lambda task: (task.case.series.operator.lam, task.case.series.operator.beta))
    tasks = []
    for run in np.array_split(np.arange(len(alike)), min(len(alike), _TRIED_SERIES)):
        tried, seconds = alike[run[len(run) // 2]], max(_LEAST_TRIAL, _CALIBRATION * len(run) / total)
        try:
            with one_thread():
                cases = tried_cases(tried.case, tried.known, job.wanted_of(tried.case.series), seconds)
        except Exception as error:
            warn(f"a trial of {in_words(row_of(tried.case), with_h=False)} failed: {error}")
            cases = likely_cases(tried.case, tried.known)
        levels = [round(math.log2(tried.case.grid.h / case.grid.h)) for case in cases] or [0]
        tasks += [
            Task(Case(alike[k].case.series, finer(alike[k].case.grid, level), "")) for k in run for level in levels
        ]
    tolerance = first_tolerance(alike[0].case.series.solver, alike[0].case.series.accuracy)
    plain = (replace(task.case, series=replace(task.case.series, accuracy=0)) for task in tasks)
    return [Task(case, tolerance=tolerance) for case in plain]


def _quantities(job: Job, todo: Sequence[Task]) -> tuple[int, int, int]:
    """Those of all the cases, those that get a limit, and the series that have them."""
    meshes = Counter(task.case.series.id for task in todo)
    listed = len(Wanted(job.probes, job.functionals).quantities())
    each = {task.case.series.id: task.case.series.equation.quantity_count(listed) for task in todo}
    limits = sum(count for series, count in each.items() if meshes[series] >= MESHES)
    return sum(count * meshes[series] for series, count in each.items()), limits, len(each)


def _calibrate(
    tasks: Sequence[Task], wanted: Wanted, budget: float, room: float, warn: Callable[[str], None]
) -> float | None:
    """Measured over nominal time, on cases picked in proportion to their cost and coarsened to fit the budget.

    None if no case can be made small enough to try.
    """
    ordered = sorted(tasks, key=lambda task: (task.case.series.operator.beta, task.case.grid.nx))
    costs = [task.cost().seconds for task in ordered]
    picks: list[Task] = []
    passed, total = 0.0, sum(costs)
    for task, seconds in zip(ordered, costs, strict=True):
        passed += seconds
        while len(picks) < 3 and passed >= total * (len(picks) + 0.5) / 3:
            picks.append(Task(_coarsened(task.case, budget / 4), tolerance=task.tolerance))
    picks = list(
        {(task.case.series.id, task.case.grid): task for task in picks}.values()
    )  # a second try would find its geometry ready
    picks = [
        task for task in picks if task.cost().seconds < budget and task.cost().peak_bytes < min(room, _TRIAL_BYTES)
    ]
    if not picks:
        return None
    end = time.perf_counter() + _OVERRUN * budget + 1
    ratios: list[float] = []
    with interruptible(lambda: time.perf_counter() > end):
        with suppress(Exception, Interrupted):  # loads the libraries
            series = picks[0].case.series
            Case(replace(series, problem=replace(series.problem, box=SQUARE, inside=None, aspect=None)), _TINY).solve(
                Asked()
            )
        for task in picks:
            start = time.perf_counter()
            try:
                wanted.solve(task.case, Asked(tolerance=task.tolerance))
            except Interrupted:  # it takes longer than this, by some factor that is not known
                return max([1.0, *ratios, (time.perf_counter() - start) / task.cost().seconds])
            except Exception as error:
                warn(f"a trial of {in_words(row_of(task.case))} failed: {error}")
            else:
                ratios.append((time.perf_counter() - start) / task.cost().seconds)
    return sum(ratios) / len(ratios) if ratios else None


def _coarsened(case: Case, seconds: float) -> Case:
    """The case on a coarser mesh of the same rectangle, or of one whose cells are nearly the same."""
    fewest = _NODES_A_MODE * case.series.equation.own_count
    while case.cost().seconds > seconds and min(case.grid.nx, case.grid.ny) > 16 and case.grid.size > 4 * fewest:
        (x0, x1), (y0, y1) = case.grid.box
        nx = case.grid.nx // 2
        ny = round(nx * (y1 - y0) / (x1 - x0) / case.grid.aspect)
        middle, half = (y0 + y1) / 2, ny * (x1 - x0) / nx / 2 * case.grid.aspect
        case = replace(case, grid=Grid(((x0, x1), (middle - half, middle + half)), nx, ny))
    return case
