"""Writing the HDF5 layout into a file that is not yet the result."""

import io
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any

import h5py
import numpy as np
from h5py import h5a, h5d, h5ds, h5g, h5p, h5s, h5t

from ..numerics.grid import Point
from .derived import grid_of
from .schema import BLANK, CASE_ATTRIBUTES, COLUMNS, FORMAT, FORMAT_VERSION, PARAMETERS, Record, Row

_LONGEST_TEXT = 400  # characters in a column; a column is as wide as its longest text


class _Stream(io.RawIOBase):
    """Holds back a failed write. HDF5 cannot close a file after one, and may crash the process at exit."""

    def __init__(self, descriptor: int) -> None:
        self._descriptor, self._position = descriptor, 0
        self.failure: OSError | None = None

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        origin = os.fstat(self._descriptor).st_size if whence == os.SEEK_END else whence * self._position
        self._position = origin + offset
        return self._position

    def tell(self) -> int:
        return self._position

    def readinto(self, buffer: Any) -> int:
        view = memoryview(buffer).cast("B")
        done = 0
        while done < len(view) and (count := os.preadv(self._descriptor, [view[done:]], self._position + done)):
            done += count
        view[done:] = bytes(len(view) - done)
        self._position += len(view)
        return len(view)

    def write(self, buffer: Any) -> int:
        view = memoryview(buffer).cast("B")
        done = 0
        try:
            while done < len(view):  # Linux moves at most 2 GB a call
                done += os.pwrite(self._descriptor, view[done:], self._position + done)
        except OSError as error:
            self.failure = self.failure or error
        self._position += len(view)
        return len(view)

    def truncate(self, size: int | None = None) -> int:
        size = self._position if size is None else size
        try:
            os.ftruncate(self._descriptor, size)
        except OSError as error:
            self.failure = self.failure or error
        return size

    def check(self) -> None:
        if self.failure:
            raise self.failure


class Draft:
    def __init__(self, file: h5py.File, stream: _Stream) -> None:
        self._file, self._stream = file, stream
        self._cases = file.require_group("cases")

    def put_case(self, record: Record) -> None:
        """Through h5py's low-level calls, which are several times faster on tiny datasets."""
        row, arrays = record
        name = row["case_id"].encode()
        if self._cases.id.links.exists(name):
            self._cases.id.unlink(name)
        group = h5g.create(self._cases.id, name)
        for key in CASE_ATTRIBUTES:
            value = np.array(row[key], h5py.string_dtype() if COLUMNS[key] is str else float)
            h5a.create(group, key.encode(), _type(COLUMNS[key]), _space(())).write(value)
        if arrays:
            grid = grid_of(row)
            scales = {"x": grid.x, "y": grid.y, "iteration": np.arange(len(arrays["residuals"]))}
            axes = {key: _dataset(group, key, values) for key, values in scales.items()}
            for key, axis in axes.items():
                h5ds.set_scale(axis, key.encode())
            for key, values in arrays.items():
                dataset = _dataset(group, key, values)
                for dimension, scale in enumerate("xy" if values.ndim == 2 else ["iteration"]):
                    h5ds.attach_scale(dataset, axes[scale], dimension)
        self._stream.check()

    def solution(self, case_id: str) -> np.ndarray:
        dataset = h5d.open(self._cases.id, f"{case_id}/u".encode())
        u = np.empty(dataset.shape)
        dataset.read(h5s.ALL, h5s.ALL, u, _type(u.dtype))
        return u

    def put_run(self, run: dict[str, Any]) -> None:
        runs = self._file.require_group("runs")
        number = next((n for n in runs if runs[n].attrs["run_id"] == run["run_id"]), str(len(runs)))
        runs.require_group(number).attrs.update({key: _storable(value) for key, value in run.items()})

    def put_tables(
        self, rows: Sequence[Row], pending: Sequence[Row], probes: Sequence[Point], probe_columns: dict[str, Any]
    ) -> None:
        for name in ("summary", "pending", "probes"):
            if name in self._file:
                del self._file[name]
        for name, members, columns in (("summary", rows, COLUMNS), ("pending", pending, PARAMETERS)):
            group = self._file.create_group(name)
            for key, kind in columns.items():
                _put_column(group, key, np.array([row.get(key, BLANK[kind]) for row in members], _DTYPES[kind]))
        for key, values in probe_columns.items():
            _put_column(self._file["summary"], key, values)
        for axis, name in enumerate("xy"):
            self._file[f"probes/{name}"] = np.array([point[axis] for point in probes], dtype=float)


@contextmanager
def draft(descriptor: int) -> Iterator[Draft]:
    """Open the file behind `descriptor`, which is empty or a copy of the old results."""
    stream = _Stream(descriptor)
    mode = "r+" if os.fstat(descriptor).st_size else "w"
    try:
        # The 1.8 format indexes large groups and has checksums, and every current reader knows it.
        with h5py.File(stream, mode, libver=("v108", "v108")) as file:
            if mode == "w":
                file.attrs.update(format=FORMAT, format_version=FORMAT_VERSION)
                file.create_group("runs")
            yield Draft(file, stream)
    finally:
        stream.check()


_DTYPES: dict[type, Any] = {str: object, float: np.float64, int: np.int64}


def _put_column(group: h5py.Group, name: str, values: np.ndarray) -> None:
    """Text has a fixed width: HDF5 never reuses the space of variable-length text, and each merge rewrites it."""
    if values.dtype != object:
        group.create_dataset(name, data=values)
        return
    texts = np.array([text[:_LONGEST_TEXT].encode(errors="replace") for text in values.ravel()], dtype=bytes)
    data = texts.astype(h5py.string_dtype(length=texts.itemsize)).reshape(values.shape)
    group.create_dataset(name, data=data, compression="gzip" if data.nbytes > 2**14 else None)


def _storable(value: Any) -> Any:
    if isinstance(value, list):
        return np.array([_storable(item) for item in value], dtype=h5py.string_dtype())
    return value.replace("\0", "").encode(errors="replace").decode() if isinstance(value, str) else value


def _dataset(group: h5g.GroupID, name: str, values: np.ndarray) -> h5d.DatasetID:
    dataset = h5d.create(group, name.encode(), _type(values.dtype), _space(values.shape), dcpl=_untimed())
    dataset.write(h5s.ALL, h5s.ALL, np.ascontiguousarray(values), _type(values.dtype))
    return dataset


@cache
def _type(kind: Any) -> h5t.TypeID:
    return h5t.py_create(h5py.string_dtype() if kind is str else np.dtype(kind), logical=True)


@cache
def _space(shape: tuple[int, ...]) -> h5s.SpaceID:
    return h5s.create_simple(shape)


@cache
def _untimed() -> h5p.PropDCID:
    properties = h5p.create(h5p.DATASET_CREATE)
    properties.set_obj_track_times(False)
    return properties
