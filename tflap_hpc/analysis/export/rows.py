"""The summary or the quantities as CSV or JSON, at full precision."""

import csv
import io
import json
import math
import re
from typing import Any

from ...job.row import AXES, HIDDEN
from ...store.file.slices import as_dicts
from ...store.schema import Columns
from ..results.frames import flattened
from ..results.selection import Selection

Sheet = tuple[list[str], list[dict[str, Any]]]  # the names of the columns, and the rows


def summary_sheet(results: Selection) -> Sheet:
    return _sheet(flattened(results.summary, results.probes))


def quantity_sheet(results: Selection) -> Sheet:
    """The table of quantities, each with the parameters of its case."""
    places = {case_id: place for place, case_id in enumerate(results["case_id"].tolist())}
    rows = [places[case_id] for case_id in results.quantities["case_id"].tolist()]
    names = ("case_id", "series_id", *AXES, *results.parameters, "status")
    own = {name + HIDDEN * (name in results.parameters): column for name, column in results.quantities.items()}
    return _sheet({name: results.summary[name][rows] for name in names} | own)


def _sheet(table: Columns) -> Sheet:
    rows = as_dicts(table)
    for row in rows:
        row.update({key: None for key, cell in row.items() if isinstance(cell, float) and not math.isfinite(cell)})
    return list(table), rows


def as_json(_: list[str], rows: list[dict[str, Any]]) -> str:
    """A list with one object a row, and null where a value does not apply."""
    return "[\n" + ",\n".join(json.dumps(row, ensure_ascii=False) for row in rows) + "\n]\n"


def as_csv(names: list[str], rows: list[dict[str, Any]]) -> str:
    """Write CSV. A leading ' keeps a spreadsheet from taking text for a formula, or a name for a number."""
    stream = io.StringIO()
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(names)
    for row in rows:
        if re.fullmatch(r"\d[\d.,/:eE+-]*", row["problem"]):
            row["problem"] = "'" + row["problem"]
        writer.writerow("'" + c if isinstance(c, str) and re.match(r"\s*[=+\-@]", c) else c for c in row.values())
    text = stream.getvalue()
    return text if text.isascii() else "\ufeff" + text  # without the mark, Excel misreads UTF-8
