"""The file objects that HDF5 writes to during a merge: the draft on rank 0, and an image in memory on the others."""

import io
import os
from abc import abstractmethod
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from ..parts.extents import read_into, write_at

_BLOCK = 4096


class _Stream(io.RawIOBase):
    position = 0

    @abstractmethod
    def size(self) -> int: ...

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self.position = offset + (self.size() if whence == os.SEEK_END else whence * self.position)
        return self.position

    def tell(self) -> int:
        return self.position


class DraftStream(_Stream):
    """The draft's file. It holds back a failed write, after which HDF5 could not close the file and might crash."""

    def __init__(self, descriptor: int) -> None:
        self.descriptor = descriptor
        self._failure: OSError | None = None

    def size(self) -> int:
        return os.fstat(self.descriptor).st_size

    def readinto(self, buffer: Any) -> int:
        view = memoryview(buffer).cast("B")
        done = read_into(self.descriptor, view, self.position)
        view[done:] = bytes(len(view) - done)
        self.position += len(view)
        return len(view)

    def write(self, buffer: Any) -> int:
        view = memoryview(buffer).cast("B")
        try:
            write_at(self.descriptor, view, self.position)
        except OSError as error:
            self._failure = self._failure or error
        self.position += len(view)
        return len(view)

    def truncate(self, size: int | None = None) -> int:
        size = self.position if size is None else size
        try:
            os.ftruncate(self.descriptor, size)
        except OSError as error:
            self._failure = self._failure or error
        return size

    def check(self) -> None:
        if self._failure:
            raise self._failure


class Image(_Stream):
    """A file in memory, of which only the blocks that were written take room."""

    def __init__(self) -> None:
        self._blocks: dict[int, bytearray] = defaultdict(lambda: bytearray(_BLOCK))
        self._size = 0

    def size(self) -> int:
        return self._size

    def readinto(self, buffer: Any) -> int:
        view = memoryview(buffer).cast("B")
        for own, given in self._pieces(view):
            given[:] = own
        return len(view)

    def write(self, buffer: Any) -> int:
        view = memoryview(buffer).cast("B")
        for own, given in self._pieces(view):
            own[:] = given
        self._size = max(self._size, self.position)
        return len(view)

    def truncate(self, size: int | None = None) -> int:
        self._size = self.position if size is None else size
        return self._size

    def contents(self, start: int, stop: int) -> dict[int, bytes]:
        """The contents of a range, by block. Blocks that are all zeros are left out."""
        cut = {
            number: bytes(block[max(0, start - number * _BLOCK) : max(0, stop - number * _BLOCK)])
            for number, block in self._blocks.items()
        }
        return {number: data for number, data in cut.items() if data.strip(b"\0")}

    def _pieces(self, view: memoryview) -> Iterator[tuple[memoryview, memoryview]]:
        """Yield matching pieces of the blocks and of the view, and move the position on."""
        while view:
            number, start = divmod(self.position, _BLOCK)
            count = min(len(view), _BLOCK - start)
            yield memoryview(self._blocks[number])[start : start + count], view[:count]
            view, self.position = view[count:], self.position + count
