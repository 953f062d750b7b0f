"""A rank's first share of a merge: the choice of the best records, and the room that their arrays need."""

from itertools import groupby
from typing import NamedTuple

from ...job.row import Row
from ..file.case_arrays import own_arrays
from ..parts.archive import Located
from ..parts.extents import Extent
from ..records.best import BestRecords
from ..records.buckets import MOST_BYTES, Bucket, weight_of
from ..records.packing import Packed
from ..records.workers import runs
from ..schema import in_order, superseded
from .annex import likely_size
from .groups import NewGroup


class Changes(NamedTuple):
    """The groups and arrays that /cases loses in a merge."""

    without_group: list[str]
    # These have the names of each case's arrays.
    without_solution: dict[str, tuple[str, ...]]  # these lose their solution, since a finer mesh has one
    solved_without: dict[str, tuple[str, ...]]
    """These were solved again without one, so any that the file has is of an earlier record."""


class SeriesRecords(NamedTuple):
    """The best records of one series."""

    rows: list[Row]  # coarse to fine
    arrays: dict[str, dict[str, Extent]]  # the arrays of its new cases
    new_groups: list[NewGroup]  # for those of them that get a group


class SeriesBatch(NamedTuple):
    """Some whole series, which one call merges."""

    contents: Packed[tuple[list[SeriesRecords], list[Row]]]  # the series, and any rows that are pending
    added: int
    weight: int
    size: int  # the bytes that its annex is expected to need
    can_be_annexed: bool = True


def batches_of(bucket: Bucket) -> list[tuple[SeriesBatch, Changes]]:
    best = BestRecords(bucket)
    new, pending = best.unmerged, best.pending()
    series = [list(rows) for _, rows in groupby(in_order(best.rows.values()), lambda row: row["series_id"])]
    arrays = {case_id: case.arrays for case_id, case in new.items()}
    weights = [sum(weight_of(row, arrays.get(row["case_id"], {})) for row in rows) for rows in series]
    batches = []
    for numbers in list(runs(range(len(series)), weights, MOST_BYTES)) or [[]]:
        changes = Changes([], {}, {})
        gathered = [_series_records(series[k], best, changes) for k in numbers]
        added = sum(len(each.arrays) for each in gathered)
        size = likely_size([new_group for each in gathered for new_group in each.new_groups])
        batches.append(
            (SeriesBatch(Packed((gathered, pending)), added, sum(weights[k] for k in numbers), size), changes)
        )
        pending = []
    return batches


def _series_records(rows: list[Row], best: BestRecords, changes: Changes) -> SeriesRecords:
    """Collect a series. A solution that is dropped is still read, for its difference from the next mesh."""
    arrays, new_groups, dropped = {}, [], {row["case_id"] for row in superseded(rows)}
    for row in rows:
        case_id = row["case_id"]
        case, had_a_solution = best.unmerged.get(case_id), case_id in best.solutions_in_the_file
        if had_a_solution and case_id in dropped:
            changes.without_solution[case_id] = own_arrays(row).solution
        elif had_a_solution and not row["has_solution"]:
            changes.solved_without[case_id] = own_arrays(row).solution
        if case:
            arrays[case_id] = case.arrays
            if row["has_arrays"]:
                new_groups.append(_new_group(row, case, with_solution=case_id not in dropped))
            else:
                changes.without_group.append(case_id)
    return SeriesRecords(rows, arrays, new_groups)


def _new_group(row: Row, case: Located, with_solution: bool) -> NewGroup:
    arrays = {name: extent for name, extent in case.arrays.items() if with_solution or len(extent.shape) == 1}
    return NewGroup(row, arrays, case.axes)
