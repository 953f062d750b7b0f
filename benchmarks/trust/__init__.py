"""How often the error bars cover a known truth, on problems that their constants were not chosen on."""

from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from ..measure import header, row
from ..size import few, sized
from .drawn import draw_problems
from .problems import is_for_tuning, listed
from .scoring import Score, Tally, scores

SEED, ROUNDS = 2026, 6  # the constants were chosen with the seeds 1, 2 and 3


def _scored(folder: Path, problem: dict) -> list[Score]:
    return list(scores(problem, folder))


def report(title: str, found: list[Score]) -> None:
    header(title, "Quantities", "Refused", "Outside the bar", "Worst error over bar", "Median bar over error")
    families = sorted({score.family for score in found})
    for family in (*families, "All"):
        tally = Tally.of([score for score in found if family in ("All", score.family)])
        row(
            family.capitalize(),
            f"{tally.tried:,}",
            tally.refused,
            tally.missed,
            f"{tally.worst:.2f}",
            f"{tally.width:.0f}",
        )
    for score in found:
        if not score.is_refused and score.excess > 1:
            print(f"\nMissed by {score.excess:.2f} bars: {score.name}")


def main(folder: Path, _: int) -> None:
    sets = {
        "Listed, and used for tuning": [problem for problem in listed() if is_for_tuning(problem)],
        "Listed, and held out": [problem for problem in listed() if not is_for_tuning(problem)],
        "Drawn at random": draw_problems(SEED, sized(ROUNDS, 1)),
    }
    with ProcessPoolExecutor(2) as pool:
        for title, problems in sets.items():
            report(title, [score for some in pool.map(partial(_scored, folder), few(problems)) for score in some])
