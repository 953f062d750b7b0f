"""Solves problems through a job file, as a user would, and counts how often the error bars cover the truth."""

import json
import math
import statistics
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from tflap_hpc import open_results, run_job


class Printed(NamedTuple):
    limit: float
    bar: float
    note: str


class Score(NamedTuple):
    family: str
    name: str
    printed: Printed
    truth: float
    slack: float  # the truth's own error

    @property
    def is_refused(self) -> bool:
        return math.isnan(self.printed.limit)

    @property
    def error(self) -> float:
        return abs(self.printed.limit - self.truth)

    @property
    def excess(self) -> float:
        """The error in bars, which is above 1 for a miss."""
        return max(self.error - self.slack - 1e-14 * abs(self.truth), 0) / max(self.printed.bar, 1e-300)

    @property
    def width(self) -> float:
        return self.printed.bar / max(self.error, self.slack, 1e-300)


def solved(problem: dict, series: Sequence[int], folder: Path, scheme: str = "") -> Path:
    sweep = {"problem": "p", "scheme": "fitted", **problem["sweep"], **({"scheme": scheme} if scheme else {})}
    sweep["h"] = [f"{problem.get('unit', 1)}/{cells}" for cells in series]
    job = {"problems": {"p": problem["problem"]}, "sweep": sweep}
    if problem.get("probes"):
        job["probes"] = problem["probes"]
    path = folder / f"{problem['name']}-{sweep['scheme']}-{series[0]}-{series[-1]}.yaml"
    path.write_text(json.dumps(job))
    return run_job(path, path.with_suffix(".h5"), quiet=True).output


def key_of(quantity: str, index: int, time: float) -> str:
    return ("int" if quantity == "integral" else f"{quantity[0]}{index}") + ("" if math.isnan(time) else f"@{time:g}")


def printed_in(file: Path) -> dict[str, Printed]:
    with open_results(file) as results:
        table = results[-1].quantities
    columns = (table[name].tolist() for name in ("quantity", "index", "time", "extrapolated", "uncertainty", "note"))
    return {key_of(*line[:3]): Printed(*line[3:]) for line in zip(*columns, strict=True)}


def scores(problem: dict, folder: Path) -> Iterator[Score]:
    every, truths = problem["series"], problem.get("truth", {})
    if "truth_from" in problem:
        *every, finest = every
        truths = {key: found[:2] for key, found in printed_in(solved(problem, finest, folder, "fitted")).items()}
    for series in every:
        printed = printed_in(solved(problem, series, folder))
        for key, (truth, slack) in truths.items():
            if not math.isnan(truth):
                found = printed.get(key, Printed(math.nan, math.nan, "the run failed"))
                yield Score(
                    problem["family"], f"{problem['name']} {series[0]}..{series[-1]} {key}", found, truth, slack
                )


class Tally(NamedTuple):
    tried: int
    refused: int
    missed: int
    worst: float  # error over bar
    width: float  # the median bar over the error

    @classmethod
    def of(cls, group: Sequence[Score]) -> "Tally":
        given = [score for score in group if not score.is_refused]
        excesses = [score.excess for score in given]
        width = statistics.median([score.width for score in given] or [math.nan])
        return cls(len(group), len(group) - len(given), sum(e > 1 for e in excesses), max(excesses, default=0), width)
