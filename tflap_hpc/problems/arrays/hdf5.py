"""The reader for HDF5 files, and so for NetCDF-4 and MATLAB 7.3."""

import math
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ...errors import TflapError
from .conventions import text_of, unpacked
from .samples import FileKeys, Samples, check_size
from .variables import Dimension, Variable, from_variables

_DEEPEST = 20  # the most levels of groups, or of virtual datasets over virtual ones
_RENAMED = "_nc4_non_coord_"  # begins the name of a NetCDF variable that is called like a dimension, and is not its own
_PLUGINS = {
    307: "bzip2",
    32001: "Blosc",
    32004: "LZ4",
    32008: "bitshuffle",
    32013: "ZFP",
    32015: "zstd",
    32026: "Blosc2",
}
_NO_VALUES = "This is a netCDF dimension but not a netCDF variable"


def _opened(path: Path) -> h5py.File:
    """Open a file without a lock, and by its name, so that HDF5 can follow links to the files beside it."""
    try:
        return h5py.File(path, "r", locking=False)
    except OSError as error:
        if "locking" not in str(error):
            raise
        return h5py.File(path, "r")  # this process has it open already, with a lock


def read_hdf5(path: Path, options: FileKeys) -> Samples:
    with _opened(path) as file:
        wanted = options.dataset.strip("/")
        datasets = dict(_datasets(file, "", set(), bool(wanted)))
        is_linked = wanted and file.get(wanted, getlink=True) is not None
        if is_linked and _is_numeric(found := _followed(file, wanted)):
            datasets[wanted] = found
        for scale in [axis[0] for dataset in datasets.values() for axis in _scaled(dataset)]:
            if _is_numeric(scale):
                datasets.setdefault(scale.name.lstrip("/"), scale)
        numbered = {
            int(each.attrs["_Netcdf4Dimid"]): name
            for name, each in datasets.items()
            if "_Netcdf4Dimid" in each.attrs and each.is_scale
        }
        is_netcdf = "_NCProperties" in file.attrs or any("_Netcdf4Dimid" in each.attrs for each in datasets.values())
        variables = {
            name.replace(_RENAMED, ""): Variable(
                _shape(dataset), partial(_values, dataset, is_netcdf), _dimensions(dataset, numbered), dataset.attrs
            )
            for name, dataset in datasets.items()
            if not text_of(dataset.attrs.get("NAME")).startswith(_NO_VALUES)
        }
        return from_variables(variables, options)


def _datasets(
    group: h5py.Group, prefix: str, seen: set[object], skip_broken: bool
) -> Iterator[tuple[str, h5py.Dataset]]:
    """Yield the datasets of real numbers, also those behind links, each under its first name."""
    for name in group:
        if name.startswith("#") or (skip_broken and group.get(name) is None):  # MATLAB's cells are under #refs#
            continue
        item = _followed(group, name)
        if item.id in seen:
            continue
        seen.add(item.id)
        if isinstance(item, h5py.Group) and prefix.count("/") < _DEEPEST:
            yield from _datasets(item, f"{prefix}{name}/", seen, skip_broken)
        elif _is_numeric(item):
            yield prefix + name, item


def _is_numeric(item: h5py.HLObject) -> bool:
    is_real = isinstance(item, h5py.Dataset) and item.shape is not None and item.dtype.kind in "biuf"
    return is_real and text_of(item.attrs.get("MATLAB_class")) != "char"


def _followed(group: h5py.Group, name: str) -> h5py.HLObject:
    if (item := group.get(name)) is None:
        link = group.get(name, getlink=True)
        target = f"{link.path} in {link.filename}" if isinstance(link, h5py.ExternalLink) else link.path
        raise TflapError(f"its link {name} leads to {target}, which is not there; put that beside it")
    return item


def _shape(dataset: h5py.Dataset) -> tuple[int, ...]:
    return dataset.shape[::-1] if _is_by_column(dataset) else dataset.shape


def _is_by_column(dataset: h5py.Dataset) -> bool:
    """Whether it is stored by columns, as MATLAB and Octave do, so that HDF5 has the axes in reverse."""
    return "MATLAB_class" in dataset.attrs or "OCTAVE_NEW_FORMAT" in dataset.parent.attrs


def _values(dataset: h5py.Dataset, is_netcdf: bool) -> np.ndarray:
    check_size(dataset.shape, dataset.dtype.itemsize)
    _check_sources(dataset, 0)
    values = unpacked(np.atleast_1d(np.squeeze(_decompressed(dataset))), dataset.attrs, is_netcdf)
    return values.T if _is_by_column(dataset) else values


def _decompressed(dataset: h5py.Dataset) -> np.ndarray:
    creation = dataset.id.get_create_plist()
    filters = [creation.get_filter(k) for k in range(creation.get_nfilters())]
    if not all(h5py.h5z.filter_avail(code) for code, *_ in filters):
        with suppress(ImportError):
            import_module("hdf5plugin")  # which registers its filters
    try:
        return dataset[()]
    except OSError:
        for code, _, _, name in filters:
            if code in _PLUGINS or not h5py.h5z.filter_avail(code):
                known_as = _PLUGINS.get(code) or text_of(name) or "a plugin"
                raise TflapError(
                    f"it is compressed with {known_as} (HDF5's filter {code}), "
                    "which HDF5 cannot undo here; run `pip install hdf5plugin`, or save it with zlib"
                ) from None
        raise


def _check_sources(dataset: h5py.Dataset, depth: int) -> None:
    """Refuse a virtual dataset with a missing source, which HDF5 would fill in without a word."""
    if not dataset.is_virtual:
        return
    if depth > _DEEPEST:
        raise TflapError(f"the virtual dataset {dataset.name} is its own source; point it at the data")
    here, sources = Path(dataset.file.filename), dataset.virtual_sources()
    for source in sources:
        name = Path(source.file_name)
        places = [here] if source.file_name == "." else [here.parent / name, here.parent / name.name]
        place = next(filter(Path.is_file, places), None)
        missing = TflapError(
            f"the virtual dataset {dataset.name} needs {source.dset_name} in {name}; put that beside it"
        )
        if place is None:
            raise missing
        with _opened(place) as file:
            if not isinstance(inner := file.get(source.dset_name), h5py.Dataset):
                raise missing
            _check_sources(inner, depth + 1)
    if sum(source.vspace.get_select_npoints() for source in sources) < math.prod(dataset.shape):
        raise TflapError(f"the sources of the virtual dataset {dataset.name} do not fill it; map all of it")


def _scaled(dataset: h5py.Dataset) -> list[Any]:
    return [axis for axis in dataset.dims if len(axis)] if "DIMENSION_LIST" in dataset.attrs else []


def _dimensions(dataset: h5py.Dataset, numbered: dict[int, str]) -> tuple[Dimension, ...]:
    """The dimensions of a dataset. `numbered` holds those of a NetCDF file, to which some scales refer by number."""
    if not dataset.ndim:
        return ()
    if dataset.is_scale and dataset.ndim == 1:
        return (Dimension(dataset.name.lstrip("/")),)
    if dataset.is_scale and "_Netcdf4Coordinates" in dataset.attrs:
        return tuple(Dimension(numbered.get(int(number), "")) for number in dataset.attrs["_Netcdf4Coordinates"])
    if "DIMENSION_LIST" not in dataset.attrs and "DIMENSION_LABELS" not in dataset.attrs:
        return (Dimension(),) * dataset.ndim
    return tuple(Dimension(axis[0].name.lstrip("/") if len(axis) else "", axis.label) for axis in dataset.dims)
