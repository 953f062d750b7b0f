"""A rank's second share of a merge: ranges of the old file, and whole series of new cases."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..equations.functionals.wanted import Wanted
from ..files.lookup import Version, is_gone
from .file.reading import Replaced, ResultFile, open_file
from .merging.annex import Annex, AnnexTooSmall, Built, OutsideTheAnnex, build
from .merging.batches import SeriesBatch
from .merging.groups import Positions
from .merging.tabulating import Tabulated, tabulated
from .parts.archive import OpenParts
from .parts.extents import DamagedPart, Extent, Filler, filling
from .schema import AlteredSolution, Derive, Derived


class MergeFiles(NamedTuple):
    """The files of a merge, as every rank knows them."""

    output: Path
    old: Version | None  # the version of the result file that rank 0 read
    draft: Path
    page: int


class Move(NamedTuple):
    name: str
    source: Extent
    position: int | None  # in the draft, if it is kept


class Filled(NamedTuple):
    tabulated: Tabulated
    built: Built | None
    ends: list[tuple[int, bytes]]
    unusable: dict[Path, str]  # parts that are damaged, with the reason, or gone, with none


@contextmanager
def _old_file(files: MergeFiles) -> Iterator[ResultFile]:
    with open_file(files.output) as file:
        # Some file systems number inodes anew on each node.
        if files.old is None or file.version._replace(inode=files.old.inode) != files.old:
            raise Replaced(f"{files.output} keeps changing, or differs between nodes; merge it on one rank")
        yield file


def copy_range(files: MergeFiles, span: tuple[int, int]) -> None:
    with _old_file(files) as old, filling(files.draft, files.page) as filler:
        filler.copy(old.stream.fileno(), *span)


def fill(
    files: MergeFiles, derive: Derive, wanted: Wanted, placed: tuple[SeriesBatch, Annex | Positions]
) -> Filled | SeriesBatch:
    """Make the groups, copy and check their arrays, work out what takes a whole series, and turn rows into columns.

    A batch comes with an annex, or with the positions of its arrays if rank 0 has made its groups. One that cannot use
    its annex comes back, and says what it needs.
    """
    batch, place = placed
    series, pending = batch.contents.opened()
    try:
        new_groups = [new_group for each in series for new_group in each.new_groups]
        built, positions = build(place, new_groups) if isinstance(place, Annex) else (None, place)
    except AnnexTooSmall as small:
        return batch._replace(size=small.needed)
    except OutsideTheAnnex:
        return batch._replace(can_be_annexed=False)
    derived: dict[str, Derived] = {}
    unusable: dict[Path, str] = {}
    with ExitStack() as stack:
        filler = stack.enter_context(filling(files.draft, files.page))
        solutions = _Solutions(files, filler, stack)
        for rows, arrays, _ in series:
            solutions.begin({case_id: _moves(own, positions.get(case_id, {})) for case_id, own in arrays.items()})
            try:
                derived |= derive(rows, wanted, solutions.read)
                solutions.finish()
            except (DamagedPart, OSError) as error:
                if solutions.part is None or (isinstance(error, OSError) and not is_gone(error)):
                    raise
                unusable[solutions.part] = str(error) if isinstance(error, DamagedPart) else ""
    whole = [row for each in series for row in each.rows if row["case_id"] in derived]
    return Filled(tabulated(whole, derived, pending, wanted), built, filler.ends, unusable)


def _moves(arrays: dict[str, Extent], positions: dict[str, int]) -> list[Move]:
    return [Move(name, extent, positions.get(name)) for name, extent in arrays.items()]


class _Solutions:
    """A reader of the arrays of a series. It puts a new array in the draft when that is first read, to read it once."""

    def __init__(self, files: MergeFiles, filler: Filler, stack: ExitStack) -> None:
        self._files, self._filler, self._stack = files, filler, stack
        self._parts = stack.enter_context(OpenParts())
        self._old: ResultFile | None = None
        self.begin({})

    def begin(self, moves: dict[str, list[Move]]) -> None:
        self._moves = moves
        self._waiting = {move.position: move for of_case in moves.values() for move in of_case if move.position}
        self.part: Path | None = None  # the one being read

    def read(self, case_id: str, name: str) -> np.ndarray:
        if case_id in self._moves:
            return self._move(next(move for move in self._moves[case_id] if move.name == name))
        self._old = self._old or self._stack.enter_context(_old_file(self._files))
        if (array := self._old.array(case_id, name)) is None:
            raise AlteredSolution
        return array

    def finish(self) -> None:
        for move in list(self._waiting.values()):
            self._move(move)

    def _move(self, move: Move) -> np.ndarray:
        self.part = move.source.path
        array = self._parts.load(move.source)
        self.part = None
        if move.position and self._waiting.pop(move.position, None):
            self._filler.put(array, move.position)
        return array


def remove(paths: list[Path]) -> None:
    for path in paths:
        with suppress(OSError):  # a part that stays is merged again, to no effect
            os.unlink(path)
