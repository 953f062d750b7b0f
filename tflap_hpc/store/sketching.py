"""A rank's first share of a merge: choosing the best records, and saying what room their arrays need."""

from itertools import groupby
from typing import NamedTuple

from ..job.row import Row
from .annex import likely_size
from .case_arrays import own_arrays
from .extents import Extent
from .groups import Sketch
from .inventory import Inventory
from .packing import Packed
from .parts import Located
from .schema import in_order, superseded
from .shelving import MOST_BYTES, Shelf, weight_of
from .workers import runs


class Changes(NamedTuple):
    """What /cases loses."""

    without_group: list[str]
    # These have the names of each case's arrays.
    without_solution: dict[str, tuple[str, ...]]  # since a finer mesh has one
    solved_without: dict[str, tuple[str, ...]]  # again, so that a solution which the file has is of an earlier record


class Gathered(NamedTuple):
    """A series."""

    rows: list[Row]  # coarse to fine
    arrays: dict[str, dict[str, Extent]]  # of its new cases
    sketches: list[Sketch]  # of those that get a group


class Lot(NamedTuple):
    """Whole series for one call."""

    contents: Packed[tuple[list[Gathered], list[Row]]]  # with rows that are pending
    added: int
    weight: int
    size: int  # of the annex that it should need, in bytes
    can_be_annexed: bool = True


def sketched(shelf: Shelf) -> list[tuple[Lot, Changes]]:
    inventory = Inventory(shelf)
    new, pending = inventory.unmerged, inventory.pending()
    series = [list(rows) for _, rows in groupby(in_order(inventory.rows.values()), lambda row: row["series_id"])]
    arrays = {case_id: case.arrays for case_id, case in new.items()}
    weights = [sum(weight_of(row, arrays.get(row["case_id"], {})) for row in rows) for rows in series]
    lots = []
    for numbers in list(runs(range(len(series)), weights, MOST_BYTES)) or [[]]:
        changes = Changes([], {}, {})
        gathered = [_gathered(series[k], inventory, changes) for k in numbers]
        added = sum(len(each.arrays) for each in gathered)
        size = likely_size([sketch for each in gathered for sketch in each.sketches])
        lots.append((Lot(Packed((gathered, pending)), added, sum(weights[k] for k in numbers), size), changes))
        pending = []
    return lots


def _gathered(rows: list[Row], inventory: Inventory, changes: Changes) -> Gathered:
    """A solution that is dropped is still read, from its part or from the old file, for the difference to the next."""
    arrays, sketches, dropped = {}, [], {row["case_id"] for row in superseded(rows)}
    for row in rows:
        case_id = row["case_id"]
        case, had_a_solution = inventory.unmerged.get(case_id), case_id in inventory.solutions_in_the_file
        if had_a_solution and case_id in dropped:
            changes.without_solution[case_id] = own_arrays(row).solution
        elif had_a_solution and not row["has_solution"]:
            changes.solved_without[case_id] = own_arrays(row).solution
        if case:
            arrays[case_id] = case.arrays
            if row["has_arrays"]:
                sketches.append(_sketch(row, case, with_solution=case_id not in dropped))
            else:
                changes.without_group.append(case_id)
    return Gathered(rows, arrays, sketches)


def _sketch(row: Row, case: Located, with_solution: bool) -> Sketch:
    arrays = {name: extent for name, extent in case.arrays.items() if with_solution or len(extent.shape) == 1}
    return Sketch(row, arrays, case.axes)
