"""Problems with known answers, and the half of them that the error bars' constants were chosen on.

In cases.json, each has a problem, a sweep, probes, series of 1/h in its `unit`, and a `truth` for each key as
[value, its own error]. Keys are p0, p1, ... for probes, int, and e0, e1, ... for eigenvalues, with @t for a time.
With `truth_from`, the truth is the limit of that problem's last series, and so is not independent.
"""

import json
import zlib
from pathlib import Path

HERE = Path(__file__).parent


def listed() -> list[dict]:
    return json.loads((HERE / "cases.json").read_text().replace("$HERE", json.dumps(str(HERE))[1:-1]))


def is_for_tuning(problem: dict) -> bool:
    return zlib.crc32(problem["name"].encode()) % 2 == 0
