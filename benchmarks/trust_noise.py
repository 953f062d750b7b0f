"""How often the error bars hold with jumps along the axes, and with a noise that is missing, Brownian or varying."""

import json
from pathlib import Path

from .size import few
from .trust.calls import report_calls, report_drawn
from .trust.noisy import FAMILIES, drawn

PROBLEMS = Path(__file__).parent / "trust" / "noise.json"
SEED, ROUNDS = 2028, 24  # the constants were chosen with the seeds 1, 2 and 2027


def main(_: Path, __: int) -> None:
    report_calls("Listed", few(json.loads(PROBLEMS.read_text())))
    report_drawn(drawn, FAMILIES, SEED, ROUNDS)
