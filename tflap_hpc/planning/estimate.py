"""The estimate of `tflap plan`: what is left of a job, what it will cost, and a `slurm` block that suits it."""

import math
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ..equations.functionals.wanted import Wanted
from ..equations.interface import Case, Cost, SolveOptions
from ..equations.tolerances import first_tolerance
from ..files.lookup import version
from ..job.keeping import Kept
from ..job.reader import Job
from ..job.row import in_words, row_of
from ..numerics.convergence.limit import MESHES
from ..numerics.interrupt import Interrupted, interruptible
from ..numerics.linalg.blas import one_thread
from ..numerics.mesh.grid import SQUARE, Grid
from ..ranks.node import Host, Room
from ..store.parts.folders import resolved
from .scaling import Load
from .series import likely_cases, tried_cases
from .task import RANK_BYTES, Task

_CALIBRATION = 3.0  # the seconds that all trials of a job may take, roughly
_TRIED_SERIES, _LEAST_TRIAL = 3, 0.3  # the series that are tried in each group, and the least seconds for each
_TRIED_GROUPS, _MOST_SAMPLES = 12, 200
_NODE_CORES = 128  # ranks that a suggestion puts on one node at most
_FILE_CASE, _FILE_ROW = 3000, 500  # bytes of the file for each case, and for one without arrays
_MEMORY_CASE = 1.5e3  # bytes on rank 0 for each case
_FILE_READING, _MEMORY_READING = 90, 1500  # the same for each quantity of a case
_NODES_A_MODE = 25  # with fewer, eigenvalues are found by a dense method, whose time says nothing
_TINY = Grid.on(SQUARE, (12, 12))
_TRIAL_BYTES = 2**29
_OVERRUN = 2.0  # a group's trials are stopped at this many times their budget
_SMALL_CASE = 2**22  # bytes below which several solutions share a batch
_BUFFERS = 80e6  # bytes at most, for batches of small solutions and HDF5's cache


@dataclass(frozen=True)
class Estimate:
    load: Load
    peaks: list[float]  # bytes that a rank holds on each case, largest first
    available: float
    warnings: list[str]
    finest: float  # the least mesh width

    def suggestion(self, ranks: int | None, bandwidth: float) -> dict[str, int | str]:
        """Suggest ranks that each get a minute of work or more, with twice the time and a quarter more memory."""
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
    groups = [(group, _sampled_costs(group)) for group in _grouped(todo)]
    groups.sort(key=lambda group: -sum(cost.seconds for cost in group[1]))
    seconds: dict[str, float] = defaultdict(float)
    room = Room.of([Host.here()], RANK_BYTES).largest  # before a trial takes any
    with one_thread():
        speed, budget = 1.0, _CALIBRATION / min(_TRIED_GROUPS, len(groups) or 1)
        for number, (members, own) in enumerate(groups):
            if number < _TRIED_GROUPS:  # the cheaper groups borrow the last factor
                wanted = job.wanted_of(members[0].case.series)
                speed = _calibrate(members, own, wanted, budget, room, warnings.append) or speed
            for task, cost in zip(members, own, strict=True):  # a series that is refined stays on one rank
                seconds[task.case.id or task.case.series.id] += speed * cost.seconds
    costs = [cost for _, own in groups for cost in own]
    counts = _quantities(job, todo)
    arrays = sum(c.stored_bytes for c in costs) if job.kept is Kept.SOLUTION else 0
    arrays *= 1 + len(Wanted((), job.functionals).fields())
    stored = arrays + (_FILE_CASE if job.kept else _FILE_ROW) * len(todo) + _FILE_READING * counts[0]
    small = sum(c.stored_bytes + _FILE_CASE for c in costs if c.stored_bytes < _SMALL_CASE)
    base = RANK_BYTES + _MEMORY_CASE * len(job.cases) + _MEMORY_READING * counts[0] + min(_BUFFERS, 1.5 * small)
    old = version(resolved(job.output))
    total, longest = sum(seconds.values()), max(seconds.values(), default=0)
    return Estimate(
        finest=min((task.case.grid.h for task in todo), default=0),
        load=Load(len(todo), total, longest, stored, old.size if old else 0, *counts, bool(job.kept)),
        peaks=sorted((base + c.peak_bytes for c in costs), reverse=True),
        available=RANK_BYTES + room,
        warnings=list(dict.fromkeys(warnings)),
    )


def _grouped(tasks: Sequence[Task]) -> list[list[Task]]:
    """Group the tasks that have the same problem, scheme and accuracy."""
    groups = defaultdict(list)
    for task in tasks:
        series = task.case.series
        groups[series.problem_id, series.scheme, series.accuracy].append(task)
    return list(groups.values())


