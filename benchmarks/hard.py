"""Problems that were chosen to break the error bars, each asked for an accuracy from Python."""

import json
from pathlib import Path

from .size import few
from .trust.calls import report_calls

PROBLEMS = Path(__file__).parent / "trust" / "hard.json"


def main(_: Path, __: int) -> None:
    problems = json.loads(PROBLEMS.read_text())
    report_calls("Hard problems", few(sorted(problems, key=lambda problem: problem["family"] != "late")))
