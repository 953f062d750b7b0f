"""Cases of one result file, sent as parts to another. The merge does the rest, and the first is only read."""

from collections.abc import Callable, Iterable
from pathlib import Path

from ..numerics.grid import Point
from .inventory import take_inventory
from .parts import Request, write_part
from .reading import ResultFile
from .schema import Record, completeness

_PART_BYTES, _PART_CASES = 2**26, 500


def send(
    source: ResultFile, case_ids: Iterable[str], probes: list[Point], output: Path, warn: Callable[[str], None]
) -> None:
    there, rows = take_inventory(output, warn), source.rows()
    chosen = [rows[case_id] for case_id in case_ids]
    write_part(output, request=Request(list(there.requested), list(dict.fromkeys(there.probes + probes))))
    solvers = {row["run_id"] for row in chosen}
    for run in source.runs():
        if run["run_id"] in solvers:
            write_part(output, run=run)
    records: list[Record] = []
    size = 0
    for row in chosen:
        held = there.rows.get(row["case_id"])
        if held and completeness(held) >= completeness(row):
            continue
        records.append(Record(row, source.fields(row["case_id"])))
        size += sum(field.values.nbytes for field in records[-1].fields.values())
        if size > _PART_BYTES or len(records) == _PART_CASES:
            write_part(output, records)
            records, size = [], 0
    write_part(output, records)
