"""Values that rank 0 holds and passes on between other ranks, without paying for what is in them."""

import pickle
import zlib
from typing import Generic, TypeVar

T = TypeVar("T")


class Packed(Generic[T]):
    """A compressed pickle of a value. It lives only in memory and in messages, and never in a file."""

    __slots__ = ("_data",)

    def __init__(self, value: T) -> None:
        self._data = zlib.compress(pickle.dumps(value, pickle.HIGHEST_PROTOCOL), 1)

    def opened(self) -> T:
        value: T = pickle.loads(zlib.decompress(self._data))
        return value
