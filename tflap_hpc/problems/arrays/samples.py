"""The options and the result that all readers of arrays share, and the limit on an array's size."""

import math
import re
from collections.abc import Container, Sequence
from typing import NamedTuple

import numpy as np

from ...errors import TflapError
from ...numerics.arrays import Array
from ...resources import free_for_one_process
from ...text import spell_bytes

MAX_VALUES = 2**28  # 16,384², which is 2 GiB
MAX_FILE_BYTES = 2**33  # the limit on text, and on the contents of a gzip file

_AXIS_NAMES = {
    "x": r"x[ct]?(?:[_ ].*|\d*|coord\w*)|n_?x|lon|long|longitude|easting",
    "y": r"y[ct]?(?:[_ ].*|\d*|coord\w*)|n_?y|lat|latitude|northing",
}
_AXIS_WORDS = {  # as one word of a longer name
    "x": r"x|lng|lon|long|longitude|longitud|east|easting|eastings|e|rechtswert|(?:point|coord|pos|utm)x",
    "y": r"y|lat|latitude|latitud|north|northing|northings|n|hochwert|(?:point|coord|pos|utm)y",
}
_BESIDE_U = r"inside|weights|modes|history|times|eigenvalues|mode_\d+|u_at_t_.*"  # the other arrays of an export
_NO_FIELD = r"(^|/)([xy]{1,2}|lon|lat|longitude|latitude)$|(bnds|bounds)$"


class FileKeys(NamedTuple):
    """The keys beside `file`. None leaves the matter to the file."""

    dataset: str = ""
    transpose: bool | None = None
    coordinates: bool = True
    layout: str = ""
    header: bool | None = None
    labels: bool | None = None
    decimal: str = ""
    dimension: int = 2  # of the problem that it is read for, and so no key


class Samples(NamedTuple):
    """An array values[i, j] as its file has it, with NaN where a value is missing."""

    values: np.ndarray
    coordinates: tuple[Array | None, ...] = (None, None)  # along each of its axes
    first_axis: str = ""  # x or y, if the file says
    remarks: tuple[str, ...] = ()  # what was picked, skipped or converted
    unknown_axes: str = ""  # the names of its axes, if they do not tell x from y
    are_guessed: bool = False  # the coordinates were inferred from nothing but an empty first cell
    is_table: bool = False  # it had a row for each point
    warnings: tuple[str, ...] = ()  # about labels and attributes that were not used, or may be wrong


def axis_of(name: str) -> str:
    """The axis, x or y, that a name like `lon` or `Y [m]` stands for, or else nothing."""
    bare = re.sub(r"\s*[\[(].*", "", name.strip().lower())
    return next((axis for axis, pattern in _AXIS_NAMES.items() if re.fullmatch(pattern, bare)), "")


def axes_of(names: Sequence[str]) -> list[str]:
    """The axis of each column. If plain names leave x or y unknown, those like `POINT_X` count too."""
    plain = list(map(axis_of, names))
    if {"x", "y"} <= set(plain):
        return plain
    loose = [axis or axis_within(name) for axis, name in zip(plain, names, strict=True)]
    return loose if {"x", "y"} <= set(loose) else plain


def axis_within(name: str) -> str:
    words = re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", re.sub(r"[\[(].*", "", name)).lower())
    found = [axis for axis, pattern in _AXIS_WORDS.items() if any(re.fullmatch(pattern, word) for word in words)]
    return found[0] if len(found) == 1 else ""


def first_axis_of(first: str, second: str) -> str:
    """The axis that runs down the rows, from what each of the two is known to be."""
    return "" if first == second else first or {"x": "y", "y": "x"}[second]


def check_size(shape: Sequence[int], item_bytes: int) -> None:
    """Refuse an array that is too large, before it is read. It will be held both as stored and as doubles."""
    count, size = math.prod(shape), " × ".join(f"{n:,}" for n in shape)
    if count > MAX_VALUES:
        raise TflapError(f"its {size} values are more than the limit of {MAX_VALUES:,}; thin it to the finest mesh")
    needed = count * (8 + item_bytes)
    if needed > 2**24 and needed > (free := free_for_one_process()):
        fix = "thin it to the finest mesh, or use more memory"
        raise TflapError(
            f"reading its {size} values takes {spell_bytes(needed)}, and {spell_bytes(free)} is free; {fix}"
        )


def has_axes(shape: Sequence[int], count: int) -> bool:
    """Whether a shape has so many axes, apart from those of length 1."""
    return sum(n != 1 for n in shape) == count and 0 not in shape


def least_shape(dimension: int) -> str:
    return "2 by 2 or more" if dimension == 2 else "2 or more in one row or column"


def likely_fields(names: list[str]) -> list[str]:
    """The arrays that may be meant: all of them, or only u if they are those of an export."""
    is_exported = "u" in names and all(name == "u" or re.fullmatch(_BESIDE_U, name) for name in names)
    return ["u"] if is_exported else names


def choose(shapes: dict[str, tuple[int, ...]], options: FileKeys, serving: Container[str] = ()) -> str:
    """The name of a file's one numeric array that has the problem's dimension, or of the one that is asked for.

    Those that are `serving` are the coordinates or the bounds of others.
    """
    wanted, kind = options.dataset, f"{options.dimension}-D array"
    suited = [name for name, shape in shapes.items() if has_axes(shape, options.dimension)]
    fields = [name for name in suited if name not in serving and not re.search(_NO_FIELD, name.lower())] or suited
    fields = likely_fields(fields)
    if wanted.strip("/") in suited or (not wanted and len(fields) == 1):
        return wanted.strip("/") or fields[0]
    names = suited or list(shapes)
    listed = ", ".join(f"{name} ({' × '.join(map(str, shapes[name]))})" for name in names[:12])
    if len(names) > 12:
        listed += ", ..."
    if not suited:
        raise TflapError(f"it has no {kind} of real numbers{listed and ', only ' + listed}; save one")
    cause = f"it has no {kind} named {wanted!r}" if wanted else f"it has several {kind}s"
    raise TflapError(f"{cause}; set `dataset` to one of: {listed}")
