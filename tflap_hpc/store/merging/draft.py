"""The draft: the HDF5 file that a merge writes, and that then becomes the result file."""

import io
import json
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain, count
from typing import Any

import h5py
import numpy as np
from h5py import h5a, h5f, h5g, h5t

from ...equations.quantities import as_cells
from ...equations.words import Labels
from ...numerics.mesh.grid import Point
from ..file.case_arrays import link_names
from ..file.tables import Layout, found_runs, group_at
from ..parts.extents import forget, write_at
from ..schema import CASE_ATTRIBUTES, FORMAT, FORMAT_VERSION, LABELS, MERGED_AT
from .additions import Additions, has_link, is_untouched
from .annex import Annex, Built, set_aside
from .datasets import in_memory, shrink_cache, space_of
from .groups import NewGroup, Positions, make_groups
from .references import keeping_referenced
from .streams import DraftStream
from .table_writing import replace_tables
from .tabulating import Tabulated, joined

_OWN_ATTRIBUTES = {name.encode() for name in CASE_ATTRIBUTES}


class Draft:
    def __init__(self, file: h5py.File, stream: DraftStream, old_layout: Layout | None) -> None:
        self._file, self._stream, self._old_layout = file, stream, old_layout
        self.additions = Additions(file)
        self._cases = self.additions.group(file, "cases")
        self._is_new = not len(self._cases)
        creation = file.id.get_create_plist()
        is_paged = creation.get_file_space_strategy()[0] == h5f.FSPACE_STRATEGY_PAGE
        self._userblock = creation.get_userblock()
        self.page_size: int | None = creation.get_file_space_page_size() if is_paged else None

    def reserve(self, size: int) -> Annex:
        return Annex(set_aside(self.additions.keeper, size), size, self._userblock, self.page_size)

    def adopt(self, built: Built) -> None:
        """Write an annex's groups, and move them into /cases."""
        self.write(built.metadata)
        self._move_in(self._file[_reference(built.holder)].id, built.case_ids)

    def make_groups(self, new_groups: Sequence[NewGroup]) -> Positions:
        """Make groups in the ordinary way, which is slower than in an annex."""
        holder, positions = make_groups(self._file, new_groups)
        self._move_in(holder, list(positions))
        return positions

    def _move_in(self, holder: h5g.GroupID, case_ids: Iterable[str]) -> None:
        for case_id in case_ids:
            name = case_id.encode()
            if self._has(case_id) and not self._drop_if_untouched(case_id, link_names(holder, name) or ()):
                old = self.additions.group(self._cases, case_id)
                self.additions.replace_arrays(old, h5py.Group(h5g.open(holder, name)))
                holder.unlink(name)
            else:
                holder.links.move(name, self._cases.id, name)
        self._stream.check()

    def _has(self, case_id: str) -> bool:
        return not self._is_new and has_link(self._cases, case_id)

    def _drop_if_untouched(self, case_id: str, own_names: Iterable[bytes]) -> bool:
        if can_go := is_untouched(self._cases.id, case_id.encode(), own_names, _OWN_ATTRIBUTES):
            self._cases.id.unlink(case_id.encode())
        return can_go

    def drop_case(self, case_id: str) -> None:
        """Drop the group of a case whose new record has no arrays. Anything of the user's in it is moved aside."""
        if self._has(case_id) and not self._drop_if_untouched(case_id, ()):
            self.additions.move_aside(self._cases, case_id, "was solved again without its arrays")

    def drop_solution(self, case_id: str, names: Iterable[str]) -> None:
        if self._has(case_id) and (group := group_at(self._cases, case_id)):
            self.additions.drop_arrays(group, names)

    def set_solution_aside(self, case_id: str, names: Iterable[str]) -> None:
        if self._has(case_id) and (group := group_at(self._cases, case_id)):
            for name in [name for name in names if has_link(group, name)]:
                self.additions.move_aside(group, name, "is of a case that was solved again without its solution")

    def write(self, pieces: Iterable[tuple[int, bytes]]) -> None:
        """Write bytes at their positions in the annexes."""
        for position, data in pieces:
            write_at(self._stream.descriptor, data, position)

    def flush(self, for_other_ranks: bool) -> None:
        self._file.flush()
        self._stream.check()
        if for_other_ranks:  # this node must keep no page that another is about to write
            os.fsync(self._stream.descriptor)
            forget(self._stream.descriptor)

    def put_run(self, run: dict[str, Any]) -> None:
        runs, found = self.additions.group(self._file, "runs"), found_runs(self._file)
        group = next((each for each in found.values() if each.attrs["run_id"] == run["run_id"]), None)
        if group is None:
            numbers = map(str, count(max(found, default=-1) + 1))
            group = runs.create_group(next(number for number in numbers if not has_link(runs, number)))
        group.attrs.update({key: _storable(value) for key, value in run.items()})

    def put_labels(self, labels: Labels) -> None:
        text = json.dumps(labels)
        if not np.array_equal(self._file.attrs.get(LABELS, "{}"), text):
            self._file.attrs[LABELS] = text

    def put_tables(self, pieces: Sequence[Tabulated], probes: Sequence[Point]) -> None:
        points = [
            ("probes", name, np.array([as_cells(point)[k] for point in probes], float)) for k, name in enumerate("xy")
        ]
        replace_tables(self._file, self._old_layout, chain(joined(pieces, probes), points), self.additions)


@contextmanager
def draft(descriptor: int, old_layout: Layout | None, modified_ns: int, may_be_edited: bool) -> Iterator[Draft]:
    """Open the file behind `descriptor`, which is empty or a copy of the old results."""
    stream = DraftStream(descriptor)
    mode = "r+" if os.fstat(descriptor).st_size else "w"
    try:
        # The 1.8 format indexes large groups and has checksums, and every current reader knows it. HDF5
        # uses a later one only where it must, as in a file that was repacked with paged space.
        with h5py.File(stream, mode, libver=("v108", "v108" if mode == "w" else "latest")) as file:
            shrink_cache(file)
            file.attrs.modify("format_version", FORMAT_VERSION)
            file.attrs.modify(MERGED_AT, np.int64(modified_ns))
            if "format" not in file.attrs:
                file.attrs["format"] = FORMAT
            if mode == "w":
                file.create_group("runs")
            new = Draft(file, stream, old_layout)
            with keeping_referenced(file, new.additions, may_be_edited):
                yield new
    finally:
        stream.check()


def hdf5_versions() -> dict[str, str]:
    return {"hdf5": h5py.version.hdf5_version, "h5py": h5py.__version__}


def try_writing() -> None:
    with h5py.File(io.BytesIO(), "w") as file:
        file["trial"] = [1.0]


def _storable(value: Any) -> Any:
    if isinstance(value, list):
        return np.array([_storable(item) for item in value], dtype=h5py.string_dtype())
    return value.replace("\0", "").encode(errors="replace").decode() if isinstance(value, str) else value


def _reference(address: int) -> h5py.Reference:
    """A reference to the object at an address, which is all that such a reference holds."""
    with in_memory() as scratch:
        attribute = h5a.create(scratch.id, b"address", h5t.STD_REF_OBJ, space_of(()))
        attribute.write(np.array(address, np.uint64), h5t.STD_REF_OBJ)
        return scratch.attrs["address"]
