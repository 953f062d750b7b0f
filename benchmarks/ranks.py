"""Run under mpiexec by merge.py: a real run, in which each rank measures itself."""

import json
import sys
import time
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any
from unittest.mock import patch

from tflap_hpc.sweep import process

process.tune()

import psutil  # noqa: E402

from tflap_hpc.job.reader import load_job  # noqa: E402
from tflap_hpc.sweep import batch, coordinate, engine, provenance, schedule, world  # noqa: E402
from tflap_hpc.sweep.crew import Crew, lead  # noqa: E402
from tflap_hpc.sweep.options import Options  # noqa: E402
from tflap_hpc.sweep.progress import Progress  # noqa: E402
from tflap_hpc.sweep.resources import Room  # noqa: E402
from tflap_hpc.sweep.task import tasks_of  # noqa: E402

spent: Counter[str] = Counter()


def clocked(name: str, function: Callable[..., Any]) -> Callable[..., Any]:
    def call(*arguments: Any) -> Any:
        start = time.perf_counter()
        try:
            return function(*arguments)
        finally:
            spent[name] += time.perf_counter() - start

    return call


def run(comm: Any, job: Path, output: Path) -> dict[str, float]:
    """On one rank, `alone` is all the time outside the calls that other ranks could have taken."""

    def clocked_map(_: Crew, function: Callable[..., Any], items: Any) -> Iterator[Any]:
        yield from map(clocked("calls", function), items)

    if comm is None:
        Crew.map = clocked_map  # type: ignore[assignment]
        engine.run_batch = clocked("calls", engine.run_batch)
        batch.solve_case = clocked("solving", batch.solve_case)
    provenance.versions(), world.library()  # start-up
    start, processor, written = time.perf_counter(), time.process_time(), psutil.Process().io_counters().write_chars
    lead(comm, lambda crew: coordinate.coordinate(load_job(job, output=output), Options(quiet=True), crew))
    seconds = time.perf_counter() - start
    return {
        "seconds": seconds,
        "alone": seconds - spent["calls"],
        "shared": spent["calls"] - spent["solving"],
        "processor": time.process_time() - processor,
        "written": psutil.Process().io_counters().write_chars - written,
    }


def answer_at_once(_: batch.Orders, tasks: list[Any]) -> batch.Report:
    return batch.Report([("converged", "")] * len(tasks), "")


def feed(comm: Any, job: Path, output: Path) -> dict[str, float]:
    """The real loop and MPI traffic, with the solving taken out and every batch sent away."""

    def seconds(crew: Crew, size: int) -> float:
        tasks = tasks_of(load_job(job))
        queue = schedule.Queue([], 1, Room(1e12, 2))
        batches = (schedule.Batch(tasks[k : k + size], [1] * size, 0) for k in range(0, len(tasks), size))
        start = time.process_time()
        with (
            patch.object(engine, "run_batch", answer_at_once),
            patch.object(queue, "take", lambda running: None if running else next(batches, None)),
        ):
            engine.work_through(
                queue, batch.Orders(output, "", (), True, 1), crew, Progress(len(tasks), 1, 0, True), str
            )
        return (time.process_time() - start) / len(tasks)

    return lead(comm, lambda crew: {"batch": seconds(crew, 1), "case": seconds(crew, 500)})


if __name__ == "__main__":
    comm = world.join(serial_is_meant=True)
    figures = {"run": run, "feed": feed}[sys.argv[1]](comm, Path(sys.argv[2]), Path(sys.argv[3]))
    if everyone := comm.gather(figures) if comm else [figures]:
        print(json.dumps(everyone))
