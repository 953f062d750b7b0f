"""The work that is already done, in as little detail as a run needs."""

from collections.abc import Callable, Container
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from ...equations.functionals.wanted import Wanted
from ...equations.quantities import Key
from ...equations.words import Labels
from ...files.lookup import version
from ...job.keeping import Kept
from ...job.row import Row, fields_of, is_converged, is_outdated, is_refined, kept_of
from ...resources import without_cycle_search
from ..file.reading import Replaced, open_file
from ..parts.archive import damage_report, list_parts
from ..parts.folders import resolved
from .best import BestRecords
from .buckets import Bucket, Buckets
from .workers import ALONE, Workers


class CaseState(NamedTuple):
    """A summary of what is stored of a case. Most cases share one of these."""

    status: str
    kept: Kept
    keys: frozenset[Key]  # the keys of its quantities, without their times
    fields: frozenset[str]  # the further arrays that functionals have solved for


@dataclass
class StoredCases:
    states: dict[str, CaseState] = field(default_factory=dict)  # by case id
    rows: dict[str, Row] = field(default_factory=dict)  # only those that are refined, outdated or not converged
    unmerged: set[str] = field(default_factory=set)
    pending: list[str] = field(default_factory=list)
    unbegun: list[Row] = field(default_factory=list)  # those of them that stand for a series to be refined
    wanted: Wanted = field(default_factory=Wanted)
    labels: Labels = field(default_factory=dict)


def read_into_buckets(
    output: Path,
    warn: Callable[[str], None],
    verify: Container[str] | None = None,
    workers: Workers = ALONE,
    briefly: bool = True,
) -> Buckets:
    """Read without changing anything. Briefly, the row of a case that is simply done may have only a few cells."""
    # The parts come first: one that a merge removes meanwhile is then found in the file.
    buckets = Buckets(list_parts(output), workers, verify)
    for path, reason in buckets.damaged.items():
        warn(damage_report(path, reason))
    while version(resolved(output)):
        with suppress(Replaced), open_file(output) as file:
            buckets.add_file(file, warn, briefly)
            break
    return buckets


@without_cycle_search()
def read_stored_cases(
    output: Path, warn: Callable[[str], None], verify: Container[str] | None = None, workers: Workers = ALONE
) -> StoredCases:
    buckets = read_into_buckets(output, warn, verify, workers)
    stored_cases = StoredCases(wanted=buckets.wanted, labels=buckets.labels)
    for some in workers.map(_stored_in, buckets.drained()):
        stored_cases.states |= some.states
        stored_cases.rows |= some.rows
        stored_cases.unmerged |= some.unmerged
        stored_cases.pending += some.pending
        stored_cases.unbegun += some.unbegun
    return stored_cases


def read_whole_rows(output: Path, case_ids: Container[str], workers: Workers = ALONE) -> dict[str, Row]:
    """The best record of each of these cases, with all its cells and quantities."""
    buckets = read_into_buckets(output, lambda _: None, (), workers, briefly=False)
    rows = (row for some in workers.map(_rows_in, buckets.drained()) for row in some)
    return {row["case_id"]: row for row in rows if row["case_id"] in case_ids}


def _rows_in(bucket: Bucket) -> list[Row]:
    return list(BestRecords(bucket).rows.values())


def _stored_in(bucket: Bucket) -> StoredCases:
    best = BestRecords(bucket)
    pending = best.pending()
    stored_cases = StoredCases(unmerged=set(best.unmerged), pending=[row["case_id"] for row in pending])
    stored_cases.unbegun = list(filter(is_refined, pending))
    shared: dict[CaseState, CaseState] = {}
    for case_id, row in best.rows.items():
        keys = frozenset(key.timeless for key in row["quantities"])
        case_state = CaseState(row["status"], kept_of(row), keys, frozenset(fields_of(row)))
        stored_cases.states[case_id] = shared.setdefault(case_state, case_state)
        if is_refined(row) or is_outdated(row) or not is_converged(row):
            stored_cases.rows[case_id] = row
    return stored_cases
