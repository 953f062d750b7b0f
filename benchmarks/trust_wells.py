"""How often the error bars hold in deep wells, and where the noise has narrow detail or vanishes at the boundary."""

import json
from pathlib import Path

from .size import few
from .trust.calls import report_calls, report_drawn
from .trust.diffusing import FAMILIES, drawn

PROBLEMS = Path(__file__).parent / "trust" / "wells.json"
SEED, ROUNDS = 2031, 8  # the constants were chosen on the listed problems and with the seeds 1 and 2030


def main(_: Path, __: int) -> None:
    report_calls("Listed", few(json.loads(PROBLEMS.read_text())))
    report_drawn(drawn, FAMILIES, SEED, ROUNDS)
