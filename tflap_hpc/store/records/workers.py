"""The one thing that the store needs of the ranks, which is a way to spread calls over them."""

from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from typing import Protocol, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

_BUNDLES_A_RANK = 4


class Workers(Protocol):
    size: int

    def map(self, function: Callable[[Item], Result], items: Iterable[Item]) -> Generator[Result, None, None]:
        """Yield the results in any order, taking items as needed. Once it raises or is closed, every call has ended."""


class Alone:
    size = 1

    def map(self, function: Callable[[Item], Result], items: Iterable[Item]) -> Generator[Result, None, None]:
        yield from map(function, items)


ALONE = Alone()


def bundles(items: Sequence[Item], weights: Sequence[float], ranks: int, most: float) -> Iterator[list[Item]]:
    """Cut the items into runs that weigh up to about `most`, and are few enough to be worth a message each."""
    return runs(items, weights, most if ranks == 1 else min(most, sum(weights) / (_BUNDLES_A_RANK * ranks)))


def runs(items: Sequence[Item], weights: Sequence[float], limit: float) -> Iterator[list[Item]]:
    bundle: list[Item] = []
    load = 0.0
    for item, weight in zip(items, weights, strict=True):
        if bundle and load + weight > limit:
            yield bundle
            bundle, load = [], 0.0
        bundle.append(item)
        load += weight
    if bundle:
        yield bundle
