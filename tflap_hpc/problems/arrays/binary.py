"""NumPy's, MATLAB's older and NetCDF-3's files."""

import warnings
import zipfile
from pathlib import Path
from typing import IO, Any

import numpy as np

from ...errors import TflapError
from .conventions import from_named_arrays, named_axis, unpacked, with_dimensions
from .samples import Options, Samples, check_size, choose, is_plane

_MATLAB_NUMBERS = ("double", "single", "logical", "sparse", *(f"{u}int{n}" for u in ("", "u") for n in (8, 16, 32, 64)))


def _header(stream: IO[bytes]) -> tuple[tuple[int, ...], np.dtype]:
    is_first = np.lib.format.read_magic(stream) == (1, 0)
    shape, _, dtype = (np.lib.format.read_array_header_1_0 if is_first else np.lib.format.read_array_header_2_0)(stream)
    return shape, dtype


def read_npy(path: Path, _: Options) -> Samples:
    with path.open("rb") as stream:
        shape, dtype = _header(stream)
    if dtype.kind not in "biuf" or not is_plane(shape):
        raise TflapError(f"it holds {dtype} of shape {shape}; give real numbers, 2 by 2 or more")
    check_size(shape, dtype.itemsize)
    return Samples(np.squeeze(np.load(path, allow_pickle=False)))


def read_npz(path: Path, options: Options) -> Samples:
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
        return from_named_arrays(shapes, arrays.__getitem__, options.dataset)


def read_mat(path: Path, options: Options) -> Samples:
    from scipy.io import loadmat, whosmat

    def read(name: str) -> np.ndarray:
        array = loadmat(path, variable_names=[name], appendmat=False)[name]
        return array.toarray() if hasattr(array, "toarray") else array

    shapes = {name: shape for name, shape, kind in whosmat(path, appendmat=False) if kind in _MATLAB_NUMBERS}
    return from_named_arrays(shapes, read, options.dataset)


def read_netcdf3(path: Path, options: Options) -> Samples:
    from scipy.io import netcdf_file

    with path.open("rb") as stream, warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # after an error, it finds the mapping still referred to
        with netcdf_file(stream, mmap=True) as file:
            return _from_variables(file.variables, options)


def _from_variables(variables: dict[str, Any], options: Options) -> Samples:
    def read(name: str) -> np.ndarray:
        return unpacked(np.squeeze(variables[name].data), variables[name]._attributes)

    def dimension(name: str) -> tuple[str, np.ndarray | None]:
        if name in variables and variables[name].dimensions == (name,):
            return named_axis(name, variables[name]._attributes), read(name)
        return named_axis(name, {}), None

    name = choose({name: v.shape for name, v in variables.items() if v.data.dtype.kind in "iuf"}, options.dataset)
    check_size(variables[name].shape, 0)
    names = [each for each, size in zip(variables[name].dimensions, variables[name].shape, strict=True) if size != 1]
    return with_dimensions(Samples(read(name), remarks=(f"array {name}",)), list(map(dimension, names)))
