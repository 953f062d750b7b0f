"""A source given as an array in a .npy, HDF5 or text file."""

import hashlib
import re
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np

from ..errors import TflapError
from ..files.lookup import refresh
from ..files.signatures import is_hdf5
from ..numerics.grid import Array, Grid
from ..text import decode

# Where the first and last samples lie, in sample spacings from the boundary.
PLACEMENTS = {"boundary": 0.0, "interior": 1.0, "cells": 0.5}


@dataclass(frozen=True, slots=True)
class ArraySource:
    """data[i, j] = f(x_i, y_j) on a regular grid over the domain. Each rank reads the file itself."""

    path: Path
    dataset: str
    placement: str
    shape: tuple[int, ...]
    digest: str

    @classmethod
    def from_file(cls, path: Path, dataset: str = "", placement: str = "boundary") -> "ArraySource":
        data = _read(path, dataset)
        return cls(path, dataset, placement, data.shape, _digest(data))

    def on(self, grid: Grid) -> Array:
        """Values at the interior nodes, by bilinear interpolation."""
        values = _verified(self)
        inset = PLACEMENTS[self.placement]
        for cells in (grid.nx, grid.ny):
            count = len(values)
            position = np.clip(np.arange(1, cells) * (count - 1 + 2 * inset) / cells - inset, 0, count - 1)
            below = np.minimum(position.astype(int), count - 2)
            share = (position - below)[:, None]
            values = (values[below] * (1 - share) + values[below + 1] * share).T
        return np.ascontiguousarray(values)


@lru_cache(maxsize=2)
def _verified(source: ArraySource) -> Array:
    data = _read(source.path, source.dataset)
    if _digest(data) != source.digest:
        raise TflapError(f"{source.path} changed after the job was read; run the job again")
    return data


def _digest(data: Array) -> str:
    return hashlib.sha256(repr(data.shape).encode() + (data + 0.0).astype("<f8").tobytes()).hexdigest()


def _read(path: Path, dataset: str) -> Array:
    try:
        refresh(path)
        with path.open("rb") as stream:
            magic = stream.read(8)
        if magic.startswith(b"\x93NUMPY"):
            data = np.load(path, allow_pickle=False)
        elif is_hdf5(path):
            data = _read_hdf5(path, dataset)
        elif magic.startswith(b"PK"):
            raise TflapError("it is a zip archive; save the array with numpy.save, or as CSV")
        else:
            data = _read_text(decode(path.read_bytes()))
    except TflapError as error:
        raise TflapError(f"{path}: {error}") from None
    except (OSError, ValueError, EOFError) as error:
        reason = getattr(error, "strerror", None) or error
        raise TflapError(f"cannot read {path}: {reason}; name a .npy, HDF5 or text file of numbers") from None
    if data.ndim != 2 or min(data.shape) < 2 or data.dtype.kind not in "biuf":
        raise TflapError(f"{path} holds {data.dtype} of shape {data.shape}; give real numbers, 2 by 2 or more")
    if not np.isfinite(data).all():
        i, j = np.argwhere(~np.isfinite(data))[0]
        raise TflapError(f"{path}: the value at [{i}, {j}] is {data[i, j]}; replace it with a finite number")
    return np.asarray(data, dtype=float)


def _read_hdf5(path: Path, dataset: str) -> np.ndarray:
    import h5py

    with path.open("rb") as stream, h5py.File(stream, "r") as file:
        if dataset and isinstance(file.get(dataset), h5py.Dataset):
            return np.asarray(file[dataset][()])
        names: list[str] = []
        file.visititems(lambda name, item: names.append(name) if getattr(item, "ndim", 0) == 2 else None)
        if dataset or len(names) != 1:
            found = ", ".join(names[:8]) or "none"
            raise TflapError(f"set `dataset` to the name of a 2-D dataset (it has: {found})")
        return np.asarray(file[names[0]][()])


def _read_text(text: str) -> Array:
    """Rows of numbers split by semicolons, blanks or commas; `#` starts a comment."""
    lines = [(number, line.partition("#")[0].strip()) for number, line in enumerate(text.splitlines(), 1)]
    lines = [(number, line) for number, line in lines if line.strip(",; \t") and not line.startswith("sep=")]
    semicolons = any(";" in line for _, line in lines)
    rows: list[list[float]] = []
    for number, line in lines:
        line = line.replace('"', "").replace("−", "-").rstrip(",; \t")
        if semicolons:
            cells = line.split(";")
        else:
            cells = line.split(",") if "," in line else re.split(r"\t| +", re.sub(r" *\t *", "\t", line))
        try:
            row = [float(cell) for cell in cells]
        except ValueError:
            raise TflapError(
                f"line {number} ({line[:40]!r}) is not a row of numbers; write decimals with a point, "
                "leave no cell empty, and start a title or header with #"
            ) from None
        if rows and len(row) != len(rows[0]):
            raise TflapError(f"line {number} has {len(row)} values, not {len(rows[0])}; make the rows equal")
        rows.append(row)
    return np.array(rows)
