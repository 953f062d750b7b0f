"""The rows of a result file and its parts, sorted by series, so that any rank can work on some whole series.

Other ranks read the rows, pack them by bucket and unpack them. Rank 0 only holds the packs.
"""

from collections import defaultdict
from collections.abc import Callable, Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial, reduce
from pathlib import Path
from typing import Any, NamedTuple

from ...equations.functionals.wanted import Wanted
from ...equations.words import Labels
from ...job.row import Row
from ..file.reading import ResultFile
from ..file.slices import Slice
from ..parts.archive import Located, PartFile, find_damage, read_part
from ..parts.extents import Extent
from ..parts.request import Page, Request, bucket_of, pages_of
from ..schema import Amendments
from .packing import Packed
from .workers import Workers, bundles

MOST_BYTES = 2**28  # the most work for one call, weighed in bytes
THE_FILE = -1  # the number of the result file among the parts, which count from the oldest

_CASE_BYTES, _READING_BYTES = 2**16, 2**12
_MOST_READERS = 64  # with more, the packs would be too small to compress
_MOST_PARTS = 500  # the most that one call reads
_ANY_BUCKET = ""


class Contribution(NamedTuple):
    """The records that one part, or the result file, holds for one bucket."""

    source: int
    located: list[Located]
    amendments: Amendments


class Bucket(NamedTuple):
    """The packed records of one bucket, or of several together."""

    packs: list[Packed[list[Contribution]]]
    pages: list[Page]  # the pages of the latest request
    rejected: frozenset[int]  # parts whose contributions do not count


@dataclass
class _Loaded:
    """The records that one call has read."""

    # By bucket, with a weight in bytes.
    packs: dict[str, tuple[Packed[list[Contribution]], int]] = field(default_factory=dict)
    whole: dict[int, dict[str, Any] | None] = field(default_factory=dict)  # each part's provenance
    damaged: dict[int, str] = field(default_factory=dict)
    requests: dict[int, Request] = field(default_factory=dict)  # without their pages
    pages: list[Page] = field(default_factory=list)  # of its last request
    arrays: dict[int, list[tuple[str, Extent]]] = field(default_factory=dict)  # with their series

    def pack(self, contributions: dict[str, list[Contribution]]) -> None:
        for bucket, own in contributions.items():
            self.packs[bucket] = (
                Packed(own),
                sum(weight_of(case.row, case.arrays) for contribution in own for case in contribution.located),
            )


def weight_of(row: Row, arrays: Mapping[str, Extent]) -> int:
    """The work of merging a case, as the bytes of arrays that take as long to move."""
    return _CASE_BYTES + _READING_BYTES * len(row["quantities"]) + sum(extent.nbytes for extent in arrays.values())


