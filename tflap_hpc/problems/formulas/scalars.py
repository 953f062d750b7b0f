"""Single values, as a job file or a program gives them. Both go through these checks.

A reader takes the value and raises a TflapError that does not name it. `named` and a job's `Entry` add the name.
"""

import math
import os
from collections.abc import Callable, Collection, Iterable
from contextlib import suppress
from typing import Any, TypeVar

import numpy as np

from ...errors import TflapError, suggest
from ...numerics.arrays import Array, as_floats
from .expression import parse

Value = TypeVar("Value")


def named(name: str, read: Callable[[Any], Value], value: Any) -> Value:
    """The value of a program's argument, with that argument's name in any error."""
    try:
        return read(value)
    except TflapError as error:
        raise TflapError(f"{name}: {error}") from None


def number(value: Any, **known: float) -> float:
    """Read one number, or text like "1e-8" or "1/64", which may be a formula in the known variables."""
    if isinstance(value, str):
        return float(parse(value, tuple(known))(**known))
    if not isinstance(value, bool | np.bool_ | bytes | complex):
        with suppress(TypeError, ValueError, OverflowError):
            return float(value.item() if isinstance(value, np.ndarray) else value)
    raise TflapError(f'{_shown(value)} is not a number; give one value, like 0.5 or "1/64"')


def numbers(values: Any) -> Array:
    """Read numbers from lists of any depth or from an array, with NaN where one is masked."""
    with suppress(TypeError, ValueError):
        given = np.ma.asarray(values)
        if given.dtype.kind in "iuf":
            return as_floats(given)
        return np.reshape([number(each) for each in given.ravel().tolist()], given.shape)
    raise TflapError(f"the values {_shown(values)} are not numbers, in lists of one length")


def count(value: Any, least: int = 1) -> int:
    found = number(value)
    if not (least <= found <= 1e15 and found == math.floor(found)):
        raise TflapError(f"expected a whole number of at least {least}, not {found:.15g}")
    return int(found)


def flag(value: Any) -> bool:
    """Read True or False. 1, 0 and None stand for those, but text does not, since any text would count as true."""
    if value is None or (isinstance(value, int | np.integer | np.bool_) and value in (0, 1)):
        return bool(value)
    raise TflapError(f"{_shown(value)} is neither True nor False; give one of those")


def text(value: Any) -> str:
    if not isinstance(value, str):
        raise TflapError(f"{_shown(value)} is not text; give a string")
    return value


def choice(value: Any, known: Collection[str]) -> str:
    if text(value) not in known:
        raise TflapError(f"unknown value {_shown(value)}; {suggest(value, known)}")
    return str(value)


def path(value: Any) -> str | os.PathLike[str]:
    if not isinstance(value, str | os.PathLike):
        raise TflapError(f"{_shown(value)} is not a path; give a string or a Path")
    return value


def texts(values: Any) -> tuple[str, ...]:
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise TflapError(f"{_shown(values)} is not a list; put it in square brackets")
    return tuple(map(text, values))


def _shown(value: Any) -> str:
    return " ".join(repr(value).split())[:60]
