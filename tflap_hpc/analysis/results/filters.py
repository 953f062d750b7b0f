"""Choosing rows by their values, however the numbers are spelled."""

import re
from collections.abc import Callable, Iterable
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ...errors import TflapError
from ...job.entry import canonical
from ...problems.formulas.expression import parse

_TOLERANCE = 1e-9  # numbers match if they agree to this relative error
_COMPARISON = r"(<=|>=|!=|==?|<|>)"
_NAME = r"[^<>=!\s,;&]+"
_END = r"[^<>=!,;&]+?"
_AND = r"(?:[,;&]|\sand\s)"


class Inapplicable(TflapError):
    """A filter that a table, a figure or an export cannot honour."""


class Filter(NamedTuple):
    column: str
    comparison: str
    wanted: Any


def parse_filters(text: str, resolve: Callable[[str], tuple[str, bool]]) -> list[Filter]:
    """Parse conditions like `beta=0.5,0.8`, `h<=1/32`, `0.5<beta<1.3` or `beta=0.5,lambda=0`.

    `resolve` gives a word's column, and whether that holds text.
    """
    text = text.translate(str.maketrans({"≤": "<=", "≥": ">=", "≠": "!="}))
    if between := re.fullmatch(rf"\s*({_END})\s*([<>]=?)\s*({_NAME})\s*([<>]=?)\s*({_END})(?:{_AND}(.+))?", text):
        low, first, word, second, high, rest = between.groups()
        sides = (first.translate(str.maketrans("<>", "><")), [low]), (second, [high])
        return [
            *(Filter(resolve(word)[0], *side) for side in sides),
            *(parse_filters(rest, resolve) if rest else ()),
        ]
    match = re.fullmatch(rf"\s*({_NAME})\s*{_COMPARISON}\s*(\S.*?)\s*", text, re.DOTALL)
    if not match:
        raise TflapError(f"cannot read the filter {text!r}; write it like beta=0.5, beta=0.5,0.8 or 'h<=1/32'")
    (name, is_text), rest, further = resolve(match[1]), match[3], []
    for split in re.finditer(rf"{_AND}\s*(?=(?:[-\d.][^<>=!,;&]*[<>]=?)?\s*({_NAME})\s*{_COMPARISON})", rest):
        try:
            resolve(split[1])
        except TflapError:
            if is_text:  # then it is part of a name
                continue
            raise
        rest, further = rest[: split.start()].strip(), parse_filters(rest[split.end() :], resolve)
        break
    if not is_text and name != "index" and (pair := _decimal_comma(rest)):
        fix = f"write {pair[1]}.{pair[2]} for a decimal, or '{pair[1]}, {pair[2]}' with a space for two values"
        raise TflapError(f"the filter {text!r} is ambiguous; {fix}")
    values = [value.strip() for value in rest.split(",")]
    return [Filter(name, match[2].replace("==", "="), [rest, *values] if is_text else values), *further]


def _decimal_comma(values: str) -> re.Match[str] | None:
    """Find two whole numbers that may be one decimal.

    They are not if there is a point elsewhere, or if three or more rise.
    """
    items = values.split(",")
    is_rising = all(item.isdecimal() for item in items) and all(int(a) < int(b) for a, b in pairwise(items))
    if "." in values or (is_rising and len(items) > 2):
        return None
    return re.search(r"(?:^|,)(\d+),(\d+)(?:$|,)", values)


def matches(column: np.ndarray, condition: Filter, beta: np.ndarray | None) -> np.ndarray:
    """The rows that meet the condition for any of its values, which may be formulas in each row's β."""
    name, comparison, wanted = condition
    found = np.zeros(len(column), dtype=bool)
    for value in wanted if isinstance(wanted, Iterable) and not isinstance(wanted, str) else [wanted]:
        if column.dtype == object:
            if comparison not in ("=", "!="):
                raise TflapError(f"{name} is text; compare it with = or !=")
            spelled = canonical(str(value))
            same = {text for text in set(column) if canonical(text) == spelled}
            found |= np.array([text in same for text in column], dtype=bool)
            continue
        variables = () if beta is None else ("beta",)
        number = parse(value, variables)(beta=beta) if isinstance(value, str) else float(value)
        single = isinstance(value, np.float32)
        close = np.isclose(column, number, rtol=2e-7 if single else _TOLERANCE, atol=0, equal_nan=True)
        if (is_same := column == number).any() and not single:  # then a value that is merely close is another one
            close = is_same if np.ndim(number) == 0 else close
        if "=" in comparison:
            found |= close
        if comparison[0] in "<>":
            found |= ~close & (column < number if comparison[0] == "<" else column > number)
    return ~found if comparison == "!=" else found
