"""The rows of a result file and its parts, sorted by series, so that any rank can work on some whole series.

Other ranks read the rows, pack them by shelf and unpack them. Rank 0 only holds the packs.
"""

from collections import defaultdict
from collections.abc import Callable, Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from ..job.row import Row
from ..numerics.grid import Point
from .extents import Extent
from .packing import Packed
from .parts import Located, Part, find_damage, read_part
from .reading import ResultFile
from .request import Page, pages_of, shelf_of
from .schema import Amendments
from .slices import Slice
from .workers import Workers, bundles

MOST_BYTES = 2**28  # for one call
THE_FILE = -1  # its number among the parts, which count from the oldest

_CASE_BYTES, _READING_BYTES = 2**16, 2**12
_MOST_READERS = 64  # with more, the packs would be too small to compress
_MOST_PARTS = 500  # for one call
_ANY_SHELF = ""


class Slip(NamedTuple):
    """What one part, or the file, holds for one shelf."""

    source: int
    located: list[Located]
    amendments: Amendments


class Shelf(NamedTuple):
    """One, or several together."""

    packs: list[Packed[list[Slip]]]
    pages: list[Page]  # of the latest request
    spurned: frozenset[int]  # parts whose slips do not count


@dataclass
class _Haul:
    """What one call read."""

    packs: dict[str, tuple[Packed[list[Slip]], int]] = field(default_factory=dict)  # by shelf, with a weight in bytes
    whole: dict[int, dict[str, Any] | None] = field(default_factory=dict)  # each part's provenance
    damaged: dict[int, str] = field(default_factory=dict)
    probes: dict[int, list[Point]] = field(default_factory=dict)
    pages: list[Page] = field(default_factory=list)  # of its last request
    arrays: dict[int, list[tuple[str, Extent]]] = field(default_factory=dict)  # with their series

    def pack(self, slips: dict[str, list[Slip]]) -> None:
        for shelf, own in slips.items():
            self.packs[shelf] = (
                Packed(own),
                sum(weight_of(case.row, case.arrays) for slip in own for case in slip.located),
            )


def weight_of(row: Row, arrays: Mapping[str, Extent]) -> int:
    """In bytes of arrays that take as long to move."""
    return _CASE_BYTES + _READING_BYTES * len(row["quantities"]) + sum(extent.nbytes for extent in arrays.values())


class Shelves:
    """The arrays of the series in `verify` are checked for damage too. A part that has just gone is left out."""

    def __init__(self, paths: Sequence[Path], workers: Workers, verify: Container[str] | None = None) -> None:
        self._workers = workers
        self._packs: dict[str, list[Packed[list[Slip]]]] = defaultdict(list)
        self._weights: dict[str, int] = defaultdict(int)
        self._pages: list[Page] = []
        self._probes: dict[int, list[Point]] = {}
        found = _Haul()
        work = bundles(list(enumerate(paths)), [1] * len(paths), min(workers.size, _MOST_READERS), _MOST_PARTS)
        for haul in workers.map(partial(_from_parts, verify is not None), work):
            self._shelve(haul)
            if haul.probes and max(haul.probes) > max(self._probes, default=THE_FILE):
                self._pages = haul.pages
            self._probes |= haul.probes
            found.whole |= haul.whole
            found.damaged |= haul.damaged
            found.arrays |= haul.arrays
        self.damaged = {paths[number]: reason for number, reason in sorted(found.damaged.items())}
        wanted = ([extent for series, extent in own if series in (verify or ())] for own in found.arrays.values())
        for reasons in workers.map(find_damage, filter(None, wanted)):
            self.damaged |= reasons
        self._spurned = frozenset(number for number in found.whole if paths[number] in self.damaged)
        self.whole = [paths[number] for number in sorted(found.whole.keys() - self._spurned)]
        self.runs = list({run["run_id"]: run for _, run in sorted(found.whole.items()) if run}.values())

    def add_file(self, file: ResultFile, warn: Callable[[str], None], briefly: bool = False) -> None:
        """Wholly, or not at all. Only this rank reads the file, so all see one version of it."""
        hauls, probes = list(self._workers.map(_from_the_file, file.slices(briefly))), file.probes()
        for loss in file.losses():
            warn(loss)
        for haul in hauls:
            self._shelve(haul)
        if not self._probes:  # no part has a later request
            self._pages = [page for haul in hauls for page in haul.pages]
        self._probes[THE_FILE] = probes

    def _shelve(self, haul: _Haul) -> None:
        for shelf, (pack, weight) in haul.packs.items():
            self._packs[shelf].append(pack)
            self._weights[shelf] += weight

    @property
    def probes(self) -> list[Point]:
        """The latest job's, then those of earlier jobs."""
        return list(dict.fromkeys(point for _, own in sorted(self._probes.items(), reverse=True) for point in own))

    def taken_down(self) -> Iterator[Shelf]:
        """In portions for one call each. Nothing is left."""
        pages = defaultdict(list)
        for page in self._pages:
            pages[page.shelf].append(page)
        for_all = self._packs.pop(_ANY_SHELF, [])
        names = sorted({*self._packs, *pages})
        weights = [self._weights[name] + _page_weight(pages[name]) for name in names]
        for some in bundles(names, weights, self._workers.size, MOST_BYTES):
            packs = [pack for name in some for pack in self._packs.pop(name, ())]
            yield Shelf(packs + for_all, [page for name in some for page in pages[name]], self._spurned)


def _page_weight(pages: Iterable[Page]) -> int:
    return sum(len(page.data) for page in pages) * _CASE_BYTES // 64  # a row takes about so many bytes of a page


def _from_parts(lists_arrays: bool, paths: list[tuple[int, Path]]) -> _Haul:
    haul, slips = _Haul(), defaultdict(list)
    for number, path in paths:
        part = read_part(path)
        if isinstance(part, str):
            haul.damaged[number] = part
        if not isinstance(part, Part):
            continue
        haul.whole[number] = part.run
        if part.request:
            haul.pages, haul.probes[number] = part.request
        if lists_arrays:
            haul.arrays[number] = [(row["series_id"], e) for row, extents, _ in part.located for e in extents.values()]
        for shelf, slip in _slips(number, part.located, part.amendments).items():
            slips[shelf].append(slip)
    haul.pack(slips)
    return haul


def _from_the_file(piece: Slice) -> _Haul:
    haul = _Haul(pages=pages_of(piece.pending_rows()))
    slips = _slips(THE_FILE, [Located(row, {}, {}) for row in piece.rows()], {})
    haul.pack({shelf: [slip] for shelf, slip in slips.items()})
    return haul


def _slips(source: int, located: list[Located], amendments: Amendments) -> dict[str, Slip]:
    slips: dict[str, Slip] = defaultdict(lambda: Slip(source, [], {}))
    for case in located:
        slips[shelf_of(case.row["series_id"])].located.append(case)
    for case_id, cells in amendments.items():  # those of format version 3 do not name their series
        slips[shelf_of(cells["series_id"]) if "series_id" in cells else _ANY_SHELF].amendments[case_id] = cells
    return slips
