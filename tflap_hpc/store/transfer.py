"""The transfer of cases from one result file to another, as parts. The first file is only read."""

from collections.abc import Callable, Iterable
from pathlib import Path

from ..equations.functionals.wanted import Wanted
from .file.reading import ResultFile
from .parts.archive import write_part
from .parts.request import Request
from .records.best import BestRecords
from .records.stored import read_into_buckets
from .schema import Record, completeness

_PART_BYTES, _PART_CASES = 2**26, 500


def send(
    source: ResultFile, case_ids: Iterable[str], wanted: Wanted, output: Path, warn: Callable[[str], None]
) -> None:
    rows = {row["case_id"]: row for piece in source.slices() for row in piece.rows()}
    chosen, buckets, pages = [rows[case_id] for case_id in case_ids], read_into_buckets(output, warn), []
    there: dict[str, tuple[float, ...]] = {}
    for bucket in buckets.drained():
        there |= {case_id: completeness(row) for case_id, row in BestRecords(bucket).rows.items()}
        pages += bucket.pages
    write_part(output, request=Request(pages, buckets.wanted.joined(wanted), {**source.labels, **buckets.labels}))
    solvers = {row["run_id"] for row in chosen}
    for run in source.runs():
        if run["run_id"] in solvers:
            write_part(output, run=run)
    records: list[Record] = []
    size = 0
    for row in chosen:
        if there.get(row["case_id"], ()) >= completeness(row):
            continue
        records.append(Record(row, source.fields(row) if row["has_arrays"] else {}))
        size += sum(field.values.nbytes for field in records[-1].fields.values())
        if size > _PART_BYTES or len(records) == _PART_CASES:
            write_part(output, records)
            records, size = [], 0
    write_part(output, records)
