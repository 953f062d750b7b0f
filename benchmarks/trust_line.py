"""How often the error bars hold on intervals, and with skewed jumps."""

import json
from pathlib import Path

from .size import few
from .trust.calls import report_calls, report_drawn
from .trust.on_a_line import FAMILIES, drawn

PROBLEMS = Path(__file__).parent / "trust" / "line.json"
SEED, ROUNDS = 2039, 40  # the constants were chosen on the listed problems and with the seeds 1 and 2


def main(_: Path, __: int) -> None:
    report_calls("Listed", few(json.loads(PROBLEMS.read_text())))
    report_drawn(drawn, FAMILIES, SEED, ROUNDS)
