"""The HDF5 groups of new cases. Their arrays are given a place, and are not yet written."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import h5py
import numpy as np
from h5py import h5a, h5d, h5ds, h5g, h5o, h5p

from ...job.row import Row, box_of, cell, grid_of, walls_in
from ..parts.extents import Extent
from ..schema import CASE_ATTRIBUTES, COLUMNS
from .datasets import in_memory, pathless_group, put_dataset, space_of, type_of, untimed, unwritten

_NUMBERS = tuple(key for key in CASE_ATTRIBUTES if COLUMNS[key] is float)
_TEXTS = tuple(key for key in CASE_ATTRIBUTES if COLUMNS[key] is str)
_ALIKE = (*_TEXTS, "h")  # the cells in which many cases agree, besides those of their rectangle
_GROUP_BYTES, _DATASET_BYTES, _INDEX_BYTES = 900, 330, 1500  # the metadata of each, with a little to spare
_MOST_UNINDEXED = 8  # a group with more links needs an index
_MOST_TEMPLATES = 256

Positions = dict[str, dict[str, int]]  # the position of each array in the draft, by case and by name


class NewGroup(NamedTuple):
    """The group of a new case."""

    row: Row
    arrays: dict[str, Extent]
    axes: dict[str, tuple[str, ...]]

    @property
    def counted(self) -> tuple[tuple[str, int], ...]:
        """The axes that only count, with their sizes."""
        sizes = {
            axis: size
            for name, extent in self.arrays.items()
            for axis, size in zip(self.axes[name], extent.shape, strict=True)
        }
        return tuple((axis, size) for axis, size in sizes.items() if axis not in (*self.arrays, "x", "y"))

    def likely_bytes(self) -> int:
        scales = [*grid_of(self.row).shape, *(size for _, size in self.counted)]
        datasets = len(self.arrays) + len(scales)
        metadata = _GROUP_BYTES + _DATASET_BYTES * datasets + (_INDEX_BYTES if datasets > _MOST_UNINDEXED else 0)
        texts = sum(len(cell(self.row, key).encode()) for key in _TEXTS)
        return metadata + texts + 8 * sum(scales) + sum(extent.nbytes for extent in self.arrays.values())


def make_groups(file: h5py.File, new_groups: Sequence[NewGroup]) -> tuple[h5g.GroupID, Positions]:
    """Make the groups of new cases, inside a group that is not yet linked anywhere."""
    with in_memory() as scratch:
        holder, templates = pathless_group(file), _Templates(scratch)
        return holder, {new_group.row["case_id"]: templates.place(new_group, holder) for new_group in new_groups}


class _Templates:
    """Model groups in a scratch file, each with the attributes and axes of some cases. Copying beats making anew."""

    def __init__(self, scratch: h5py.File) -> None:
        self._scratch = scratch
        self._known: dict[tuple[Any, ...], tuple[bytes, Row]] = {}

    def place(self, new_group: NewGroup, parent: h5g.GroupID) -> dict[str, int]:
        """Make a case's group, and return where in the file each array's bytes belong."""
        name, (template, model) = new_group.row["case_id"].encode(), self._template(new_group)
        h5o.copy(self._scratch.id, template, parent, name)
        group = h5g.open(parent, name)
        for key in _NUMBERS:
            if (value := cell(new_group.row, key)) != cell(model, key):
                h5a.open(group, key.encode()).write(np.array(value, float), type_of(float))
        datasets = {
            key: h5d.create(group, key.encode(), type_of(extent.dtype), space_of(extent.shape), dcpl=unwritten())
            for key, extent in new_group.arrays.items()
        }
        axes = {axis for key in datasets for axis in new_group.axes[key]}
        scales = {axis: datasets[axis] if axis in datasets else h5d.open(group, axis.encode()) for axis in axes}
        for key, dataset in datasets.items():
            if key in scales:
                h5ds.set_scale(dataset, key.encode())
        for key, dataset in datasets.items():
            for dimension, axis in enumerate(() if key in scales else new_group.axes[key]):
                h5ds.attach_scale(dataset, scales[axis], dimension)
        return {key: dataset.get_offset() for key, dataset in datasets.items()}

    def _template(self, new_group: NewGroup) -> tuple[bytes, Row]:
        row, counted = new_group.row, new_group.counted
        key = counted, bool(new_group.arrays), box_of(row), walls_in(row), *(cell(row, name) for name in _ALIKE)
        if key not in self._known:
            if len(self._known) == _MOST_TEMPLATES:
                self._scratch.clear()
                self._known.clear()
            name = str(len(self._known)).encode()
            self._known[key] = name, row
            group = h5g.create(self._scratch.id, name, gcpl=untimed(h5p.GROUP_CREATE))
            for attribute in CASE_ATTRIBUTES:
                kind = COLUMNS[attribute]
                value = np.array(cell(row, attribute), h5py.string_dtype() if kind is str else float)
                h5a.create(group, attribute.encode(), type_of(kind), space_of(())).write(value)
            grid = grid_of(row)
            axes = list(zip("xy", grid.nodes, strict=False)) if new_group.arrays else []
            for axis, values in [*axes, *((axis, np.arange(size)) for axis, size in counted)]:
                h5ds.set_scale(put_dataset(group, axis, values), axis.encode())
        return self._known[key]
