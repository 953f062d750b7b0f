"""Problems that were chosen to break the error bars, each asked for an accuracy from Python."""

import json
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import tflap_hpc

from .measure import header, row
from .size import few
from .trust import report
from .trust.scoring import Printed, Score

PROBLEMS = Path(__file__).parent / "trust" / "hard.json"


class Outcome(NamedTuple):
    scores: list[Score]
    is_met: bool
    is_true: bool  # every limit is within the accuracy of its truth


def _argument(value: Any) -> Any:
    """Text that begins with "py:" is the body of a function of x and y."""
    if isinstance(value, list):
        return list(map(_argument, value))
    is_function = isinstance(value, str) and value.startswith("py:")
    return eval(f"lambda x, y: {value[3:]}", {"np": np}) if is_function else value


def _outcome(problem: dict) -> Outcome:
    options = {name: _argument(value) for name, value in problem["kwargs"].items()}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        found = getattr(tflap_hpc, problem["call"])(*_argument(problem["args"]), **options)
    u = found.modes[0] if problem["call"] == "eigenmodes" else found.u
    least = np.ravel(1e-3 * np.abs(u).max(axis=(-1, -2)))
    floors = {"probe": least, "integral": least * np.ptp(found.x) * np.ptp(found.y), "eigenvalue": 0 * least}
    scores, is_true = [], True
    for name, truths in problem["truths"].items():
        limit = found.limits[name]
        columns = truths, problem["truth_error"][name], limit.value, limit.uncertainty, floors[name.split("_")[0]]
        for truth, slack, value, bar, floor in zip(*np.broadcast_arrays(*map(np.ravel, columns)), strict=True):
            scores.append(Score(problem["family"], f"{problem['name']} {name}", Printed(value, bar, ""), truth, slack))
            is_true &= bool(scores[-1].error - slack <= options["accuracy"] * max(abs(truth), floor))
    return Outcome(scores, found.converged, is_true)


def main(_: Path, __: int) -> None:
    problems = json.loads(PROBLEMS.read_text())
    with ProcessPoolExecutor(2) as pool:
        outcomes = list(pool.map(_outcome, few(sorted(problems, key=lambda problem: problem["family"] != "late"))))
    report("Hard problems", [score for outcome in outcomes for score in outcome.scores])
    met = [outcome for outcome in outcomes if outcome.is_met]
    header("Problems", "Reported as met", "Falsely")
    row(len(outcomes), len(met), sum(not outcome.is_true for outcome in met))
