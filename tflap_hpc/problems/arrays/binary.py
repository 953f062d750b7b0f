"""Readers for NumPy's files, MATLAB's before version 7.3, and NetCDF-3."""

import zipfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np

from ...errors import TflapError
from ...process import without_warnings
from .columns import along_a_line
from .conventions import unpacked
from .samples import FileKeys, Samples, check_size, has_axes, least_shape
from .variables import Dimension, Variable, from_variables

_MATLAB_NUMBERS = ("double", "single", "logical", "sparse", *(f"{u}int{n}" for u in ("", "u") for n in (8, 16, 32, 64)))


def _header(stream: IO[bytes]) -> tuple[tuple[int, ...], np.dtype]:
    is_first = np.lib.format.read_magic(stream) == (1, 0)
    shape, _, dtype = (np.lib.format.read_array_header_1_0 if is_first else np.lib.format.read_array_header_2_0)(stream)
    return shape, dtype


def read_npy(path: Path, options: FileKeys) -> Samples:
    with path.open("rb") as stream:
        shape, dtype = _header(stream)
    if dtype.kind not in "biuf" or not (has_axes(shape, 2) or has_axes(shape, options.dimension)):
        raise TflapError(f"it holds {dtype} of shape {shape}; give real numbers, {least_shape(options.dimension)}")
    check_size(shape, dtype.itemsize)
    values = np.squeeze(np.load(path, allow_pickle=False))
    return Samples(values) if options.dimension == 2 else along_a_line(values.reshape(len(values), -1), (), options)


def read_npz(path: Path, options: FileKeys) -> Samples:
    shapes = {}
    with zipfile.ZipFile(path) as archive:
        names = archive.namelist()
        if not any(name.endswith(".npy") for name in names):
            is_sheet = {"xl/workbook.xml", "content.xml"} & set(names)
            raise TflapError(
                "it is a spreadsheet workbook; save the sheet as CSV" if is_sheet else "it is a zip archive; unpack it"
            )
        for name in filter(lambda name: name.endswith(".npy"), names):
            with archive.open(name) as member:
                shape, dtype = _header(member)
            if dtype.kind in "biuf":
                shapes[name.removesuffix(".npy")] = shape
    with np.load(path, allow_pickle=False) as arrays:
        return _from_named(shapes, arrays.__getitem__, options)


def read_mat(path: Path, options: FileKeys) -> Samples:
    from scipy.io import loadmat, whosmat

    def read(name: str) -> np.ndarray:
        array = loadmat(path, variable_names=[name], appendmat=False)[name]
        return array.toarray() if hasattr(array, "toarray") else array

    shapes = {name: shape for name, shape, kind in whosmat(path, appendmat=False) if kind in _MATLAB_NUMBERS}
    return _from_named(shapes, read, options)


def _from_named(shapes: dict[str, tuple[int, ...]], read: Callable[[str], np.ndarray], options: FileKeys) -> Samples:
    def squeezed(name: str) -> np.ndarray:
        return np.squeeze(read(name))

    return from_variables({name: Variable(shape, partial(squeezed, name)) for name, shape in shapes.items()}, options)


def read_netcdf3(path: Path, options: FileKeys) -> Samples:
    from scipy.io import netcdf_file

    # After an error, SciPy warns that the mapping is still referred to.
    with path.open("rb") as stream, without_warnings(), netcdf_file(stream, mmap=True) as file:
        return from_variables(
            {name: _variable(each) for name, each in file.variables.items() if each.data.dtype.kind in "iuf"}, options
        )


def _variable(stored: Any) -> Variable:
    def read() -> np.ndarray:
        return unpacked(np.atleast_1d(np.squeeze(stored.data)), stored._attributes, is_netcdf=True)

    return Variable(stored.shape, read, tuple(map(Dimension, stored.dimensions)), stored._attributes)
