"""This code against the last release, from git's history. Each run is a new process, and the two take turns."""

import json
import os
import subprocess
import sys
from pathlib import Path
from statistics import median

from .measure import header, row
from .size import few, sized, width

RELEASE = "a519a62"
ROOT = Path(__file__).parents[1]

_DISK = f"scheme='fitted', inside='x^2 + y^2 < 1', h={width(256)}"
_SPIRAL = "drift=('y - x', '-x - y'), intensity=0.3"
SOLVES = {
    "Plain, h = 1/1024": f"solve(1, 1.5, 0.5, h={width(1024)})",
    "`fitted`, on the disk, h = 1/256": f"solve('exp(x + 2*y)', 1.2, 0.5, {_DISK})",
    "The same with a spiral drift": f"solve(1, 1.2, {_SPIRAL}, {_DISK})",
    "The same with a symmetric double well": f"solve(1, 1.2, drift=('x - 2*x^3', '-y'), intensity=0.3, {_DISK})",
    "Six eigenvalues": f"eigenmodes(6, 1.2, {_DISK})",
    "Survival at three times": f"evolve(1, [0.1, 0.5, 2], 1.2, {_DISK})",
}
# A tiny solve first loads the libraries.
_TIMED = """
import time
from tflap_hpc import eigenmodes, evolve, solve
solve(1, 1, h=1/4, scheme='fitted', drift=(1, 0))
start = time.perf_counter()
{}
print(time.perf_counter() - start)
"""
_GALLERY = "landing", "crossing", "ring", "lake", "survival", "eigenvalues", "double_well"
_STUDIES = sorted((ROOT / "benchmarks/studies").glob("*.yaml"))
# A series may solve a mesh twice, so the time is taken around each solve, and not from the result file.
_JOB = """
import tempfile, time
from tflap_hpc import run_job
from tflap_hpc.equations.interface import Case
solve, seconds = Case.solve, []
def timed(*arguments):
    start = time.perf_counter()
    answer = solve(*arguments)
    seconds.append(time.perf_counter() - start)
    return answer
Case.solve = timed
with tempfile.TemporaryDirectory() as folder:
    assert run_job({!r}, folder + "/out.h5", quiet=True).exit_status == 0
print(sum(seconds))
"""


def unpacked(folder: Path) -> Path | None:
    """None in a copy of the code that lacks the history."""
    command = ["git", "archive", RELEASE, "tflap_hpc", "configs"]
    try:
        archive = subprocess.run(command, cwd=ROOT, capture_output=True, check=True)
    except (OSError, subprocess.CalledProcessError):
        return None
    subprocess.run(["tar", "x"], cwd=folder, input=archive.stdout, check=True)
    return folder


def median_seconds(program: str, codes: list[Path], repeats: int) -> list[float]:
    """For each copy of the package. The program prints its own time."""

    def seconds(code: Path) -> float:
        environment = os.environ | {"PYTHONPATH": str(code)}
        return json.loads(subprocess.check_output([sys.executable, "-c", program], cwd=code, env=environment))

    rounds = [list(map(seconds, codes)) for _ in range(repeats)]
    return list(map(median, zip(*rounds, strict=True)))


def main(folder: Path, repeats: int) -> None:
    if not (release := unpacked(folder) or sized(None, ROOT)):
        print(f"\nThere is nothing to compare with, since git does not find the commit {RELEASE} here.")
        return
    header("Solve", f"Time, over that of {RELEASE}")
    for name, call in few(list(SOLVES.items())):
        before, now = median_seconds(_TIMED.format(call), [release, ROOT], repeats)
        row(name, f"{now / before:.2f} ({now:.2f} s and {before:.2f} s)")
    header("Job", f"Its cases' time in {RELEASE}, over that now")
    gallery = [release / f"configs/{name}.yaml" for name in _GALLERY]  # today's may have keys that it lacks
    for job in few(gallery + _STUDIES):
        before, now = median_seconds(_JOB.format(str(job)), [release, ROOT], repeats)
        row(job.name, f"{before / now:.2f} ({before:.2f} s and {now:.2f} s)")
