"""The objects that a user's HDF5 references point to.

A reference is only an address. If a merge freed the object there, HDF5 would give that address to another, and the
reference would point to that one in silence. So such an object is held during a merge, and moved aside if it was
replaced or dropped.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import PurePosixPath
from typing import Any

import h5py
import numpy as np
from h5py import h5a, h5o, h5r, h5t

from .additions import FAILURES, Additions, added_attributes

_MARK = "has_references"  # an attribute of the file, so that later merges search it though it was not edited again


@contextmanager
def keeping_referenced(file: h5py.File, additions: Additions, may_be_edited: bool) -> Iterator[None]:
    targets = _targets(file) if may_be_edited or _MARK in file.attrs else {}
    links = {path: f"referenced {number}".encode() for number, path in enumerate(targets)}
    for path, target in targets.items():
        h5o.link(target, additions.keeper, links[path])
    yield
    for path, target in targets.items():
        if h5o.get_info(target).rc == 1:  # only the link that holds it is left
            why = "is the target of a reference, and was replaced or dropped"
            additions.put_aside(additions.keeper, links[path], PurePosixPath("/", path), why)
        else:
            additions.keeper.unlink(links[path])
    if targets:
        file.attrs[_MARK] = 1


def _targets(file: h5py.File) -> dict[str, Any]:
    """The id of each object that something of the user's refers to, by its path."""
    paths: dict[int, bytes] = {}
    h5o.visit(file.id, lambda name, info: paths.__setitem__(info.addr, name), info=True)
    targets = {}
    for name in (b".", *paths.values()):
        for reference in _held_by(file, name):
            with suppress(*FAILURES):  # it is null, or its target was gone already
                target = h5r.dereference(reference, file.id)
                targets[paths[h5o.get_info(target).addr].decode()] = target
    return targets


def _held_by(file: h5py.File, name: bytes) -> Iterator[h5py.Reference]:
    """The references in an object's attributes, and in its values."""
    member = h5o.open(file.id, name)
    with suppress(*FAILURES):
        for key in added_attributes(member):
            if h5a.open(member, key).get_type().detect_class(h5t.REFERENCE):
                yield from _references_in(file[name].attrs[key])
        if isinstance(member, h5py.h5d.DatasetID) and member.get_type().detect_class(h5t.REFERENCE):
            yield from _references_in(file[name][()])


def _references_in(value: Any) -> Iterator[h5py.Reference]:
    """Yield the references in a value, at any depth of arrays and compound types."""
    if isinstance(value, h5py.Reference):
        yield value
    elif isinstance(value, np.ndarray | np.void | tuple | list):
        for item in value if isinstance(value, tuple | list) else np.ravel(value).tolist():
            yield from _references_in(item)
