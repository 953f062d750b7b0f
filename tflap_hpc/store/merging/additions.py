"""The care of what a user added to the result file, while a merge replaces or drops what tflap wrote.

An addition stays where it is. One that no longer fits there goes to /aside/N, under its old path, with a note.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import count
from pathlib import PurePosixPath
from typing import Any

import h5py
import numpy as np
from h5py import h5a, h5g, h5o

from ..file.case_arrays import link_names
from ..file.tables import group_at, holds, names_in
from .datasets import pathless_group

Attributes = dict[str, tuple[Any, np.dtype]]

_OF_SCALES = {b"CLASS", b"NAME", b"REFERENCE_LIST", b"DIMENSION_LIST"}  # HDF5's own attributes
FAILURES = (OSError, KeyError, RuntimeError, TypeError, ValueError)  # as h5py raises them


class Additions:
    def __init__(self, file: h5py.File) -> None:
        self._file = file
        self.notes: list[str] = []  # one for each thing that was moved aside

    @cached_property
    def keeper(self) -> h5g.GroupID:
        """A hidden group that holds the objects which must outlive their last link."""
        return pathless_group(self._file)

    @cached_property
    def _aside(self) -> h5py.Group:
        names = ("aside" + "_" * k for k in count())
        top = self._file.require_group(next(n for n in names if not has_link(self._file, n) or group_at(self._file, n)))
        return top.create_group(next(name for name in map(str, count()) if not has_link(top, name)))

    def move_aside(self, group: h5py.Group, name: str, why: str) -> h5py.Group:
        """Move a member of a group aside, and return the group that it is then in."""
        return self.put_aside(group.id, name.encode(), PurePosixPath(group.name, name), why)

    def put_aside(self, parent: h5g.GroupID, link: bytes, path: PurePosixPath, why: str) -> h5py.Group:
        """Move a link of that parent aside, under this path."""
        holder = self._aside.require_group(str(path.parent)[1:]) if path.parent.name else self._aside
        unused = next(each for each in (path.name + "_" * k for k in count()) if not has_link(holder, each))
        parent.links.move(link, holder.id, unused.encode())
        note = f"{path} {why}, so it was moved to {holder.name}/{unused}"
        holder.attrs["note"] = f"{holder.attrs['note']}\n{note}" if "note" in holder.attrs else note
        self.notes.append(note)
        return holder

    def group(self, parent: h5py.Group, name: str) -> h5py.Group:
        """Get one of tflap's groups, and make it again if the user deleted it."""
        if has_link(parent, name) and not group_at(parent, name):
            self.move_aside(parent, name, "has the name of a group that tflap needs")
        return parent.require_group(name)

    def drop_arrays(self, group: h5py.Group, names: Iterable[str]) -> None:
        for name in names:
            if not has_link(group, name):
                continue
            if holds(group, name, h5py.Dataset) and not added_attributes(group[name].id):
                _delete(group, name)
            else:
                self.move_aside(group, name, "was changed, and a finer mesh now has the series' solution")

    def replace_arrays(self, old: h5py.Group, new: h5py.Group) -> None:
        """Give the group of a case that was solved again its new arrays, in place of those that it had."""
        for name in new.attrs.keys() - old.attrs.keys():
            old.attrs[name] = new.attrs[name]
        for name in sorted(new, key=lambda name: new[name].is_scale):  # a scale goes after those that it is attached to
            if has_link(old, name):
                self._make_way(old, name, new[name])
            new.id.links.move(name.encode(), old.id, name.encode())

    def _make_way(self, group: h5py.Group, name: str, successor: h5py.Dataset) -> None:
        is_alike = holds(group, name, h5py.Dataset) and (successor.ndim == 1 or group[name].shape == successor.shape)
        attributes = attributes_of(group[name]) if is_alike else None
        if attributes is None:
            self.move_aside(group, name, "was changed, and its case was solved again")
            return
        put_attributes(successor, attributes)
        if successor.is_scale and "REFERENCE_LIST" in group[name].attrs:
            self._pass_on_scale(group, group[name], successor)
        _delete(group, name)

    def _pass_on_scale(self, group: h5py.Group, scale: h5py.Dataset, successor: h5py.Dataset) -> None:
        """Attach a scale's successor to the user's datasets that were attached to the scale."""
        for dataset in (*_datasets_in(group), *self._datasets_elsewhere):
            for axis in dataset.dims if dataset and "DIMENSION_LIST" in dataset.attrs else ():
                with suppress(*FAILURES):  # detaching ends in an error if the scale also lists a deleted dataset
                    if scale in axis.values() and np.array_equal(scale, successor):
                        axis.attach_scale(successor)
                        axis.detach_scale(scale)
        if "REFERENCE_LIST" in scale.attrs:  # by a dataset that is somewhere else still, or that was deleted
            h5o.link(scale.id, self.keeper, f"scale {len(self.keeper)}".encode())

    @cached_property
    def _datasets_elsewhere(self) -> list[h5py.Dataset]:
        """The datasets outside /cases that have scales."""
        found = _datasets_in(self._file, skipped=[group_at(self._file, "cases")])
        return [dataset for dataset in found if "DIMENSION_LIST" in dataset.attrs]


