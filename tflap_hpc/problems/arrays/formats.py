"""The choice of a reader for an array file, by its first bytes."""

import gzip
import re
import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path

from ...errors import TflapError
from ...files.lookup import refresh
from ...files.signatures import is_hdf5
from ...text import decode, spell_bytes
from .binary import read_mat, read_netcdf3, read_npy, read_npz
from .samples import MAX_FILE_BYTES, FileKeys, Samples
from .text import read_text
from .vtk import read_vtk

Reader = Callable[[Path, FileKeys], Samples]

_TEXT_KEYS = ("layout", "header", "labels", "decimal")
_OTHERS = {
    b"\x89PNG": "a PNG image",
    b"\xff\xd8\xff": "a JPEG image",
    b"GIF8": "a GIF image",
    b"II*\0": "a TIFF image",
    b"MM\0*": "a TIFF image",
    b"%PDF": "a PDF document",
    b"\xd0\xcf\x11\xe0": "an Excel 97 workbook",
    b"PAR1": "a Parquet table",
    b"ARROW1": "an Arrow or Feather table",
    b"SQLite format": "an SQLite database",
    b"SIMPLE  =": "a FITS image",
    b"GRIB": "a GRIB file",
    b"CDF\x05": "a NetCDF file in the CDF-5 format",
    b"\x0e\x03\x13\x01": "an HDF4 file",
    b"RDX": "an R data file",
    b"BZh": "compressed by bzip2",
    b"\xfd7zXZ": "compressed by xz",
    b"\x28\xb5\x2f\xfd": "compressed by zstd",
    b"7z\xbc\xaf": "a 7-Zip archive",
    b"\x1f\x8b": "compressed by gzip twice",
    **{bytes([0x80, protocol]): "a Python pickle" for protocol in (2, 3, 4, 5)},
}


def read_samples(path: Path, options: FileKeys) -> Samples:
    try:
        refresh(path)
        if not _head(path).startswith(b"\x1f\x8b"):
            return _read(path, options)
        with tempfile.TemporaryDirectory(prefix="tflap-") as folder:
            return _read(_unzipped(path, Path(folder, path.stem)), options)
    except TflapError as error:
        raise TflapError(f"{path}: {error}") from None
    except MemoryError:
        raise TflapError(f"{path}: there is not enough memory to read it; thin it to the finest mesh") from None
    except Exception as error:  # damaged bytes surface as many kinds of error in these libraries
        if isinstance(error, OSError) and error.filename:
            raise TflapError(
                f"cannot read {path}: {error.strerror}; check the path, which is from the job file"
            ) from None
        reason = re.sub(r"[^ -~]+", " ", str(error))[:120]
        raise TflapError(f"{path} is truncated or damaged ({reason}); save or copy it again") from None


def _head(path: Path) -> bytes:
    with path.open("rb") as stream:
        return stream.read(1024)


def _read(path: Path, options: FileKeys) -> Samples:
    reader = _reader(path)
    for key in ("dataset", *_TEXT_KEYS):
        applies = reader is not read_npy if key == "dataset" else reader is read_text
        applies |= key == "labels" and reader is read_npy and options.dimension == 1
        if not applies and getattr(options, key) not in (None, ""):
            raise TflapError(f"`{key}` does not apply to a file of this kind; remove it")
    if reader is read_text and path.stat().st_size > MAX_FILE_BYTES:
        raise TflapError(f"it is larger than the limit of {spell_bytes(MAX_FILE_BYTES)}; save it with numpy.save")
    samples = reader(path, options)
    if reader is read_text and options.dataset and not samples.is_table:
        raise TflapError("`dataset` does not apply to a matrix in text; remove it")
    return samples


def _reader(path: Path) -> Reader:
    head = _head(path)
    if is_hdf5(path):
        from .hdf5 import read_hdf5  # HDF5 loads only when it is needed

        return read_hdf5
    known = {
        b"\x93NUMPY": read_npy,
        b"PK": read_npz,
        b"CDF\x01": read_netcdf3,
        b"CDF\x02": read_netcdf3,
        b"MATLAB 5.0": read_mat,
        b"# vtk DataFile": read_vtk,
    }
    for start, reader in known.items():
        if head.startswith(start):
            return reader
    kind = next((words for start, words in _OTHERS.items() if head.startswith(start)), "")
    if not kind and re.search(r"[\x00-\x08\x0e-\x19]", decode(head)):
        if path.suffix.lower() == ".mat":  # version 4 has no signature
            return read_mat
        kind = "binary, in a format that is not known"
    if kind:
        raise TflapError(f"it is {kind}; save the array as .npy, .npz, .mat, NetCDF, HDF5 or text")
    return read_text


def _unzipped(path: Path, target: Path) -> Path:
    """Decompress a gzip file. It states its size only modulo 4 GiB, so the output is counted too."""
    with path.open("rb") as stream:
        stream.seek(-4, 2)
        stated = int.from_bytes(stream.read(), "little")
    room = min(MAX_FILE_BYTES, shutil.disk_usage(target.parent).free // 2)
    with gzip.open(path) as packed, target.open("wb") as plain:
        while block := packed.read(2**20):
            if max(stated, plain.tell()) > room:
                raise TflapError(f"it unpacks to more than {spell_bytes(room)}, the limit here; thin it, or set TMPDIR")
            plain.write(block)
    return target
