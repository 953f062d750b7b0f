"""How often the error bars hold with a drift, a diffusion or a potential."""

from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from .size import few
from .trust import report
from .trust.drifting import draw_problem, drawings
from .trust.scoring import Score, scores

SEED, ROUNDS = 2027, 6  # the constants were chosen with the seeds 1, 2 and 2026


def _scored(folder: Path, drawing: tuple[int, str, int]) -> list[Score]:
    return list(scores(draw_problem(*drawing), folder))


def main(folder: Path, _: int) -> None:
    with ProcessPoolExecutor(2) as pool:
        found = pool.map(partial(_scored, folder), few(drawings(SEED, ROUNDS)))
        report("Drawn at random, with further terms", [score for some in found for score in some])
