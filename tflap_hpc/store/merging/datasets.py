"""h5py's low-level calls, which are several times faster than its usual ones on tiny datasets."""

import secrets
from functools import cache
from typing import Any

import h5py
import numpy as np
from h5py import h5d, h5g, h5o, h5p, h5s, h5t

_COMPACT = 2**10  # a dataset of up to so many bytes lies within its header
_CACHE = 2**18  # bytes of metadata cache; a case's metadata is never read again, and a small cache is faster


def put_dataset(group: h5g.GroupID, name: str, values: np.ndarray) -> h5d.DatasetID:
    layout = unwritten(h5d.COMPACT if values.nbytes <= _COMPACT else h5d.CONTIGUOUS)
    dataset = h5d.create(group, name.encode(), type_of(values.dtype), space_of(values.shape), dcpl=layout)
    dataset.write(h5s.ALL, h5s.ALL, values, type_of(values.dtype))
    return dataset


@cache
def type_of(kind: Any) -> h5t.TypeID:
    return h5t.py_create(h5py.string_dtype() if kind is str else np.dtype(kind), logical=True)


@cache
def space_of(shape: tuple[int, ...]) -> h5s.SpaceID:
    return h5s.create_simple(shape)


def untimed(kind: h5p.PropClassID) -> Any:
    properties = h5p.create(kind)
    properties.set_obj_track_times(False)
    return properties


def pathless_group(file: h5py.File) -> h5g.GroupID:
    """Make a group that no path leads to, and that HDF5 yet never frees."""
    group = h5g.create(file.id, None, gcpl=untimed(h5p.GROUP_CREATE))
    h5o.link(group, group, b"self")
    return group


@cache
def unwritten(layout: int = h5d.CONTIGUOUS) -> h5p.PropDCID:
    """The properties of a dataset whose place in the file is fixed at once, and left unwritten."""
    properties = untimed(h5p.DATASET_CREATE)
    properties.set_layout(layout)
    properties.set_alloc_time(h5d.ALLOC_TIME_EARLY)
    properties.set_fill_time(h5d.FILL_TIME_NEVER)
    return properties


def shrink_cache(file: h5py.File) -> None:
    settings = file.id.get_mdc_config()
    settings.set_initial_size = True
    settings.initial_size = settings.min_size = settings.max_size = _CACHE
    file.id.set_mdc_config(settings)


def in_memory() -> h5py.File:
    return h5py.File(secrets.token_hex(), "w", driver="core", backing_store=False, libver=("v108", "v108"))
