"""Numbers as a job lists them: a value, a list or a range."""

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise

from .entry import Entry, tidy


@dataclass(frozen=True)
class _Range:
    start: Fraction
    stop: Fraction
    step: Fraction
    count: int
    logarithmic: bool

    def __iter__(self) -> Iterator[float]:
        for index in range(self.count):
            if self.logarithmic:
                growth = (float(self.stop) / float(self.start)) ** (index / max(1, self.count - 1))
                yield float(f"{float(self.start) * growth:.14g}")
            else:
                yield tidy(float(self.start + index * self.step))


class Listing:
    """The values of one key, which can be counted before any range among them is expanded."""

    def __init__(self, entry: Entry) -> None:
        self.items = entry.items()
        if not self.items:
            raise entry.error("the list is empty; give at least one value")
        for left, right in pairwise(self.items):
            _refuse_decimal_comma(entry, left, right)
        self._ranges = {item.key: _range(item) for item in self.items if item.is_mapping}
        self.count = len(self.items) + sum(span.count - 1 for span in self._ranges.values())

    def values(self, item: Entry) -> Iterator[float]:
        return iter(self._ranges[item.key] if item.is_mapping else [item.number()])

    def numbers(self) -> Iterator[tuple[float, Entry]]:
        return ((value, item) for item in self.items for value in self.values(item))

    def checked(self, check: Callable[[float], object]) -> list[float]:
        values = []
        for value, item in self.numbers():
            with item.blamed():
                check(value)
            values.append(value)
        return values


def _refuse_decimal_comma(entry: Entry, left: Entry, right: Entry) -> None:
    a, b = left.node.value, right.node.value
    if not (right.node.glued and isinstance(a, str) and isinstance(b, str)):
        return
    ends_whole = re.search(r"(?<![\w.])(?<![eE][-+])\d+$", a) and not re.search(r"(/|\^|\*\*)-?\d+$", a)
    if ends_whole and re.match(r"\d+(?![\d.])", b):
        raise entry.error(f"'{a},{b}' is ambiguous; write {a}.{b} for one number, or '{a}, {b}' with a space for two")


def _range(entry: Entry) -> _Range:
    keys = entry.mapping(("start", "stop", "num", "step", "scale"), required=("start", "stop"))
    start, stop = (Fraction(repr(keys[key].number())) for key in ("start", "stop"))
    logarithmic = "scale" in keys and keys["scale"].choice(("linear", "log")) == "log"
    if ("num" in keys) == ("step" in keys):
        raise entry.error("give either num or step, like {start: 0.2, stop: 1.8, num: 9}")
    if logarithmic and ("step" in keys or start <= 0 or stop <= 0):
        raise entry.error("`scale: log` needs num, and a positive start and stop")
    if "num" in keys:
        count = keys["num"].integer()
        return _Range(start, stop, (stop - start) / max(1, count - 1), count, logarithmic)
    step = Fraction(repr(keys["step"].number()))
    if step == 0 or (stop - start) / step < 0:
        raise keys["step"].error("never gets from start to stop; change its size or sign")
    steps = (stop - start) / step
    if round(steps) and abs(steps - round(steps)) < 1e-9:  # a step like 1/3 lands on stop exactly
        return _Range(start, stop, (stop - start) / round(steps), round(steps) + 1, False)
    return _Range(start, stop, step, math.floor(steps) + 1, False)
