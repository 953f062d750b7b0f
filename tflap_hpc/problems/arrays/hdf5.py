"""HDF5 files, and so NetCDF-4's and MATLAB 7.3's."""

import math
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import Any

import h5py
import numpy as np

from ...errors import TflapError
from .conventions import named_axis, text_of, unpacked, with_dimensions, with_neighbours
from .samples import Options, Samples, check_size, choose

_DEEPEST = 20  # groups within groups, or virtual datasets over virtual ones
_NO_VALUES = "This is a netCDF dimension but not a netCDF variable"


def _opened(path: Path) -> h5py.File:
    """By its name, so that HDF5 can follow links to the files beside it. No lock is taken."""
    try:
        return h5py.File(path, "r", locking=False)
    except OSError as error:
        if "locking" not in str(error):
            raise
        return h5py.File(path, "r")  # this process has it open already, with a lock


def read_hdf5(path: Path, options: Options) -> Samples:
    with _opened(path) as file:
        wanted = options.dataset.strip("/")
        datasets = dict(_datasets(file, "", set(), bool(wanted)))
        is_linked = wanted and file.get(wanted, getlink=True) is not None
        if is_linked and _is_numeric(found := _followed(file, wanted)):
            datasets[wanted] = found
        shapes = {name: _as_seen(dataset, dataset.shape) for name, dataset in datasets.items()}

        def read(name: str) -> np.ndarray:
            return _values(datasets[name])

        name = choose(shapes, wanted)
        dataset = datasets[name]
        samples = with_neighbours(Samples(read(name), remarks=(f"array {name}",)), shapes, read, name)
        dimensions = [_dimension(axis) for axis, size in zip(dataset.dims, dataset.shape, strict=True) if size != 1]
        named = with_dimensions(samples, dimensions)
        if any(coordinates is not None for _, coordinates in dimensions):
            return named
        if named.first_axis and samples.coordinates[0] is not None:  # x and y beside it, taken in the labels' order
            is_in_order = named.first_axis == (samples.first_axis or "x")
            return named._replace(coordinates=samples.coordinates if is_in_order else samples.coordinates[::-1])
        return named if named.first_axis else samples


def _datasets(
    group: h5py.Group, prefix: str, seen: set[object], skip_broken: bool
) -> Iterator[tuple[str, h5py.Dataset]]:
    """Of real numbers, through links too, each under its first name."""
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


def _as_seen(dataset: h5py.Dataset, sequence: tuple[int, ...]) -> tuple[int, ...]:
    return sequence[::-1] if _is_by_column(dataset) else sequence


def _is_by_column(dataset: h5py.Dataset) -> bool:
    """MATLAB and Octave store so, and HDF5 then has the axes in reverse."""
    return "MATLAB_class" in dataset.attrs or "OCTAVE_NEW_FORMAT" in dataset.parent.attrs


def _values(dataset: h5py.Dataset) -> np.ndarray:
    check_size(dataset.shape, dataset.dtype.itemsize)
    _check_sources(dataset, 0)
    values = unpacked(np.atleast_1d(np.squeeze(dataset[()])), dataset.attrs)
    return values.T if _is_by_column(dataset) else values


def _check_sources(dataset: h5py.Dataset, depth: int) -> None:
    """HDF5 fills in whatever a virtual dataset cannot find, and says nothing."""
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


def _dimension(axis: Any) -> tuple[str, np.ndarray | None]:
    if not len(axis):
        return named_axis(axis.label, {}), None
    scale = axis[0]
    said = named_axis(PurePosixPath(scale.name).name, scale.attrs) or named_axis(axis.label, {})
    has_values = scale.dtype.kind in "iuf" and not text_of(scale.attrs.get("NAME")).startswith(_NO_VALUES)
    return said, _values(scale) if has_values else None
