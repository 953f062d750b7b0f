"""Parts: finished work that waits beside the result file to be merged.

A part is an uncompressed zip archive of contents.json and one .npy file for each array. It is far
cheaper to write than HDF5, and its checksums show any damage.
"""

import errno
import json
import os
import secrets
import shutil
import time
import zipfile
from collections.abc import Container, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..errors import TflapError
from ..names import is_gone, listed, refresh
from ..numerics.grid import Point
from .files import create_temporary, draft_folder, owner_is_dead, parts_folder, put_in_place, writing
from .schema import FORMAT_VERSION, Record, Row

_ABANDONED_AFTER = 24 * 3600


class DamagedPart(Exception):
    pass


class Plan(NamedTuple):
    """What a job asks for."""

    cases: list[Row]
    probes: list[Point]


class Part(NamedTuple):
    records: list[Record]
    run: dict[str, Any] | None  # provenance
    plan: Plan | None


def write_part(
    output: Path, records: Sequence[Record] = (), run: dict[str, Any] | None = None, plan: Plan | None = None
) -> None:
    rows = [{**row, "probes": list(row["probes"].items()), "arrays": list(arrays)} for row, arrays in records]
    contents = json.dumps({"format_version": FORMAT_VERSION, "rows": rows, "run": run, "plan": plan})
    with writing(output):
        try:
            _write(parts_folder(output), contents, records)
        except OSError as error:  # a run in another container on this host took the temporary file for abandoned
            if not is_gone(error):
                raise
            _write(parts_folder(output), contents, records)


def _write(folder: Path, contents: str, records: Sequence[Record]) -> None:
    temporary, descriptor = create_temporary(folder, "part")
    try:
        with os.fdopen(descriptor, "wb") as stream:
            with zipfile.ZipFile(stream, "w") as archive:
                archive.writestr("contents.json", contents)
                for row, arrays in records:
                    for name, array in arrays.items():
                        with archive.open(f"{row['case_id']}/{name}.npy", "w", force_zip64=True) as member:
                            np.lib.format.write_array(member, array, allow_pickle=False)
            stream.flush()
            put_in_place(temporary, descriptor, folder / f"{time.time_ns()}-{secrets.token_hex(6)}.part")
    finally:
        temporary.unlink(missing_ok=True)


def list_parts(output: Path) -> list[Path]:
    """Oldest first."""
    return listed(parts_folder(output), "[0-9]*-*.part")


def read_part(path: Path, arrays_of: Container[str] | None = None) -> Part | None:
    """A part with the arrays of the given cases, by default all; None if a merge has just removed it."""
    with suppress(DamagedPart):
        if part := _read(path, arrays_of):
            return part
    refresh(path)  # a client may remember the file as it was while being written
    return _read(path, arrays_of)


def _read(path: Path, arrays_of: Container[str] | None) -> Part | None:
    try:
        with path.open("rb") as stream, zipfile.ZipFile(stream) as archive:
            contents = json.loads(archive.read("contents.json"))
            if contents["format_version"] > FORMAT_VERSION:
                raise TflapError(f"{path} was written by a newer tflap-hpc; upgrade to read it")
            records = []
            for row in contents["rows"]:
                names = row.pop("arrays")
                row["probes"] = {tuple(point): value for point, value in row["probes"]}
                wanted = names if arrays_of is None or row["case_id"] in arrays_of else ()
                records.append(Record(row, {name: _array(archive, row["case_id"], name) for name in wanted}))
            if arrays_of is None and hasattr(os, "posix_fadvise"):  # the merged file can use its page cache
                os.posix_fadvise(stream.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
    except TflapError:
        raise
    except MemoryError:
        raise TflapError(f"{path}: not enough memory to read it; run `tflap collect` where there is more") from None
    except OSError as error:
        if is_gone(error):
            return None
        if error.errno in (None, errno.EINVAL):  # a damaged offset makes a seek invalid
            raise DamagedPart(str(error)) from None
        raise TflapError(f"{path}: cannot read ({error.strerror}); check its permissions and try again") from None
    except Exception as error:  # damaged bytes surface as many kinds of error in zipfile and NumPy
        raise DamagedPart(str(error)) from None
    plan = contents["plan"]
    return Part(records, contents["run"], plan and Plan(plan[0], [(x, y) for x, y in plan[1]]))


def _array(archive: zipfile.ZipFile, case_id: str, name: str) -> np.ndarray:
    with archive.open(f"{case_id}/{name}.npy") as member:
        array = np.lib.format.read_array(member, allow_pickle=False)
        if member.read(1):  # the checksum is compared only at the end
            raise zipfile.BadZipFile("an array is shorter than its member")
    return array


def damage_report(path: Path, error: DamagedPart) -> str:
    return f"the part {path} is damaged ({str(error)[:80]}); its cases count as not done"


def tidy_parts(output: Path) -> None:
    """Remove what killed runs left half written, and the folder if it is empty."""
    for folder in (draft_folder(output), parts_folder(output)):
        for path in listed(folder, "*@*@*@*"):
            with suppress(OSError):
                if owner_is_dead(path) or time.time() - path.stat().st_mtime > _ABANDONED_AFTER:
                    (shutil.rmtree if path.is_dir() else os.unlink)(path)
        with suppress(OSError):
            folder.rmdir()
