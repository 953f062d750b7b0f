"""The summary as CSV or JSON, at full precision."""

import csv
import io
import json
import math
import re
from typing import Any

from ..job.row import cells
from ..store.reading import as_rows
from .frames import flattened
from .results import Results


def _records(results: Results) -> tuple[list[str], list[dict[str, Any]]]:
    table = flattened(results.summary, results.probes)
    rows = list(map(cells, as_rows(table)))
    for row in rows:
        row.update({key: None for key, cell in row.items() if isinstance(cell, float) and not math.isfinite(cell)})
    return list(table), rows


def as_json(results: Results) -> str:
    """A list with one object a case, and null where a value does not apply."""
    lines = (json.dumps(row, ensure_ascii=False) for row in _records(results)[1])
    return "[\n" + ",\n".join(lines) + "\n]\n"


def as_csv(results: Results) -> str:
    """Text that a spreadsheet would take for a formula, or a name that it would take for a number, gets a '."""
    names, rows = _records(results)
    stream = io.StringIO()
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(names)
    for row in rows:
        if re.fullmatch(r"\d[\d.,/:eE+-]*", row["problem"]):
            row["problem"] = "'" + row["problem"]
        writer.writerow("'" + c if isinstance(c, str) and re.match(r"\s*[=+\-@]", c) else c for c in row.values())
    text = stream.getvalue()
    return text if text.isascii() else "\ufeff" + text  # without the mark, Excel misreads UTF-8
