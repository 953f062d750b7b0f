"""Parts: finished work that waits beside the result file to be merged.

A part is an uncompressed zip archive of contents.json, one .npy file for each array and the pages of a request. It is
far cheaper to write than HDF5, and its checksums show any damage.
"""

import errno
import io
import json
import os
import secrets
import shutil
import struct
import time
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ...equations.functionals.catalogue import functionals_behind
from ...equations.functionals.wanted import Wanted
from ...equations.quantities import Key, Reading
from ...errors import TflapError
from ...files.lookup import is_gone, listed, refresh
from ...job.row import Row
from ..schema import COLUMNS, FORMAT_VERSION, Amendments, Record, upgrade
from .extents import DamagedPart, Extent, forget, open_afresh
from .folders import create_temporary, draft_folder, owner_is_dead, parts_folder, put_in_place, writing
from .request import Page, Request, pages_of

T = TypeVar("T")

_ABANDONED_AFTER = 24 * 3600  # seconds after which a half-written file counts as abandoned, wherever its owner ran
_MOST_OPEN = 64
_PAGES = "request/"


class Located(NamedTuple):
    """A finished case in a part."""

    row: Row
    arrays: dict[str, Extent]
    axes: dict[str, tuple[str, ...]]


class PartFile(NamedTuple):
    located: list[Located]
    run: dict[str, Any] | None  # the provenance of a run
    request: Request | None
    amendments: Amendments


def write_part(
    output: Path,
    records: Sequence[Record] = (),
    run: dict[str, Any] | None = None,
    request: Request | None = None,
    amendments: Amendments | None = None,
) -> None:
    rows = []
    for row, fields in records:
        arrays = {name: field.axes for name, field in fields.items()}
        rows.append({**row, "quantities": list(row["quantities"].items()), "arrays": arrays})
    news: dict[str, Any] = {
        "rows": rows,
        "run": run,
        "plan": request and [[], request.wanted.probes],
        "confirmed": amendments or {},
    }
    if request:
        news["measure"] = [(each.kinds[0].name, each.argument) for each in request.wanted.functionals]
        news["labels"] = request.labels
    contents = json.dumps({"format_version": FORMAT_VERSION, **news})
    pages = request.pages if request else []
    with writing(output):
        try:
            _write(parts_folder(output), contents, records, pages)
        except OSError as error:  # a run in another container on this host took the temporary file for abandoned
            if not is_gone(error):
                raise
            _write(parts_folder(output), contents, records, pages)


def _write(folder: Path, contents: str, records: Sequence[Record], pages: Sequence[Page]) -> None:
    temporary, descriptor = create_temporary(folder, "part")
    try:
        with os.fdopen(descriptor, "wb") as stream:
            with zipfile.ZipFile(stream, "w") as archive:
                archive.writestr("contents.json", contents)
                for number, page in enumerate(pages):
                    archive.writestr(f"{_PAGES}{page.bucket}/{number}", page.data)
                for row, fields in records:
                    for name, field in fields.items():
                        with archive.open(f"{row['case_id']}/{name}.npy", "w", force_zip64=True) as member:
                            np.lib.format.write_array(member, _by_row(field.values), allow_pickle=False)
            stream.flush()
            put_in_place(temporary, descriptor, folder / f"{time.time_ns()}-{secrets.token_hex(6)}.part")
    finally:
        temporary.unlink(missing_ok=True)


def _by_row(values: np.ndarray) -> np.ndarray:
    """An array that NumPy can write row by row. It does that without a copy for any but one that lies by columns."""
    return np.ascontiguousarray(values) if values.flags.f_contiguous else values


def list_parts(output: Path) -> list[Path]:
    """The parts beside a result file, with the oldest first."""
    return listed(parts_folder(output), "[0-9]*-*.part")


def read_part(path: Path) -> PartFile | str | None:
    """Read a part, but only locate its arrays. Return what is wrong with it instead, or None if it has just gone."""
    return _unless_faulty(path, _read)


def find_damage(arrays: list[Extent]) -> dict[Path, str]:
    """Check arrays that all lie in one part."""

    def check(_: Path) -> bool:
        with OpenParts() as parts:
            return all(parts.load(extent) is not None for extent in arrays)

    verdict = _unless_faulty(arrays[0].path, check)
    return {arrays[0].path: verdict} if isinstance(verdict, str) else {}


def _unless_faulty(path: Path, read: Callable[[Path], T]) -> T | str | None:
    """Read a part, and afresh if that fails. Return the damage if it fails again, or None if the part is gone."""
    with suppress(DamagedPart, OSError):
        return read(path)
    refresh(path)  # a client may remember the file as it was while being written
    try:
        return read(path)
    except DamagedPart as error:
        return str(error)
    except OSError:
        return None


