"""An open result file of any format version, as columns and arrays."""

import errno
import json
import os
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cached_property
from pathlib import Path, PurePosixPath
from typing import Any, BinaryIO

import h5py
import numpy as np

from ...equations.answer import Field, Status
from ...equations.functionals.catalogue import functionals_behind
from ...equations.functionals.wanted import Wanted
from ...equations.quantities import point_in
from ...equations.revisions import REVISION
from ...equations.words import Labels
from ...errors import TflapError
from ...files.lookup import Version, refresh, version
from ...files.signatures import is_hdf5
from ...job.row import HIDDEN, MULTIGRID, Row
from ...numerics.mesh.grid import Point
from .. import schema
from ..parts.archive import list_parts
from ..parts.folders import resolved
from .case_arrays import TELLING, as_present, own_arrays
from .quantities import from_probe_columns
from .slices import Slice, as_rows, damaged, decoded
from .tables import KINDS, FoundTable, Layout, found_parameters, found_runs, found_table, found_version, group_at

_SLICE = 5000  # rows that are read at a time
_STANDING = ("status", "method_revision", "accuracy_asked")
_BRIEF = ("case_id", "series_id", *_STANDING, "rtol", "tolerance", "has_arrays", "has_solution", "derived_fields")
_READ_ERRORS = (OSError, KeyError, RuntimeError, UnicodeError, OverflowError, SystemError)  # as h5py raises them


class Replaced(TflapError):
    """The file that was open is gone, since another node replaced it. NFS 3 does not keep it for its readers."""


