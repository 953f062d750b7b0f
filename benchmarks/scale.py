"""2,000 small cases against 20,000, and what rank 0 spends on a batch and on a case."""

import time
from functools import partial
from pathlib import Path
from unittest.mock import patch

from tflap_hpc import run_job
from tflap_hpc.job.reader import load_job
from tflap_hpc.store.merge import merge
from tflap_hpc.store.parts import list_parts, write_part
from tflap_hpc.sweep import schedule, world
from tflap_hpc.sweep.batch import Orders, Report
from tflap_hpc.sweep.engine import work_through
from tflap_hpc.sweep.progress import Progress
from tflap_hpc.sweep.resources import Room
from tflap_hpc.sweep.task import tasks_of

from .measure import header, medians, one_case, peak_memory, row, run_afresh

_OPEN = "import sys, tflap_hpc; tflap_hpc.open_results(sys.argv[1]).select(beta=1)[0].u"


def small_cases(folder: Path, count: int) -> Path:
    job = folder / f"{count}.yaml"
    lambdas = f"{{start: 0, stop: 5, num: {count // 200}}}"
    betas = "{start: 0.51, stop: 1.5, num: 100}"
    job.write_text(f"sweep: {{problem: exit_time, beta: {betas}, lambda: {lambdas}, h: [1/4, 1/8]}}")
    return job


def main(folder: Path, repeats: int) -> None:
    tflap = partial(peak_memory, "-m", "tflap_hpc")
    actions, parts = {}, {}
    for count in (2000, 20000):
        job, output = small_cases(folder, count), folder / f"{count}.h5"

        def solve(job: Path = job, output: Path = output, count: int = count) -> int:
            peak = run_afresh(job, output, "-n", 2, "--no-merge")
            parts[count] = len(list_parts(output))
            return peak

        actions["Solve on 2 ranks", count] = solve
        actions["Merge", count] = partial(tflap, "collect", output)
        actions["Resume, with nothing left", count] = partial(tflap, "run", "-q", job, "-o", output)
        actions["Open, select and read one", count] = partial(peak_memory, "-c", _OPEN, output)
        actions["Report", count] = partial(tflap, "report", output)
    times, peaks = medians(actions, repeats)
    header("Step", "2,000 cases", "20,000 cases", "Time ratio")
    for step in dict.fromkeys(step for step, _ in actions):
        cells = (f"{times[step, n]:.2f} s, {peaks[step, n] / 2**20:.0f} MiB" for n in (2000, 20000))
        row(step, *cells, f"{times[step, 20000] / times[step, 2000]:.1f}x")
    row("Part files", parts[2000], parts[20000], "")
    for name, suffix in (("Result file", "h5"), ("Report file", "html")):
        row(name, *(f"{(folder / f'{n}.{suffix}').stat().st_size / 2**20:.1f} MiB" for n in (2000, 20000)), "")

    header("Cost", "Measured")
    row("Merging a small case", f"{(times['Merge', 20000] - times['Merge', 2000]) / 18:.2f} ms")
    row("Merging solutions", f"{merge_speed(folder):.0f} MiB/s")
    row("Writing an empty part, with its two syncs", f"{part_cost(folder) * 1e3:.1f} ms")
    peak_memory("-c", _LAUNCH, world.mpiexec(), folder / "20000.yaml", folder / "dispatch")
    row("Rank 0's processor time for a batch of 200 cases", f"{(folder / 'dispatch').read_text()} ms")


def merge_speed(folder: Path) -> float:
    output = folder / "large.h5"
    run_job(one_case(folder / "large.yaml", "1", "[1/512, 1/1024, 1/2048]"), output, merge=False, quiet=True)
    start = time.perf_counter()
    merge(output, print)
    return output.stat().st_size / 2**20 / (time.perf_counter() - start)


def part_cost(folder: Path) -> float:
    return medians({"": lambda: write_part(folder / "empty.h5")}, 50)[0][""]


_LAUNCH = """
import subprocess, sys
subprocess.run([sys.argv[1], "-n", "2", sys.executable, "-m", "benchmarks.scale", *sys.argv[2:]], check=True)
"""


def answer_at_once(_: Orders, tasks: list, *__: object) -> Report:
    return Report([("converged", "")] * len(tasks), "")


def dispatch(job_file: Path, answer: Path) -> None:
    """Under mpiexec: the real loop and MPI traffic, with the solving taken out and every batch sent away."""
    comm = world.join(serial_is_meant=False)
    with world.executor(comm) as pool:
        if pool:
            tasks = tasks_of(load_job(job_file))
            queue = schedule.Queue([], 1, Room(1e12, 2))
            batches = iter([schedule.Batch(tasks[k : k + 200], [1] * 200, 0) for k in range(0, len(tasks), 200)])
            orders = Orders(answer, "", (), True, 1, answer.with_suffix(".stop"))
            start = time.process_time()
            with (
                patch("tflap_hpc.sweep.engine.run_batch", answer_at_once),
                patch("tflap_hpc.sweep.engine.ThreadPoolExecutor") as own,
                patch.object(queue, "take", lambda _: next(batches, None)),
            ):
                own().__enter__().submit = lambda function, orders, tasks, _: pool.submit(function, orders, tasks)
                work_through(queue, orders, pool, 2, Progress(len(tasks), 1, 0, True), str)
            answer.write_text(f"{(time.process_time() - start) / (len(tasks) / 200) * 1e3:.1f}")


if __name__ == "__main__":
    import sys

    dispatch(Path(sys.argv[1]), Path(sys.argv[2]))
