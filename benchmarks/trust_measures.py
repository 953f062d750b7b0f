"""How often the error bars hold for the quantities of `measure`, and for eigenvalues and their modes with a drift."""

from pathlib import Path

from .trust.calls import report_drawn
from .trust.measured import FAMILIES, drawn

SEED, ROUNDS = 2029, 24  # the constants were chosen with the seeds 1 and 2


def main(_: Path, __: int) -> None:
    report_drawn(drawn, FAMILIES, SEED, ROUNDS)
