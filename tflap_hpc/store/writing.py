"""Writing the HDF5 layout into a file that is not yet the result."""

import io
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import h5py
import numpy as np
from h5py import h5a, h5f, h5g, h5o, h5p, h5t

from ..numerics.grid import Point
from .annex import Annex, Built, set_aside
from .datasets import in_memory, put_dataset, shrink_cache, space_of, untimed
from .extents import forget, write_at
from .schema import FORMAT, FORMAT_VERSION
from .streams import DraftStream
from .tabulating import Tabulated, joined


class Draft:
    def __init__(self, file: h5py.File, stream: DraftStream) -> None:
        self._file, self._stream = file, stream
        self._cases = file.require_group("cases").id
        self._is_new = not len(self._cases)
        self._keeper: h5g.GroupID | None = None  # of the annexes
        creation = file.id.get_create_plist()
        is_paged = creation.get_file_space_strategy()[0] == h5f.FSPACE_STRATEGY_PAGE
        self._userblock = creation.get_userblock()
        self.page_size: int | None = creation.get_file_space_page_size() if is_paged else None

    def reserve(self, size: int) -> Annex:
        if self._keeper is None:
            self._keeper = h5g.create(self._file.id, None, gcpl=untimed(h5p.GROUP_CREATE))
            h5o.link(self._keeper, self._keeper, b"self")  # no path leads to it, yet HDF5 never frees it
        return Annex(set_aside(self._keeper, size), size, self._userblock, self.page_size)

    def adopt(self, built: Built) -> None:
        """Write an annex's groups, and move them into /cases."""
        self.write(built.metadata)
        holder = self._file[_reference(built.holder)].id
        for case_id in built.case_ids:
            self.drop_case(case_id)
            holder.links.move(case_id.encode(), self._cases, case_id.encode())
        self._stream.check()

    def drop_case(self, case_id: str) -> None:
        if not self._is_new and self._cases.links.exists(case_id.encode()):
            self._cases.unlink(case_id.encode())

    def drop_solution(self, case_id: str) -> None:
        group = self._file["cases"][case_id]
        for name in [name for name, dataset in group.items() if dataset.ndim > 1]:
            for axis in group[name].dims:
                axis.detach_scale(axis[0])
            del group[name]

    def write(self, pieces: Iterable[tuple[int, bytes]]) -> None:
        """At their positions in annexes."""
        for position, data in pieces:
            write_at(self._stream.descriptor, data, position)

    def flush(self, for_other_ranks: bool) -> None:
        self._file.flush()
        self._stream.check()
        if for_other_ranks:  # this node must keep no page that another is about to write
            os.fsync(self._stream.descriptor)
            forget(self._stream.descriptor)

    def put_run(self, run: dict[str, Any]) -> None:
        runs = self._file.require_group("runs")
        number = next((n for n in runs if runs[n].attrs["run_id"] == run["run_id"]), str(len(runs)))
        runs.require_group(number).attrs.update({key: _storable(value) for key, value in run.items()})

    def put_tables(self, pieces: Sequence[Tabulated], probes: Sequence[Point]) -> None:
        for name in ("summary", "pending", "probes", "quantities"):
            if name in self._file:
                del self._file[name]
        groups = {name: self._file.create_group(name) for name in ("summary", "pending", "probes", "quantities")}
        for table, name, values in joined(pieces, probes):
            _put_column(groups[table], name, values)
        for axis, name in enumerate("xy"):
            _put_column(groups["probes"], name, np.array([point[axis] for point in probes], dtype=float))


@contextmanager
def draft(descriptor: int) -> Iterator[Draft]:
    """Open the file behind `descriptor`, which is empty or a copy of the old results."""
    stream = DraftStream(descriptor)
    mode = "r+" if os.fstat(descriptor).st_size else "w"
    try:
        # The 1.8 format indexes large groups and has checksums, and every current reader knows it. HDF5
        # uses a later one only where it must, as in a file that was repacked with paged space.
        with h5py.File(stream, mode, libver=("v108", "v108" if mode == "w" else "latest")) as file:
            shrink_cache(file)
            file.attrs.modify("format_version", FORMAT_VERSION)
            if mode == "w":
                file.attrs["format"] = FORMAT
                file.create_group("runs")
            yield Draft(file, stream)
    finally:
        stream.check()


def hdf5_versions() -> dict[str, str]:
    return {"hdf5": h5py.version.hdf5_version, "h5py": h5py.__version__}


def try_writing() -> None:
    with h5py.File(io.BytesIO(), "w") as file:
        file["trial"] = [1.0]


def _put_column(group: h5py.Group, name: str, values: np.ndarray) -> None:
    options: dict[str, Any] = {}
    if values.dtype.kind == "S":
        values = values.view(h5py.string_dtype(length=values.itemsize))
        options = {"compression": "gzip", "compression_opts": 1} if values.nbytes > 2**14 else {}
    if not values.size:  # h5repack 1.10 cannot compress an empty dataset unless it may grow
        options = {"maxshape": (None,) * values.ndim}
    if options:
        group.create_dataset(name, data=values, **options)
    else:
        put_dataset(group.id, name, values)


def _storable(value: Any) -> Any:
    if isinstance(value, list):
        return np.array([_storable(item) for item in value], dtype=h5py.string_dtype())
    return value.replace("\0", "").encode(errors="replace").decode() if isinstance(value, str) else value


def _reference(address: int) -> h5py.Reference:
    """To the object at an address, which is all that such a reference holds."""
    with in_memory() as scratch:
        attribute = h5a.create(scratch.id, b"address", h5t.STD_REF_OBJ, space_of(()))
        attribute.write(np.array(address, np.uint64), h5t.STD_REF_OBJ)
        return scratch.attrs["address"]