def _read(path: Path) -> PartFile:
    with _reading(path), path.open("rb") as stream, zipfile.ZipFile(stream) as archive:
        contents = json.loads(archive.read("contents.json"))
        if contents["format_version"] > FORMAT_VERSION:
            raise TflapError(f"{path} was written by a newer tflap-hpc; upgrade to read it")
        _upgrade(contents)
        located = []
        for row in contents["rows"]:
            axes = {name: tuple(names) for name, names in row.pop("arrays").items()}
            members = {name: archive.getinfo(f"{row['case_id']}/{name}.npy") for name in axes}
            row["quantities"] = {
                Key(name, number, point and tuple(point), *later): Reading(*reading)
                for (name, number, point, *later), reading in row["quantities"]
            }
            arrays = {name: _locate(path, stream.fileno(), member) for name, member in members.items()}
            located.append(Located(row, arrays, axes))
        pages = [Page(name.split("/")[1], archive.read(name)) for name in archive.namelist() if name.startswith(_PAGES)]
    plan = contents["plan"]  # which held the rows themselves up to format version 3
    request = None
    if plan:
        wanted = Wanted(list(map(tuple, plan[1])), functionals_behind(contents.get("measure", ())))
        request = Request(pages + pages_of(plan[0], contents["format_version"]), wanted, contents.get("labels", {}))
    return PartFile(located, contents["run"], request, contents.get("confirmed", {}))


def _upgrade(contents: dict[str, Any]) -> None:
    """Bring the contents of a part up from an earlier format version."""
    upgrade(contents["rows"], contents["format_version"], COLUMNS)
    if contents["format_version"] > 1:
        return
    axes = {"u": "xy", "inside": "xy", "residuals": ["iteration"]}
    for row in contents["rows"]:
        row["arrays"] = {name: axes[name] for name in row["arrays"]}
        row["quantities"] = [(("probe", 0, point, None), [value]) for point, value in row.pop("probes")]


def _locate(path: Path, descriptor: int, member: zipfile.ZipInfo) -> Extent:
    """Find an array in the archive. A member has 30 bytes, its name and an extra field, and then the .npy file."""
    head = os.pread(descriptor, 512, member.header_offset)
    start = 30 + sum(struct.unpack_from("<HH", head, 26))
    header = head[start : start + 10 + struct.unpack_from("<H", head, start + 8)[0]]
    extent = Extent(path, member.header_offset + start + len(header), *_described(header), member.CRC)
    if len(header) + extent.nbytes != member.file_size:
        raise DamagedPart("an array and its member differ in size")
    return extent


@lru_cache(maxsize=1024)
def _described(header: bytes) -> tuple[str, tuple[int, ...], int]:
    shape, by_column, dtype = np.lib.format.read_array_header_1_0(io.BytesIO(header[8:]))
    if by_column or dtype.kind not in "fu":
        raise DamagedPart("an array has the wrong type")
    return dtype.str, shape, zlib.crc32(header)


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    """Turn any fault in reading a part into damage or a message. An OSError gets through only if the part is gone."""
    try:
        yield
    except (TflapError, DamagedPart):
        raise
    except MemoryError:
        raise TflapError(f"{path}: not enough memory to read it; run `tflap collect` where there is more") from None
    except OSError as error:
        if is_gone(error):
            raise
        if error.errno in (None, errno.EINVAL):  # a damaged offset makes a seek invalid
            raise DamagedPart(str(error)) from None
        raise TflapError(f"{path}: cannot read ({error.strerror}); check its permissions and try again") from None
    except Exception as error:  # damaged bytes surface as many kinds of error in zipfile and NumPy
        raise DamagedPart(f"{type(error).__name__}: {error}") from None


class OpenParts:
    """A loader of arrays, which keeps the last few parts open."""

    def __init__(self) -> None:
        self._descriptors: dict[Path, int] = {}

    def __enter__(self) -> "OpenParts":
        return self

    def __exit__(self, *_: object) -> None:
        while self._descriptors:
            os.close(self._descriptors.popitem()[1])

    def load(self, extent: Extent) -> np.ndarray:
        with _reading(extent.path):
            try:
                return self._load(extent)
            except DamagedPart:  # a part is dropped only for what the server holds, not for a stale page
                forget(self._descriptors[extent.path])
                refresh(extent.path)
                return self._load(extent)

    def _load(self, extent: Extent) -> np.ndarray:
        if extent.path not in self._descriptors:
            if len(self._descriptors) == _MOST_OPEN:
                self.__exit__()
            self._descriptors[extent.path] = open_afresh(extent.path, os.O_RDONLY)
        return extent.load(self._descriptors[extent.path])


def damage_report(path: Path, reason: str) -> str:
    return f"the part {path} is damaged ({reason[:80]}); its cases count as not done"


def tidy_parts(output: Path) -> None:
    """Remove what killed runs left half written, and the folder if it is empty."""
    for folder in (draft_folder(output), parts_folder(output)):
        for path in listed(folder, "*@*@*@*"):
            with suppress(OSError):
                if owner_is_dead(path) or time.time() - path.stat().st_mtime > _ABANDONED_AFTER:
                    (shutil.rmtree if path.is_dir() else os.unlink)(path)
        with suppress(OSError):
            folder.rmdir()
