"""The merge on many ranks, the constants of the scaling model, and what the model predicts from them."""

import json
import os
import shutil
import statistics
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

from tflap_hpc.job.reader import load_job
from tflap_hpc.planning.estimate import estimate
from tflap_hpc.planning.scaling import Load
from tflap_hpc.planning.task import tasks_of
from tflap_hpc.ranks.mpi import mpiexec

from .measure import CONFIGS, header, row
from .scale import small_cases
from .size import sized, width

TFLAP = [sys.executable, "-m", "tflap_hpc"]
NO_ARRAYS = "store: {arrays: false}\n"


def large_sweep(folder: Path, count: int = 32, extra: str = "") -> Path:
    job = folder / "large.yaml"
    betas = f"{{start: 0.3, stop: 1.8, num: {sized(count, 4)}}}"
    meshes = ", ".join(map(width, (256, 512, 1024)))
    job.write_text(f"sweep: {{problem: exit_time, beta: {betas}, h: [{meshes}]}}\n{extra}")
    return job


def timed(*commands: list[object], cwd: Path | None = None) -> float:
    """Of commands that run side by side, after the disk has caught up."""
    os.sync()
    start = time.perf_counter()
    children = [subprocess.Popen(list(map(str, line)), stdout=subprocess.DEVNULL, cwd=cwd) for line in commands]
    if any([child.wait() for child in children]):  # noqa: C419
        raise RuntimeError(f"{commands} failed")
    return time.perf_counter() - start


def emptied(folder: Path) -> Path:
    shutil.rmtree(folder / "out", ignore_errors=True)
    return folder / "out/r.h5"


def traced(ranks: int, *arguments: object) -> list[dict[str, float]]:
    """What each rank measured of itself; see ranks.py."""
    command = [mpiexec(), "-n", ranks, sys.executable, "-m", "benchmarks.ranks", *arguments]
    lines = subprocess.check_output(list(map(str, command)), text=True).splitlines()
    return json.loads(lines[-1])


def two_ranks(folder: Path, job: Path, repeats: int) -> None:
    whole, halves = [], []
    for _ in range(repeats):
        run = [*TFLAP, "run", "-q", job, "-o", emptied(folder)]
        halves.append(timed(*([*run, "--shard", f"{k}/2", "--no-merge"] for k in range(2))))
        emptied(folder)
        whole.append(timed([mpiexec(), "-n", 2, *run]))
    compare("That sweep on 2 ranks, against its halves side by side with no merge", whole, halves)


def one_more_case(folder: Path, output: Path, repeats: int) -> None:
    job = folder / "one.yaml"
    adding, copying = [], []
    for k in range(max(sized(5, 1), repeats)):
        job.write_text(f"sweep: {{problem: exit_time, beta: 1, lambda: {k}, h: 1/8}}")
        run = [*TFLAP, "run", "-q", job, "-o"]
        adding.append(timed([*run, output]) - timed([*run, folder / f"start-up-{k}.h5"]))
        copying.append(timed(["sh", "-c", 'cp "$0" "$1" && sync "$1"', output, folder / "copy"]))
        (folder / "copy").unlink()
    compare("Adding one small case to its file, less start-up, against `cp` and `sync`", adding, copying)


def compare(measure: str, ours: list[float], theirs: list[float]) -> None:
    a, b = statistics.median(ours), statistics.median(theirs)
    row(measure, f"{a / b:.2f}x the time ({a:.3g} s against {b:.3g} s)")


def predictions(folder: Path) -> None:
    header("Job", "File system", "100 ranks", "1,000 ranks")
    jobs = {
        "10,000 β × h = 1/256, 1/512, 1/1024, solutions stored": partial(large_sweep, folder, 10000),
        "The same, without arrays": partial(large_sweep, folder, 10000, NO_ARRAYS),
        "32 β of the same, solutions stored": partial(large_sweep, folder),
    }
    for name, write in jobs.items():
        load = estimate(job := load_job(write(), output=emptied(folder)), tasks_of(job)).load
        for gibibytes in (1, 10, 100) if name.startswith("10,000") else (10,):
            row(name, f"{gibibytes} GiB/s", *(f"{load.efficiency(n, gibibytes * 2**30):.1%}" for n in (100, 1000)))
    job = load_job(small_cases(folder, 2000, NO_ARRAYS), output=emptied(folder))
    few, times = estimate(job, tasks_of(job)).load, 250
    for name, seconds in (("of 0.5 s", 0.5), ("at h = 1/4 and 1/8", few.solving / few.cases)):
        cases = few.cases * times
        load = Load(
            cases, cases * seconds, seconds, few.new_bytes * times, 0, few.readings * times, 0, cases // 2, False
        )
        row(f"{cases:,} cases {name}, without arrays", "1 GiB/s", *(f"{load.efficiency(n):.1%}" for n in (100, 1000)))


def main(folder: Path, repeats: int) -> None:
    header("Measure", "Result")
    job = large_sweep(folder)
    two = traced(2, "run", job, emptied(folder))
    alone, whole = two[0]["alone"], sum(rank["processor"] for rank in two)
    share = f"{alone / whole:.2%} ({alone:.2f} s of {whole:.1f} s)"
    row("Work that only rank 0 can do, in a two-rank run of 32 β × h = 1/256, 1/512, 1/1024", share)
    eight = traced(sized(8, 3), "run", job, output := emptied(folder))
    written, processor = ([rank[key] for rank in eight] for key in ("written", "processor"))
    row("The busiest of 8 ranks: its share of the bytes written", f"{max(written) / sum(written):.0%}")
    row(
        "The busiest of 8 ranks: its processor time over the mean",
        f"{max(processor) / statistics.mean(processor):.2f}x",
    )
    size = output.stat().st_size
    one_more_case(folder, output, repeats)
    two_ranks(folder, job, repeats)
    small = small_cases(folder, 20000)

    fed = traced(2, "feed", small, emptied(folder))[0]
    header("Constant", "Seconds")
    row("START_UP", f"{timed([*TFLAP, 'run', '-q', CONFIGS / 'quickstart.yaml', '-o', emptied(folder)]):.2g}")
    row("SHARED_BYTE", f"{sum(rank['shared'] for rank in two) / size:.2g}")
    row("FEED_BATCH", f"{fed['batch']:.2g}")
    row("FEED_CASE", f"{fed['case']:.2g}")
    predictions(folder)
