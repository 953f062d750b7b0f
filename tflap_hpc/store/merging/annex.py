"""An annex is a range of the draft in which one rank lays out the groups of its cases.

HDF5 has one writer, and making a group costs ten times as much as linking to one. An HDF5 object holds the addresses
of other objects, so a rank makes its groups at their final addresses: in a file in memory that begins with an unwritten
dataset as long as everything before the annex. Rank 0 writes those bytes into the draft, and links to the groups.

HDF5 does not promise to put nothing before the annex, so that is checked each time.
"""

from collections.abc import Sequence
from typing import NamedTuple

import h5py
import numpy as np
from h5py import h5d, h5g, h5o

from .datasets import shrink_cache, space_of, type_of, unwritten
from .groups import NewGroup, Positions, make_groups
from .streams import Image

_SPARE = 2**13  # bytes of an annex that are set aside for what its groups share
_SPARE_PAGES = 2  # in a paged file, the next annex may lose so many more to the rounding of its start and its end


class Annex(NamedTuple):
    start: int
    size: int
    userblock: int  # the size of the draft's user block, after which addresses begin
    page_size: int | None  # set if the draft was repacked with paged space


class Built(NamedTuple):
    """The groups of an annex."""

    case_ids: list[str]
    holder: int  # the address of a group that links to them all
    metadata: list[tuple[int, bytes]]  # all of the annex but the arrays, by position


class AnnexTooSmall(Exception):
    """The groups did not fit."""

    def __init__(self, needed: int) -> None:
        self.needed = needed


class OutsideTheAnnex(Exception):
    """HDF5 put something before the annex, so the groups cannot be moved to the draft."""


def likely_size(new_groups: Sequence[NewGroup]) -> int:
    return _SPARE + sum(new_group.likely_bytes() for new_group in new_groups) if new_groups else 0


def set_aside(parent: h5g.GroupID, size: int) -> int:
    """The position of so many bytes that HDF5 will give to nothing else while `parent` exists."""
    name = str(len(parent)).encode()
    return h5d.create(parent, name, type_of(np.uint8), space_of((size,)), dcpl=unwritten()).get_offset()


def build(annex: Annex, new_groups: Sequence[NewGroup]) -> tuple[Built, Positions]:
    image, versions = Image(), ("v108", "latest")
    paging = {"fs_strategy": "page", "fs_page_size": annex.page_size} if annex.page_size else {}
    with h5py.File(image, "w", libver=versions, userblock_size=annex.userblock, **paging) as file:
        set_aside(file["/"].id, annex.start)
        # The superblock lies before the root. It holds the file's length and, in a paged file, the time of day.
        outside = annex.userblock + h5o.get_info(file["/"].id).addr, annex.start
    before = image.contents(*outside)
    # Opened again, the file knows of no free space before its end.
    with h5py.File(image, "r+", libver=versions) as file:
        shrink_cache(file)
        holder, positions = make_groups(file, new_groups)
        address = h5o.get_info(holder).addr
    arrays = [
        (positions[new_group.row["case_id"]][name], extent.nbytes)
        for new_group in new_groups
        for name, extent in new_group.arrays.items()
    ]
    if image.contents(*outside) != before or any(size and position < annex.start for position, size in arrays):
        raise OutsideTheAnnex
    if (needed := image.size() - annex.start) > annex.size:
        raise AnnexTooSmall(needed + _SPARE + _SPARE_PAGES * (annex.page_size or 0))
    metadata = []
    image.seek(annex.start)
    for position, size in [*sorted(array for array in arrays if array[1]), (image.size(), 0)]:
        metadata.append((image.tell(), image.read(position - image.tell())))
        image.seek(position + size)
    return Built(list(positions), address, metadata), positions
