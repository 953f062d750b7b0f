"""The copying of arrays into the draft of a merge, from many ranks at once.

A client of NFS may write back a whole page when one byte of it changed, so no two ranks may write to
the same page. A rank therefore writes only the pages that lie wholly inside its array. The ragged ends,
and all of a small array, go back to rank 0, which also owns the HDF5 metadata around them.
"""

import errno
import math
import os
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...files.lookup import is_gone, refresh

_READ = 2**19  # bytes that are checked at a time, while they are in the processor's cache
_WRITE = 2**23  # the disk is told to start after so many bytes, so that the final sync finds little to do


class DamagedPart(Exception):
    pass


class Extent(NamedTuple):
    """An array as it lies in a part."""

    path: Path
    start: int
    dtype: str
    shape: tuple[int, ...]
    seed: int  # the CRC-32 of the header before it
    checksum: int  # the CRC-32 of that header and the array together

    @property
    def nbytes(self) -> int:
        return math.prod(self.shape) * int(self.dtype[2:])

    def load(self, descriptor: int) -> np.ndarray:
        """Read the array from its open part, and check it."""
        array = np.empty(self.shape, self.dtype)
        view, checksum = array.data.cast("B"), self.seed
        for done in range(0, len(view), _READ):
            piece = view[done : done + _READ]
            if read_into(descriptor, piece, self.start + done) < len(piece):
                raise DamagedPart("it ends inside an array")
            checksum = zlib.crc32(piece, checksum)
        if checksum != self.checksum:
            raise DamagedPart("an array has the wrong checksum")
        return array


def read_into(descriptor: int, view: memoryview, position: int) -> int:
    """Fill `view`, unless the file ends first, and return the count."""
    done = 0
    while done < len(view) and (count := os.preadv(descriptor, [view[done:]], position + done)):
        done += count
    return done


def write_at(descriptor: int, data: bytes | memoryview, position: int) -> None:
    done = os.pwrite(descriptor, data, position)
    while done < len(data):  # Linux moves at most 2 GB a call
        done += os.pwrite(descriptor, memoryview(data)[done:], position + done)


def forget(descriptor: int, start: int = 0, length: int = 0) -> None:
    """Start writing a range, by default the whole file, and drop from the page cache what is already written."""
    if hasattr(os, "posix_fadvise"):
        os.posix_fadvise(descriptor, start, length, os.POSIX_FADV_DONTNEED)


def open_afresh(path: Path, flags: int) -> int:
    """Open a file that another node has just made."""
    try:
        return os.open(path, flags)
    except OSError as error:
        if not is_gone(error):
            raise
    refresh(path)
    return os.open(path, flags)


class Filler:
    """One rank's handle on the draft."""

    def __init__(self, descriptor: int, page: int) -> None:
        self._descriptor, self._page = descriptor, page
        self.has_written = False
        self.ends: list[tuple[int, bytes]] = []  # for rank 0 to write: position and bytes

    def put(self, array: np.ndarray, position: int) -> None:
        view = array.data.cast("B")
        first = -position % self._page
        last = len(view) - (position + len(view)) % self._page
        if first >= last:
            self.ends.append((position, bytes(view)))
            return
        self.ends += [(position, bytes(view[:first])), (position + last, bytes(view[last:]))]
        self.has_written = True
        for done in range(first, last, _WRITE):
            piece = view[done : min(last, done + _WRITE)]
            write_at(self._descriptor, piece, position + done)
            forget(self._descriptor, position + done, len(piece))

    def copy(self, source: int, start: int, stop: int) -> None:
        """Copy a range of the old file to the same place.

        The file system may share the blocks, or copy on the server.
        """
        self.has_written = True
        while start < stop:
            wanted, count = min(_WRITE, stop - start), 0
            with suppress(AttributeError, OSError):  # a real fault shows again below
                count = os.copy_file_range(source, self._descriptor, wanted, start, start)
            if not count:
                data = os.pread(source, wanted, start)
                write_at(self._descriptor, data, start)
                count = len(data)
            if not count:
                raise OSError(errno.EIO, "the old file ended early")
            forget(self._descriptor, start, count)
            start += count


@contextmanager
def filling(draft: Path, page: int) -> Iterator[Filler]:
    """Open the draft for one rank. What is written within the block is on the disk after it."""
    descriptor = open_afresh(draft, os.O_WRONLY)
    try:
        filler = Filler(descriptor, page)
        yield filler
        if filler.has_written:
            os.fsync(descriptor)
    finally:
        os.close(descriptor)
