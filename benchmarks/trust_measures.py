"""How often the error bars hold for the quantities of `measure`, and for eigenvalues and their modes with a drift."""

from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from .size import few
from .trust.calls import report_calls
from .trust.measured import FAMILIES, drawn

SEED, ROUNDS = 2029, 24  # the constants were chosen with the seeds 1 and 2


def main(_: Path, __: int) -> None:
    drawings = few([(SEED, family, number) for number in range(ROUNDS) for family in FAMILIES])
    with ProcessPoolExecutor(2) as pool:
        problems = list(pool.map(drawn, *zip(*drawings, strict=True)))
    report_calls("Drawn at random", problems)
