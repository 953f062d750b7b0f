"""How often the error bars hold with walls and infinite ends."""

import json
from pathlib import Path

from .size import few
from .trust.between_walls import FAMILIES, drawn
from .trust.calls import report_calls, report_drawn

PROBLEMS = Path(__file__).parent / "trust" / "walls.json"
SEED, ROUNDS = 2040, 30  # the constants were chosen on the listed problems and with the seed 1


def main(_: Path, __: int) -> None:
    report_calls("Listed", few(json.loads(PROBLEMS.read_text())))
    report_drawn(drawn, FAMILIES, SEED, ROUNDS)
