"""Whether a series that says it met its accuracy did, on the held-out problems of `trust` without their meshes."""

import json
import math
import statistics
import time
import zlib
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from tflap_hpc import open_results, run_job, solve
from tflap_hpc.errors import TflapError
from tflap_hpc.job.reader import load_job
from tflap_hpc.ranks import tuning
from tflap_hpc.sweep import stages  # noqa: F401  (loading it is start-up)
from tflap_hpc.sweep.provenance import versions

from .measure import header, row
from .size import few, sized
from .trust.problems import is_for_tuning, listed
from .trust.scoring import key_of, printed_in, solved

# With `max_unknowns` for each: h = 1/1024 and 1/512 on the unit disk, in place of 1/2048, to keep the suite short.
ACCURACIES = sized({1e-3: 4.3e6, 1e-5: 1.1e6}, {1e-2: 1e5})
_TIMED = 4  # every so many of the problems that are held out
_FIRST_CELLS = (2, 3)  # in a unit of length, of the two ladders that hindsight chooses from


class Trial(NamedTuple):
    name: str
    standing: str
    misses: list[float]  # each quantity's true error, over what the accuracy allows
    seconds: float
    with_hindsight: float  # NaN if no halving series meets the request


def job_file(problem: dict, folder: Path, **meshes: Any) -> Path:
    job = {
        "problems": {"p": problem["problem"]},
        "sweep": {"problem": "p", "scheme": "fitted", **problem["sweep"], **meshes},
    }
    path = folder / f"{problem['name']}-{zlib.crc32(repr(meshes).encode())}.yaml"
    solver = {"max_unknowns": ACCURACIES[meshes["accuracy"]]} if "accuracy" in meshes else {}
    path.write_text(json.dumps(job | {"probes": problem.get("probes", []), "solver": solver}))
    return path


def timed_afresh(job: Path) -> float:
    """In a copy of this process, which has loaded the libraries and has solved nothing that the job could reuse."""
    start = time.perf_counter()
    child = get_context("fork").Process(target=partial(run_job, job, job.with_suffix(".h5"), quiet=True))
    child.start()
    child.join()
    return time.perf_counter() - start


def sizes(case: Any, values: np.ndarray) -> np.ndarray:
    """What the accuracy is relative to, for these values of a case's quantities."""
    table = case.quantities
    is_integral, times = table["quantity"] == "integral", np.nan_to_num(table["time"]).tolist()
    largest = dict(zip(np.array(times)[is_integral].tolist(), table["largest_u"][is_integral], strict=True))
    floors = (
        1e-3 * np.array([largest[time] for time in times]) * np.where(is_integral, case.inside.sum() * case.h**2, 1)
    )
    return np.maximum(np.abs(values), np.where(table["quantity"] == "eigenvalue", 0, floors))


def hindsight(problem: dict, folder: Path, accuracy: float, finest: float) -> float:
    """The time of the cheapest four meshes whose error bars meet the accuracy, on the problem's own rectangle."""
    times, unit = [], problem.get("unit", 1)
    for first in _FIRST_CELLS:
        ladder = folder / f"{problem['name']}-ladder-{first}.h5"
        for cells in (first * 2**k for k in range(12) if unit / (first * 2**k) > 5 * finest):
            job = job_file(problem, folder, h=[f"{unit}/{cells * 2**k}" for k in range(4)])
            if _meets(job, ladder, accuracy):
                job.with_suffix(".h5").unlink(missing_ok=True)
                times.append(timed_afresh(job))
                break
    return min(times, default=math.nan)


def _meets(job: Path, ladder: Path, accuracy: float) -> bool:
    """The meshes are gathered in one file, so that each is solved once."""
    try:
        h = load_job(job).cases[-1].grid.h
    except TflapError:  # too coarse for the rectangle
        return False
    child = get_context("fork").Process(target=partial(run_job, job, ladder, quiet=True))
    child.start()
    child.join()
    with open_results(ladder) as results:
        case = results[-1]
        if case.status != "converged" or case.h != h:
            return False
        return bool((case.quantities["uncertainty"] <= accuracy * sizes(case, case.quantities["extrapolated"])).all())


def trials(folder: Path, problem: dict, is_timed: bool) -> list[Trial]:
    found, truths = [], problem.get("truth", {})
    jobs = [job_file(problem, folder, accuracy=accuracy) for accuracy in ACCURACIES]
    seconds = list(map(timed_afresh, jobs))
    if "truth_from" in problem:
        with ProcessPoolExecutor(1) as other:
            reference = other.submit(solved, problem, problem["series"][-1], folder, "fitted").result()
        truths = {key: printed[:2] for key, printed in printed_in(reference).items()}
    for accuracy, job, spent in zip(ACCURACIES, jobs, seconds, strict=True):
        with open_results(job.with_suffix(".h5")) as results:
            case, misses, best = results[-1], [], math.nan
            if case.accuracy_status == "met":
                table = case.quantities
                keys = map(key_of, table["quantity"], table["index"], table["time"])
                truth, slack = np.array([truths.get(key, (math.nan, 0)) for key in keys]).T
                errors = np.maximum(np.abs(table["extrapolated"] - truth) - slack, 0)
                misses = (errors / (accuracy * sizes(case, truth)))[~np.isnan(errors)].tolist()
                best = hindsight(problem, folder, accuracy, case.h) if is_timed else best
            found.append(Trial(problem["name"], case.accuracy_status, misses, spent, best))
    for path in folder.glob(f"{problem['name']}-*.h5"):
        path.unlink()
    return found


def warm_up() -> None:
    tuning.tune()
    solve("x > 0", 0.123, accuracy=0.1, polygon=[[0, 0], [1, 0], [0, 1]], exterior="x > 2")
    versions()


def report(title: str, found: list[Trial]) -> None:
    met = [trial for trial in found if trial.standing == "met"]
    worst = [max(trial.misses) for trial in met if trial.misses]
    ratios = [trial.seconds / trial.with_hindsight for trial in met if trial.with_hindsight > 0]
    timing = f"{statistics.median(ratios):.2f}x, over {len(ratios)}" if ratios else ""
    true = f"{sum(miss <= 1 for miss in worst)} of {len(worst)}"
    row(title, f"{len(met)} of {len(found)}", true, f"{max(worst):.2f}", timing)


def main(folder: Path, _: int) -> None:
    timing = "Median time over that of the cheapest four meshes"
    header("Accuracy", "Reported as met", "Truly met", "Worst error over the accuracy", timing)
    problems = few([problem for problem in listed() if not is_for_tuning(problem)])
    with ProcessPoolExecutor(2, initializer=warm_up) as pool:
        found = list(pool.map(partial(trials, folder), problems, (k % _TIMED == 0 for k in range(len(problems)))))
    for accuracy, column in zip(ACCURACIES, zip(*found, strict=True), strict=True):
        report(f"{accuracy:.0e}", list(column))
    for accuracy, column in zip(ACCURACIES, zip(*found, strict=True), strict=True):
        print(
            f"\nNot met at {accuracy:.0e}:",
            ", ".join(f"{each.name} ({each.standing})" for each in column if each.standing != "met"),
        )
