"""The size of a suite: its real one, or with `--quick` one that only shows that it still runs."""

import os
from collections.abc import Sequence
from typing import TypeVar

T = TypeVar("T")

QUICK = "TFLAP_QUICK_BENCHMARKS"  # in the environment, so that the processes of a suite see it too


def sized(real: T, quick: T) -> T:
    return quick if os.environ.get(QUICK) else real


def cells(count: int) -> int:
    """In a unit of length."""
    return sized(count, max(4, count // 32))


def width(count: int) -> str:
    return f"1/{cells(count)}"


def few(items: Sequence[T], count: int = 1) -> Sequence[T]:
    return sized(items, items[:count])
