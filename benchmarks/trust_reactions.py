"""How often the error bars hold with a reaction, or with data that varies in time."""

import json
from pathlib import Path

from .size import few
from .trust.calls import report_calls, report_drawn
from .trust.reacting import FAMILIES, drawn

PROBLEMS = Path(__file__).parent / "trust" / "reaction.json"
SEED, ROUNDS = 2041, 20  # the constants were chosen on the listed problems and with the seed 1


def main(_: Path, __: int) -> None:
    listed = sorted(json.loads(PROBLEMS.read_text()), key=lambda problem: problem["family"])
    report_calls("Listed", few(listed))
    report_drawn(drawn, FAMILIES, SEED, ROUNDS)