class ResultFile:
    """An open result file. It is a snapshot: a run that replaces the file meanwhile does not change what is read."""

    def __init__(self, file: h5py.File, path: Path, stream: BinaryIO, opened: Version, format_version: int) -> None:
        self.file, self.path, self.stream, self.version = file, path, stream, opened
        self.absolute, self.format_version = path.absolute(), format_version

    def summary(self) -> schema.Columns:
        """The table of cases, with the user's parameters under their own names."""
        if fault := self._tables["summary"].fault:
            raise TflapError(f"{self.path}: {fault}; put it back, or run the job again to solve its cases anew")
        return self._with_parameters("summary", [*schema.COLUMNS, *(schema.PROBE_COLUMNS if self.probes() else ())])

    def pending(self) -> schema.Columns:
        """The table of the cases that the latest job asks for and the file does not hold."""
        return self._with_parameters("pending", schema.PARAMETERS)

    def losses(self) -> list[str]:
        """Warnings for the tables that a user's edit has made useless, if that costs finished work."""
        names = ("summary",) if self.format_version == 1 else ("summary", "quantities")
        faults = filter(None, (self._tables[name].fault for name in names))
        return [f"{self.path}: {fault}, so its cases count as not done" for fault in faults][:1]

    @cached_property
    def parameters(self) -> list[str]:
        with self._reading():
            return found_parameters(self.file)

    @property
    def layout(self) -> Layout:
        return Layout(self.format_version, self.parameters)

    @cached_property
    def _tables(self) -> dict[str, FoundTable]:
        """The tables as they were found. Their datasets stay open, so that a chunk is decompressed only once."""
        with self._reading():
            return {name: found_table(self.file, name, self.layout) for name in KINDS}

    def _with_parameters(self, table: str, columns: Iterable[str]) -> schema.Columns:
        found = self._table(table, [*columns, *(schema.OWN + name for name in self.parameters)])
        return {
            name + HIDDEN if schema.OWN + name in found else name.removeprefix(schema.OWN): each
            for name, each in found.items()
        }

    def case_rows(self, table: schema.Columns) -> list[Row]:
        """Convert the summary, or the table of pending cases, to rows."""
        return as_rows(table, {name: name for name in self.parameters})

    def fields(self, row: Row) -> dict[str, Field]:
        """A case's own arrays, without the axes that the mesh or a count gives."""
        own = own_arrays(row)
        with self._reading():
            group = self.file["cases"][row["case_id"]]
            found = {name: group.get(name) for name in (*own.small, *(own.solution if row["has_solution"] else ()))}
            return {
                name: Field(each[()], _axes(name, each))
                for name, each in found.items()
                if isinstance(each, h5py.Dataset)
            }

    def probes(self) -> list[Point]:
        return list(self._probes)

    @cached_property
    def _probes(self) -> list[Point]:
        if not self._tables["probes"].fault:
            return list(
                filter(None, map(point_in, *(column.tolist() for column in self._read("probes", "xy").values())))
            )
        index, x, y = (column.tolist() for column in self._read("quantities", ("index", "x", "y")).values())
        return [
            point
            for _, point in sorted({(k, point) for k, point in zip(index, map(point_in, x, y), strict=True) if point})
        ]

    @cached_property
    def wanted(self) -> Wanted:
        """The probes and functionals that its jobs have asked for, each kind in the order of its numbers."""
        table = self._read("quantities", ("index", "quantity", "argument"))
        is_measured = ~np.isin(table["quantity"], (b"probe", b"integral"))
        table = decoded(self.path, {name: column[is_measured] for name, column in table.items()})
        lines = sorted(set(zip(*(column.tolist() for column in table.values()), strict=True)))
        return Wanted(self.probes(), functionals_behind(line[1:] for line in lines))

    @cached_property
    def labels(self) -> Labels:
        """The labels of the latest job. They are only for show, so any that a user has garbled count as none."""
        with self._reading(), suppress(TypeError, ValueError, AttributeError):
            return {key: str(label) for key, label in json.loads(self.file.attrs.get(schema.LABELS, "{}")).items()}
        return {}

    def quantities(self) -> schema.Columns:
        if self.format_version == 1:
            return from_probe_columns(self.summary(), self.probes())
        return self._table("quantities", schema.QUANTITY_COLUMNS)

    def quantities_of(self, case_ids: Iterable[str]) -> schema.Columns:
        table, places = self._indexed_quantities
        chosen = [place for case_id in case_ids for place in places.get(case_id, ())]
        return {name: column[chosen] for name, column in table.items()}

    @cached_property
    def _indexed_quantities(self) -> tuple[schema.Columns, dict[str, list[int]]]:
        table, places = self.quantities(), defaultdict(list)
        for place, case_id in enumerate(table["case_id"].tolist()):
            places[case_id].append(place)
        return table, places

    def slices(self, briefly: bool = False) -> Iterator[Slice]:
        """Yield all the rows, in slices.

        With `briefly`, cases that are simply done have only the columns that say so.
        """
        probes, own = self.probes(), [schema.OWN + name for name in self.parameters]
        is_first_format, has_losses = self.format_version == 1, bool(self.losses())
        whole = [*schema.COLUMNS, *own, *(schema.PROBE_COLUMNS if probes and is_first_format else ())]
        ids = self._read("summary", ["case_id"])["case_id"]
        owners = _places(self._read("quantities", ["case_id"])["case_id"], ids) if len(ids) else np.zeros(0)
        for start in range(0, max(len(ids), self._tables["pending"].size), _SLICE):
            rows, lines = slice(start, start + _SLICE), np.flatnonzero(owners // _SLICE == start // _SLICE)
            span = slice(lines[0], lines[-1] + 1) if len(lines) else slice(0)
            is_brief = briefly and not is_first_format and _are_simply_done(self._read("summary", _STANDING, rows))
            summary = self._read("summary", _BRIEF if is_brief and not has_losses else whole, rows)
            if has_losses:  # so they are solved again
                summary["status"] = np.full(len(summary["status"]), Status.FAILED.encode())
                summary["message"] = np.full(len(summary["status"]), b"its quantities were deleted; run the job again")
            quantities = None if is_first_format else self._read("quantities", schema.QUANTITY_COLUMNS, span)
            yield Slice(self.path, summary, quantities, self._read("pending", [*schema.PARAMETERS, *own], rows), probes)

    def runs(self) -> list[dict[str, Any]]:
        with self._reading():
            runs = [run.attrs for run in found_runs(self.file).values()]
            return [{key: np.asarray(value).tolist() for key, value in run.items()} for run in runs]

    def has_array(self, case_id: str, name: str) -> bool:
        with self._reading():
            return isinstance(self.file.get(f"cases/{case_id}/{name}"), h5py.Dataset)

    def array(self, case_id: str, name: str, step: int = 1, layer: int | None = None) -> np.ndarray | None:
        """A case's dataset or one layer of it, with every `step`-th node along each axis; None if it is not stored."""
        with self._reading():
            dataset = self.file.get(f"cases/{case_id}/{name}")
            if not isinstance(dataset, h5py.Dataset) or not dataset.shape:
                return None
            # Whole rows are read and then thinned: HDF5 would fetch scattered values one at a time.
            rows = dataset[step - 1 :: step] if layer is None else dataset[layer, step - 1 :: step]
            return rows if step == 1 or rows.ndim == 1 else rows[:, step - 1 :: step].copy()

    def _table(self, table: str, columns: Iterable[str]) -> schema.Columns:
        return decoded(self.path, self._read(table, columns))

    def _read(self, table: str, columns: Iterable[str], rows: slice = slice(None)) -> schema.Columns:
        """Read some rows of a table, with their text still encoded."""
        found = {name: self._column(table, name, rows) for name in columns}
        if "has_solution" in found and found["has_arrays"].any() and self.may_be_edited:
            with self._reading():
                found |= as_present(group_at(self.file, "cases"), found | self._read(table, TELLING, rows))
        if "preconditioner" in found:  # an earlier release stored the setting
            is_multigrid = (found["preconditioner"] == b"tau") & (found["has_drift"] == 1)
            found["preconditioner"] = np.where(is_multigrid, MULTIGRID.encode(), found["preconditioner"])
        return found

    @cached_property
    def may_be_edited(self) -> bool:
        """Whether the file has changed since its merge. Only then is each case's group checked, which is slow."""
        with self._reading():
            return not np.array_equal(self.file.attrs.get(schema.MERGED_AT), self.version.modified)

    def _column(self, table: str, name: str, rows: slice) -> np.ndarray:
        datasets, size, blanks, _ = self._tables[table]
        further = (len(self.probes()),) if name in schema.PROBE_COLUMNS else ()
        with self._reading():
            if name in datasets and datasets[name].shape[1:] == further:
                return datasets[name][rows]
        if name in schema.SAME_AS:
            return self._column(table, schema.SAME_AS[name], rows)
        blank = blanks[name].encode() if isinstance(blanks[name], str) else blanks[name]
        return np.full((len(range(size)[rows]), *further), blank)

    @contextmanager
    def _reading(self) -> Iterator[None]:
        if not self.file:
            raise TflapError(f"{self.path} is closed; read solutions inside the `with open_results(...)` block")
        try:
            yield
        except _READ_ERRORS as error:
            raise _unreadable(self.path, self.version, error) from None


def _axes(name: str, dataset: h5py.Dataset) -> tuple[str, ...]:
    """The names of a dataset's axes, from its scales.

    If the user deleted a scale, all are named as if they only counted.
    """
    if dataset.is_scale:
        return (name,)
    with suppress(*_READ_ERRORS, IndexError, TypeError, ValueError):
        return tuple(PurePosixPath(axis[0].name).name for axis in dataset.dims)
    return tuple(f"{name}_{number}" for number in range(dataset.ndim))


def _are_simply_done(cells: schema.Columns) -> bool:
    is_current = (cells["status"] == Status.CONVERGED.encode()) & (cells["method_revision"] >= REVISION)
    return bool((is_current & np.isnan(cells["accuracy_asked"])).all())


def _places(wanted: np.ndarray, among: np.ndarray) -> np.ndarray:
    order = np.argsort(among)
    return order[np.searchsorted(among[order], wanted).clip(max=len(among) - 1)]


@contextmanager
def open_file(path: Path) -> Iterator[ResultFile]:
    """Open a result file. HDF5 reads it through a Python file object, so it takes no lock, and none is needed."""
    with ExitStack() as stack:
        try:
            refresh(resolved(path))
            stream = stack.enter_context(path.open("rb"))
            opened = Version.of(os.fstat(stream.fileno()))
        except OSError as error:
            fix = "its finished cases need `tflap collect`" if list_parts(path) else "check the path"
            raise TflapError(f"{path}: cannot read ({error.strerror}); {fix}") from None
        foreign = TflapError(f"{path} is not a tflap-hpc result file; it was left untouched, so name another file")
        try:
            if not is_hdf5(path):
                raise foreign
            file = stack.enter_context(h5py.File(stream, "r"))
            name, number = file.attrs.get("format"), file.attrs.get("format_version")
            if (name is None or number is None) and (by_columns := found_version(file)):
                name, number = schema.FORMAT, np.int64(by_columns) if number is None else number
        except _READ_ERRORS as error:
            raise _unreadable(path, opened, error) from None
        if not (isinstance(name, str) and name == schema.FORMAT and isinstance(number, np.integer)):
            raise foreign
        if number > schema.FORMAT_VERSION:
            raise TflapError(f"{path} has the newer format version {number}; upgrade tflap-hpc to use it")
        yield ResultFile(file, path, stream, opened, int(number))


def _unreadable(path: Path, opened: Version, error: Exception) -> TflapError:
    code = getattr(error, "errno", None)
    if code == errno.ESTALE or version(resolved(path)) != opened:
        return Replaced(f"{path} was replaced by a newer version while it was being read; open it again")
    if code not in (None, errno.EINVAL):  # a damaged address makes a seek invalid
        return TflapError(f"{path}: cannot read ({os.strerror(code)}); check the file system and try again")
    return damaged(path, error)