def _sampled_costs(tasks: Sequence[Task]) -> list[Cost]:
    """The cost of each task. Among very many on one mesh, each takes that of the last sample before it.

    A cost takes a look at its problem, which is a different one for each value of a parameter.
    """
    places = defaultdict(list)
    for k, task in enumerate(tasks):
        places[task.case.grid.shape, task.is_solved, task.shares_its_source].append(k)
    samples: dict[int, int] = {}
    for alike in places.values():
        stride = math.ceil(len(alike) / _MOST_SAMPLES)
        samples |= {k: alike[number - number % stride] for number, k in enumerate(alike)}
    costs = {k: tasks[k].cost() for k in sorted(set(samples.values()))}
    return [costs[samples[k]] for k in range(len(tasks))]


def _as_cases(job: Job, alike: list[Task], total: int, warn: Callable[[str], None]) -> list[Task]:
    """Forecast the cases of some series.

    A few are refined briefly, and each other goes as far as the nearest of those.
    """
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
            Task(Case(alike[k].case.series, alike[k].case.grid.refined(level), "")) for k in run for level in levels
        ]
    tolerance = first_tolerance(alike[0].case.series.solver, alike[0].case.series.accuracy)
    plain = (replace(task.case, series=replace(task.case.series, accuracy=0)) for task in tasks)
    return [Task(case, tolerance=tolerance, functionals=job.functionals) for case in plain]


def _quantities(job: Job, todo: Sequence[Task]) -> tuple[int, int, int]:
    """Count the quantities of all cases, those that get a limit, and the series."""
    meshes = Counter(task.case.series.id for task in todo)
    listed = len(job.wanted.quantities())
    each = {task.case.series.id: task.case.series.equation.quantity_count(listed) for task in todo}
    limits = sum(count for series, count in each.items() if meshes[series] >= MESHES)
    return sum(count * meshes[series] for series, count in each.items()), limits, len(each)


def _calibrate(
    tasks: Sequence[Task],
    costs: Sequence[Cost],
    wanted: Wanted,
    budget: float,
    room: float,
    warn: Callable[[str], None],
) -> float | None:
    """The ratio of measured to nominal time, on cases picked by their cost and coarsened to fit the budget.

    None if no case can be made small enough to try.
    """
    ordered = sorted(
        zip(tasks, costs, strict=True), key=lambda pair: (pair[0].case.series.operator.beta, pair[0].case.grid.nx)
    )
    picks: list[Task] = []
    passed, total = 0.0, sum(cost.seconds for cost in costs)
    for task, cost in ordered:
        passed += cost.seconds
        while len(picks) < 3 and passed >= total * (len(picks) + 0.5) / 3:
            picks.append(
                _coarsened(Task(task.case, tolerance=task.tolerance, functionals=wanted.functionals), budget / 4)
            )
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
            tiny = Grid(_TINY.axes[: series.problem.dimension])
            plain = replace(series.problem, box=tiny.box, inside=None, aspect=None, walls=None)
            Case(replace(series, problem=plain), tiny).solve(SolveOptions())
        for task in picks:
            start = time.perf_counter()
            try:
                wanted.for_series(task.case.series).solve(task.case, SolveOptions(tolerance=task.tolerance))
            except Interrupted:  # it takes longer than this, by some factor that is not known
                return max([1.0, *ratios, (time.perf_counter() - start) / task.cost().seconds])
            except Exception as error:
                warn(f"a trial of {in_words(row_of(task.case))} failed: {error}")
            else:
                ratios.append((time.perf_counter() - start) / task.cost().seconds)
    return sum(ratios) / len(ratios) if ratios else None


def _coarsened(task: Task, seconds: float) -> Task:
    """The task on a coarser mesh of the same rectangle, or of one whose cells are nearly the same."""
    case = task.case
    fewest = _NODES_A_MODE * case.series.equation.own_count
    while (
        task._replace(case=case).cost().seconds > seconds and min(case.grid.cells) > 16 and case.grid.size > 4 * fewest
    ):
        if case.problem.walls:
            case = replace(case, grid=case.grid.refined(-1))
            continue
        x, *others = case.grid.axes
        factor, axes = x.cells / (x.cells // 2), [replace(x, cells=x.cells // 2)]
        for y in others:
            cells = round(y.cells / factor)
            margin = (cells * factor - y.cells) / 2
            axes.append(y.part(-margin, y.cells + margin, cells))
        case = replace(case, grid=Grid(tuple(axes)))
    return task._replace(case=case)