def has_link(group: h5py.Group, name: str) -> bool:
    """Whether a group has a link of this name, even one that leads nowhere."""
    return bool(group.id.links.exists(name.encode()))


def is_untouched(cases: h5g.GroupID, case_id: bytes, own_names: Iterable[bytes], own_attributes: set[bytes]) -> bool:
    """A quick test that a case's group has nothing of the user's, and that nothing of the user's refers to it."""
    names = link_names(cases, case_id)
    if names is None or not set(names).issubset(own_names):
        return False
    group = h5g.open(cases, case_id)
    if h5o.get_info(group).rc > 1 or added_attributes(group) - own_attributes:
        return False
    attached = 0  # as the scales count them, less as the arrays do
    for name in names:
        if group.links.get_info(name).type != h5py.h5l.TYPE_HARD:
            return False
        member = h5o.open(group, name)
        if not isinstance(member, h5py.h5d.DatasetID) or h5o.get_info(member).rc > 1 or added_attributes(member):
            return False
        if h5a.exists(member, b"REFERENCE_LIST"):
            attached += h5a.open(member, b"REFERENCE_LIST").shape[0]
        elif h5a.exists(member, b"DIMENSION_LIST"):
            attached -= member.rank
        elif member.rank > 1:
            return False
    return attached == 0


def attributes_of(dataset: h5py.Dataset) -> Attributes | None:
    """The attributes that a user added to a dataset, or None if h5py cannot copy them."""
    with suppress(*FAILURES):
        names = (name.decode() for name in added_attributes(dataset.id))
        return {name: (dataset.attrs[name], dataset.attrs.get_id(name).dtype) for name in names}
    return None


def put_attributes(dataset: h5py.Dataset, attributes: Attributes) -> None:
    for name, (value, dtype) in attributes.items():
        dataset.attrs.create(name, value, dtype=dtype.base)


def added_attributes(member: Any) -> set[bytes]:
    names: list[bytes] = []
    h5a.iterate(member, names.append)
    return set(names) - _OF_SCALES


def _delete(group: h5py.Group, name: str) -> None:
    """Delete a dataset. If the user has a link of their own to it, it lives on there with its scales."""
    dataset = group[name]
    for axis in dataset.dims if h5o.get_info(dataset.id).rc == 1 and "DIMENSION_LIST" in dataset.attrs else ():
        with suppress(*FAILURES):  # the user may have deleted a scale
            for scale in axis.values():
                axis.detach_scale(scale)
    del group[name]


def _datasets_in(top: h5py.Group, skipped: Sequence[h5py.Group | None] = ()) -> Iterator[h5py.Dataset]:
    seen, waiting = {top, *skipped}, [top]
    while waiting:
        group = waiting.pop()
        for name in names_in(group):
            if holds(group, name, h5py.Dataset):
                yield group[name]
            elif (inner := group_at(group, name)) and inner not in seen:
                seen.add(inner)
                waiting.append(inner)
