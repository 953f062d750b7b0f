"""The merge of the old result file and the parts into a new one, which then replaces it.

The ranks choose the best record of each case. Rank 0 sets a range of the draft aside for each lot of cases. A rank
makes that lot's groups, writes and syncs their arrays, and returns its rows as columns. Rank 0 links to the groups,
joins the columns into the tables and renames the draft.
"""

import mmap
import os
from collections.abc import Callable
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path

from ..files.lookup import version
from ..resources import without_cycle_search
from .access import keep_access
from .annex import Annex
from .claim import Claim, Overtaken, claim
from .filling import Filled, Site, copy_range, fill, remove
from .folders import writing
from .groups import Positions
from .parts import damage_report, list_parts, tidy_parts
from .reading import Replaced, open_file
from .schema import Derive
from .shelving import Shelves
from .sketching import Changes, Lot, sketched
from .tabulating import Tabulated
from .workers import ALONE, Workers, bundles
from .writing import Draft, draft

_MOST_REPLACEMENTS = 10
_MOST_NOTES = 5
_RANGE = 2**26  # bytes of the old file for one call, a whole number of pages


class _Unusable(Exception):
    """A part's array turned out to be damaged, so the layout must be made again without that part."""


def merge(output: Path, derive: Derive, warn: Callable[[str], None], workers: Workers = ALONE) -> int:
    """Merge all parts and return how many cases they added or improved. Safe beside any other run."""
    added, replacements = None, 0
    unusable: dict[Path, str] = {}
    with writing(output):
        while added is None and list_parts(output):
            try:
                with claim(output) as mine, without_cycle_search():
                    added, spent = _merge(mine, derive, warn, workers, unusable)
            except (Overtaken, _Unusable):
                continue
            except Replaced:
                if (replacements := replacements + 1) > _MOST_REPLACEMENTS:
                    raise
                continue
            list(workers.map(remove, bundles(spent, [1] * len(spent), workers.size, 100)))
        tidy_parts(output)
    return added or 0


def _merge(
    mine: Claim, derive: Derive, warn: Callable[[str], None], workers: Workers, unusable: dict[Path, str]
) -> tuple[int, list[Path]]:
    """The number of cases added, and the parts that may go. `unusable` gains those that are damaged or gone."""
    paths = list_parts(mine.output)
    if not paths:  # the merge that this one waited for took them
        return 0, []
    shelves = Shelves([path for path in paths if path not in unusable], workers)
    unusable.update(shelves.damaged)
    site, old_layout = Site(mine.output, None, mine.path, mmap.PAGESIZE), None
    with ExitStack() as stack:
        if version(mine.output):
            old = stack.enter_context(open_file(mine.output))
            shelves.add_file(old, warn)
            site, old_layout = site._replace(old=old.version), old.layout
            stack.enter_context(
                keep_access(old.stream.fileno(), mine.descriptor, lambda why: warn(f"{mine.output}: {why}"))
            )
            size = old.version.size
            os.ftruncate(mine.descriptor, size)
            spans = [(start, min(size, start + _RANGE)) for start in range(0, size, _RANGE)]
            list(workers.map(partial(copy_range, site), spans))
        with draft(mine.descriptor, old_layout) as new:
            for run in shelves.runs:
                new.put_run(run)
            with closing(workers.map(sketched, shelves.taken_down())) as results:
                lots = [_cleared_for(lot, new, changes) for some in results for lot, changes in some]
            added = sum(lot.added for lot in lots)
            pieces, faults = _fill_all(lots, new, partial(fill, site, derive, shelves.probes), workers)
            if faults:
                unusable.update(faults)
                raise _Unusable
            new.put_tables(pieces, shelves.probes)
    mine.commit(site.old)
    for note in new.additions.notes[:_MOST_NOTES]:
        warn(f"{mine.output}: {note}")
    if (more := len(new.additions.notes) - _MOST_NOTES) > 0:
        warn(f"{mine.output}: {more:,} more were moved there, each with a note")
    damaged = {path: reason for path, reason in unusable.items() if reason}
    for path, reason in damaged.items():
        warn(damage_report(path, reason))
    return added, [*shelves.whole, *damaged]


def _cleared_for(lot: Lot, new: Draft, changes: Changes) -> Lot:
    for case_id, names in changes.without_solution.items():
        new.drop_solution(case_id, names)
    for case_id in changes.without_group:
        new.drop_case(case_id)
    for case_id, names in changes.solved_without.items():
        new.set_solution_aside(case_id, names)
    if lot.size and new.page_size:  # the padding of a paged file is not foreseen, so a first try only measures
        return lot._replace(size=1)
    return lot


def _place_for(lot: Lot, new: Draft) -> Annex | Positions:
    if not lot.size:
        return {}
    if lot.can_be_annexed:
        return new.reserve(lot.size)
    return new.make_groups([sketch for series in lot.contents.opened()[0] for sketch in series.sketches])


def _fill_all(
    lots: list[Lot], new: Draft, fill: Callable[[tuple[Lot, Annex | Positions]], Filled | Lot], workers: Workers
) -> tuple[list[Tabulated], dict[Path, str]]:
    """The rows, and the parts that are unusable. It empties `lots`."""
    pieces: list[Tabulated] = []
    unusable: dict[Path, str] = {}
    while lots:
        lots.sort(key=lambda lot: lot.weight)
        placed = [(lot, _place_for(lot, new)) for lot in lots]
        lots.clear()
        new.flush(for_other_ranks=workers.size > 1)
        heaviest_first = (placed.pop() for _ in range(len(placed)))
        with closing(workers.map(fill, heaviest_first)) as results:
            for result in results:
                if isinstance(result, Lot):
                    lots.append(result)
                    continue
                pieces.append(result.tabulated)
                unusable |= result.unusable
                new.write(result.ends)
                if result.built:
                    new.adopt(result.built)
    return pieces, unusable
