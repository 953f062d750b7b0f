"""Run under mpiexec by merge.py and rank_0.py: a real run, in which each rank measures itself."""

import json
import resource
import sys
import time
from collections import Counter
from collections.abc import Callable
from copy import copy
from pathlib import Path
from random import random
from typing import Any
from unittest.mock import patch

import psutil

from tflap_hpc.equations.answer import Answer
from tflap_hpc.equations.functionals.wanted import Wanted
from tflap_hpc.equations.interface import Case, SolveOptions
from tflap_hpc.equations.quantities import Reading
from tflap_hpc.job.keeping import Kept
from tflap_hpc.job.reader import load_job
from tflap_hpc.numerics.solvers import system  # noqa: F401  (loading it is start-up)
from tflap_hpc.planning.batches import Batch, Queue
from tflap_hpc.planning.task import tasks_of
from tflap_hpc.ranks import launcher, mpi, pool, tuning
from tflap_hpc.ranks.node import Room
from tflap_hpc.ranks.pool import RankPool, lead
from tflap_hpc.sweep import batch, dispatch, provenance, stages
from tflap_hpc.sweep.options import RunOptions
from tflap_hpc.sweep.progress import Progress

spent: Counter[str] = Counter()


def clocked(name: str, function: Callable[..., Any]) -> Callable[..., Any]:
    def call(*arguments: Any, **keywords: Any) -> Any:
        start = time.thread_time()
        try:
            return function(*arguments, **keywords)
        finally:
            spent[name] += time.thread_time() - start

    return call


def run(comm: Any, job: Path, output: Path) -> dict[str, float]:
    """On several ranks, rank 0 makes its calls on a second thread. So its main thread does what only it can do.

    That includes sending and receiving, but not its naps while it waits, of which it takes fewer here.
    """
    pool._call, batch.solve_case = clocked("calls", pool._call), clocked("solving", batch.solve_case)
    if not (comm and comm.rank):
        pool._SHORTEST_NAP, pool._LONGEST_NAP = 0.01, 0.04
        pool.wait, time.sleep = clocked("naps", pool.wait), clocked("naps", time.sleep)
    provenance.versions(), mpi.library()  # start-up
    start, processor, written = time.perf_counter(), time.process_time(), psutil.Process().io_counters().write_chars
    clocked("alone", lead)(
        comm, lambda all: stages.run_stages(load_job(job, output=output), RunOptions(quiet=True), all)
    )
    return {
        "seconds": time.perf_counter() - start,
        "alone": spent["alone"] - spent["naps"],
        "shared": spent["calls"] - spent["solving"],
        "processor": time.process_time() - processor,
        "written": psutil.Process().io_counters().write_chars - written,
        "memory": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024),
    }


def hollow(comm: Any, job: Path, output: Path) -> dict[str, float]:
    """Each mesh is solved once. Other cases get that answer with random numbers in it, which compress no better."""
    solve, answers = Case.solve, {}

    def made_up(case: Case, asked: SolveOptions) -> Answer:
        answer = answers[case.grid] = answers.get(case.grid) or solve(case, asked)
        measures = {
            key: value * random() if isinstance(value, float) else value for key, value in answer.measures.items()
        }
        quantities = {key: Reading(random(), largest_u=random()) for key in answer.quantities}
        solution = copy(answer.solution)
        object.__setattr__(solution, "u", solution.u * random())
        return Answer(solution, measures, answer.fields, quantities)

    with patch.object(Case, "solve", made_up):
        return run(comm, job, output)


def answer_at_once(_: batch.RunSettings, tasks: list[Any]) -> batch.Report:
    return batch.Report([("converged", "")] * len(tasks), "", len(tasks), [])


def feed(comm: Any, job: Path, output: Path) -> dict[str, float]:
    """The real loop and MPI traffic, with the solving taken out and every batch sent away."""

    def seconds(pool: RankPool, size: int) -> float:
        tasks = tasks_of(load_job(job))
        queue = Queue([], 1, Room(1e12, 2))
        batches = (Batch(tasks[k : k + size], [1] * size, 0) for k in range(0, len(tasks), size))
        start = time.process_time()
        with (
            patch.object(dispatch, "run_batch", answer_at_once),
            patch.object(queue, "take", lambda running: None if running else next(batches, None)),
        ):
            dispatch.work_through(
                queue,
                batch.RunSettings(output, "", Wanted(), Kept.TABLES, 1, Room(1e12, 2), 2),
                pool,
                Progress(len(tasks), 1, 0, True),
                str,
            )
        return (time.process_time() - start) / len(tasks)

    return lead(comm, lambda pool: {"batch": seconds(pool, 1), "case": seconds(pool, 500)})


if __name__ == "__main__":
    tuning.tune()
    comm = launcher.join(serial_is_meant=True)
    figures = {"run": run, "hollow": hollow, "feed": feed}[sys.argv[1]](comm, Path(sys.argv[2]), Path(sys.argv[3]))
    if everyone := comm.gather(figures) if comm else [figures]:
        print(json.dumps(everyone))
