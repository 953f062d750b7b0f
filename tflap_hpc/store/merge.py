"""The merge of the old result file and the parts into a new one, which then replaces it.

The ranks choose the best record of each case. Rank 0 sets a range of the draft aside for each batch of cases. A rank
makes that batch's groups, writes and syncs their arrays, and returns its rows as columns. Rank 0 links to the groups,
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
from .file.reading import Replaced, open_file
from .filling import Filled, MergeFiles, copy_range, fill, remove
from .merging.access import keep_access
from .merging.annex import Annex
from .merging.batches import Changes, SeriesBatch, batches_of
from .merging.claim import Claim, Overtaken, claim
from .merging.draft import Draft, draft
from .merging.groups import Positions
from .merging.tabulating import Tabulated
from .parts.archive import damage_report, list_parts, tidy_parts
from .parts.folders import writing
from .records.buckets import Buckets
from .records.workers import ALONE, Workers, bundles
from .schema import Derive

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
    buckets = Buckets([path for path in paths if path not in unusable], workers)
    unusable.update(buckets.damaged)
    files, old_layout = MergeFiles(mine.output, None, mine.path, mmap.PAGESIZE), None
    with ExitStack() as stack:
        if version(mine.output):
            old = stack.enter_context(open_file(mine.output))
            buckets.add_file(old, warn)
            files, old_layout = files._replace(old=old.version), old.layout
            stack.enter_context(
                keep_access(old.stream.fileno(), mine.descriptor, lambda why: warn(f"{mine.output}: {why}"))
            )
            size = old.version.size
            os.ftruncate(mine.descriptor, size)
            spans = [(start, min(size, start + _RANGE)) for start in range(0, size, _RANGE)]
            list(workers.map(partial(copy_range, files), spans))
        with draft(mine.descriptor, old_layout, mine.modified_ns, bool(old_layout and old.may_be_edited)) as new:
            for run in buckets.runs:
                new.put_run(run)
            with closing(workers.map(batches_of, buckets.drained())) as results:
                batches = [_cleared_for(batch, new, changes) for some in results for batch, changes in some]
            added = sum(batch.added for batch in batches)
            pieces, faults = _fill_all(batches, new, partial(fill, files, derive, buckets.wanted), workers)
            if faults:
                unusable.update(faults)
                raise _Unusable
            new.put_tables(pieces, buckets.wanted.probes)
            new.put_labels(buckets.labels)
    mine.commit(files.old)
    for note in new.additions.notes[:_MOST_NOTES]:
        warn(f"{mine.output}: {note}")
    if (more := len(new.additions.notes) - _MOST_NOTES) > 0:
        warn(f"{mine.output}: {more:,} more were moved there, each with a note")
    damaged = {path: reason for path, reason in unusable.items() if reason}
    for path, reason in damaged.items():
        warn(damage_report(path, reason))
    return added, [*buckets.whole, *damaged]


def _cleared_for(batch: SeriesBatch, new: Draft, changes: Changes) -> SeriesBatch:
    for case_id, names in changes.without_solution.items():
        new.drop_solution(case_id, names)
    for case_id in changes.without_group:
        new.drop_case(case_id)
    for case_id, names in changes.solved_without.items():
        new.set_solution_aside(case_id, names)
    if batch.size and new.page_size:  # the padding of a paged file is not foreseen, so a first try only measures
        return batch._replace(size=1)
    return batch


def _place_for(batch: SeriesBatch, new: Draft) -> Annex | Positions:
    if not batch.size:
        return {}
    if batch.can_be_annexed:
        return new.reserve(batch.size)
    return new.make_groups([new_group for series in batch.contents.opened()[0] for new_group in series.new_groups])


def _fill_all(
    batches: list[SeriesBatch],
    new: Draft,
    fill: Callable[[tuple[SeriesBatch, Annex | Positions]], Filled | SeriesBatch],
    workers: Workers,
) -> tuple[list[Tabulated], dict[Path, str]]:
    """Have the ranks fill all the batches, which empties that list.

    Return the rows, and the parts that are unusable.
    """
    pieces: list[Tabulated] = []
    unusable: dict[Path, str] = {}
    while batches:
        batches.sort(key=lambda batch: batch.weight)
        placed = [(batch, _place_for(batch, new)) for batch in batches]
        batches.clear()
        new.flush(for_other_ranks=workers.size > 1)
        heaviest_first = (placed.pop() for _ in range(len(placed)))
        with closing(workers.map(fill, heaviest_first)) as results:
            for result in results:
                if isinstance(result, SeriesBatch):
                    batches.append(result)
                    continue
                pieces.append(result.tabulated)
                unusable |= result.unusable
                new.write(result.ends)
                if result.built:
                    new.adopt(result.built)
    return pieces, unusable
