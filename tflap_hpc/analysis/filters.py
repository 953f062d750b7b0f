"""Choosing rows by their values, however the numbers are spelled."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from ..errors import TflapError, suggest
from ..job.fields import canonical
from ..problems.expression import parse
from ..store.schema import COLUMNS, Table

_TOLERANCE = 1e-9  # relative


def column_name(word: str) -> str:
    name = canonical(word).rstrip("_")
    if name not in COLUMNS:
        raise TflapError(f"there is no column {word!r}; {suggest(name, COLUMNS)}")
    return name


def parse_condition(text: str) -> tuple[str, str, list[str]]:
    """`beta=0.5,0.8` or `h<=1/32` as column, comparison and values."""
    match = re.fullmatch(r"\s*([^<>=!\s]+)\s*(<=|>=|!=|==?|<|>)\s*(\S.*?)\s*", text, re.DOTALL)
    if not match:
        raise TflapError(f"cannot read the filter {text!r}; write it like beta=0.5, beta=0.5,0.8 or 'h<=1/32'")
    name = column_name(match[1])
    if COLUMNS[name] is float and re.search(r"(^|,)\d+,\d+($|,)", match[3]):
        raise TflapError(f"the filter {text!r} is ambiguous; write 0.5 for a decimal, or 0.0,5.0 for two values")
    values = [value.strip() for value in match[3].split(",")]
    return name, match[2].replace("==", "="), [match[3], *values] if COLUMNS[name] is str else values


def matches(table: Table, name: str, comparison: str, wanted: Any) -> np.ndarray:
    """Rows whose column compares so with any of the wanted values. One without the column matches nothing."""
    found = np.zeros(len(table["case_id"]), dtype=bool)
    if name not in table:
        return found
    column = table[name]
    for value in wanted if isinstance(wanted, Iterable) and not isinstance(wanted, str) else [wanted]:
        if COLUMNS[name] is str:
            if comparison not in ("=", "!="):
                raise TflapError(f"{name} is text; compare it with = or !=")
            spelled = canonical(str(value))
            same = {text for text in set(column) if canonical(text) == spelled}
            found |= np.array([text in same for text in column], dtype=bool)
            continue
        number = parse(value, ("beta",))(beta=table["beta"]) if isinstance(value, str) else float(value)
        single = isinstance(value, np.float32)
        close = np.isclose(column, number, rtol=2e-7 if single else _TOLERANCE, atol=0, equal_nan=True)
        if "=" in comparison:
            found |= close
        if comparison[0] in "<>":
            found |= ~close & (column < number if comparison[0] == "<" else column > number)
    return ~found if comparison == "!=" else found
