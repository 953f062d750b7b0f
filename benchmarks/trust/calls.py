"""Problems that are asked for an accuracy from Python, and how their limits compare with known answers."""

import math
import warnings
from collections.abc import Callable, Collection, Sequence
from concurrent.futures import ProcessPoolExecutor
from typing import Any, NamedTuple

import numpy as np

import tflap_hpc

from ..measure import header, row
from ..size import few
from . import report
from .scoring import Printed, Score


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


def outcome_of(problem: dict) -> Outcome:
    options = {name: _argument(value) for name, value in problem["kwargs"].items()}
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            found = getattr(tflap_hpc, problem["call"])(*_argument(problem["args"]), **options)
    except tflap_hpc.TflapError as error:
        print(f"\nFailed: {problem['name']}: {error}")
        return Outcome([Score(problem["family"], problem["name"], Printed(math.nan, math.nan, ""), 0, 0)], False, False)
    u = found.modes[0] if problem["call"] == "eigenmodes" else found.u
    sides = [np.ptp(nodes) for nodes in (found.x, found.y) if nodes is not None]
    space = tuple(range(-len(sides), 0))
    least = np.ravel(1e-3 * np.abs(u).max(axis=space))
    mass = np.ravel(1e-3 * np.abs(u).mean(axis=space)) * math.prod(sides)
    mass *= "inf" not in str(options.get("interval", options.get("domain")))  # no area belongs to that mean
    floors = dict.fromkeys(("probe", "peak"), least) | dict.fromkeys(("integral", "region"), mass)
    floors |= {"area": 1e-3 * math.prod(sides), "peak_x": sides[0], "peak_y": sides[-1], "variance": least**2}
    scores, is_true = [], True
    for name, truths in problem["truths"].items():
        limit = found.limits[name]
        columns = (
            truths,
            problem["truth_error"][name],
            limit.value,
            limit.uncertainty,
            floors.get(name.rstrip("_0123456789"), 0),
        )
        for truth, slack, value, bar, floor in zip(*np.broadcast_arrays(*map(np.ravel, columns)), strict=True):
            scores.append(Score(problem["family"], f"{problem['name']} {name}", Printed(value, bar, ""), truth, slack))
            is_true &= bool(scores[-1].error - slack <= options["accuracy"] * max(abs(truth), floor))
    return Outcome(scores, found.converged, is_true)


def report_calls(title: str, problems: Sequence[dict]) -> None:
    with ProcessPoolExecutor(2) as pool:
        outcomes = list(pool.map(outcome_of, problems))
    report(title, [score for outcome in outcomes for score in outcome.scores])
    met = [outcome for outcome in outcomes if outcome.is_met]
    header("Problems", "Reported as met", "Falsely")
    row(len(outcomes), len(met), sum(not outcome.is_true for outcome in met))


def drawn_from(
    families: dict[str, Callable],
    resolutions: tuple[int, int],
    least_error: float,
    most_digits: int,
    options: dict,
    seed: int,
    family: str,
    number: int,
) -> dict:
    """A random problem in the form of the listed ones. Its truths are off by a few times their change in resolution."""
    random = np.random.default_rng([seed, list(families).index(family), number])
    call, arguments, own, truths_at = families[family](random)
    rough, truths = map(truths_at, resolutions)
    errors = {name: 5 * np.abs(value - rough[name]) + least_error * np.abs(value) for name, value in truths.items()}
    asked = options | {"accuracy": 10.0 ** -random.integers(2, most_digits + 1)}
    problem = {"name": f"{family}-{number}", "family": family, "call": call, "args": arguments}
    return problem | {"kwargs": asked | own, "truths": truths, "truth_error": errors}


def report_drawn(drawn: Callable[[int, str, int], dict], families: Collection[str], seed: int, rounds: int) -> None:
    """Draw one problem of each family in each round, and report on them all."""
    drawings = few([(seed, family, number) for number in range(rounds) for family in families])
    with ProcessPoolExecutor(2) as pool:
        problems = list(pool.map(drawn, *zip(*drawings, strict=True)))
    report_calls("Drawn at random", problems)