class Buckets:
    """The records of some parts, by bucket.

    The arrays of the series in `verify` are also checked for damage. A part that has just gone is left out.
    """

    def __init__(self, paths: Sequence[Path], workers: Workers, verify: Container[str] | None = None) -> None:
        self._workers = workers
        self._packs: dict[str, list[Packed[list[Contribution]]]] = defaultdict(list)
        self._weights: dict[str, int] = defaultdict(int)
        self._pages: list[Page] = []
        self._requests: dict[int, Request] = {}
        found = _Loaded()
        work = bundles(list(enumerate(paths)), [1] * len(paths), min(workers.size, _MOST_READERS), _MOST_PARTS)
        for loaded in workers.map(partial(_from_parts, verify is not None), work):
            self._add(loaded)
            if loaded.requests and max(loaded.requests) > max(self._requests, default=THE_FILE):
                self._pages = loaded.pages
            self._requests |= loaded.requests
            found.whole |= loaded.whole
            found.damaged |= loaded.damaged
            found.arrays |= loaded.arrays
        self.damaged = {paths[number]: reason for number, reason in sorted(found.damaged.items())}
        wanted = ([extent for series, extent in own if series in (verify or ())] for own in found.arrays.values())
        for reasons in workers.map(find_damage, filter(None, wanted)):
            self.damaged |= reasons
        self._rejected = frozenset(number for number in found.whole if paths[number] in self.damaged)
        self.whole = [paths[number] for number in sorted(found.whole.keys() - self._rejected)]
        self.runs = list({run["run_id"]: run for _, run in sorted(found.whole.items()) if run}.values())

    def add_file(self, file: ResultFile, warn: Callable[[str], None], briefly: bool = False) -> None:
        """Add all of the result file, or none of it. Only this rank reads the file, so all see one version of it."""
        all_loaded = list(self._workers.map(_from_the_file, file.slices(briefly)))
        request = Request([], file.wanted, file.labels)
        for loss in file.losses():
            warn(loss)
        for loaded in all_loaded:
            self._add(loaded)
        if not self._requests:  # no part has a later request
            self._pages = [page for loaded in all_loaded for page in loaded.pages]
        self._requests[THE_FILE] = request

    def _add(self, loaded: _Loaded) -> None:
        for bucket, (pack, weight) in loaded.packs.items():
            self._packs[bucket].append(pack)
            self._weights[bucket] += weight

    @property
    def wanted(self) -> Wanted:
        """The probes and functionals that the latest job wants, followed by those of earlier jobs."""
        latest_first = (self._requests[number].wanted for number in sorted(self._requests, reverse=True))
        return reduce(Wanted.joined, latest_first, Wanted())

    @property
    def labels(self) -> Labels:
        return self._requests[max(self._requests)].labels if self._requests else {}

    def drained(self) -> Iterator[Bucket]:
        """Yield the buckets in portions for one call each, and keep nothing."""
        pages = defaultdict(list)
        for page in self._pages:
            pages[page.bucket].append(page)
        for_all = self._packs.pop(_ANY_BUCKET, [])
        names = sorted({*self._packs, *pages})
        weights = [self._weights[name] + _page_weight(pages[name]) for name in names]
        for some in bundles(names, weights, self._workers.size, MOST_BYTES):
            packs = [pack for name in some for pack in self._packs.pop(name, ())]
            yield Bucket(packs + for_all, [page for name in some for page in pages[name]], self._rejected)


def _page_weight(pages: Iterable[Page]) -> int:
    return sum(len(page.data) for page in pages) * _CASE_BYTES // 64  # a row takes about so many bytes of a page


def _from_parts(lists_arrays: bool, paths: list[tuple[int, Path]]) -> _Loaded:
    loaded, contributions = _Loaded(), defaultdict(list)
    for number, path in paths:
        part = read_part(path)
        if isinstance(part, str):
            loaded.damaged[number] = part
        if not isinstance(part, PartFile):
            continue
        loaded.whole[number] = part.run
        if part.request:
            loaded.pages, loaded.requests[number] = part.request.pages, part.request._replace(pages=[])
        if lists_arrays:
            loaded.arrays[number] = [
                (row["series_id"], e) for row, extents, _ in part.located for e in extents.values()
            ]
        for bucket, contribution in _by_bucket(number, part.located, part.amendments).items():
            contributions[bucket].append(contribution)
    loaded.pack(contributions)
    return loaded


def _from_the_file(piece: Slice) -> _Loaded:
    loaded = _Loaded(pages=pages_of(piece.pending_rows()))
    contributions = _by_bucket(THE_FILE, [Located(row, {}, {}) for row in piece.rows()], {})
    loaded.pack({bucket: [contribution] for bucket, contribution in contributions.items()})
    return loaded


def _by_bucket(source: int, located: list[Located], amendments: Amendments) -> dict[str, Contribution]:
    contributions: dict[str, Contribution] = defaultdict(lambda: Contribution(source, [], {}))
    for case in located:
        contributions[bucket_of(case.row["series_id"])].located.append(case)
    for case_id, cells in amendments.items():  # those of format version 3 do not name their series
        bucket = bucket_of(cells["series_id"]) if "series_id" in cells else _ANY_BUCKET
        contributions[bucket].amendments[case_id] = cells
    return contributions
