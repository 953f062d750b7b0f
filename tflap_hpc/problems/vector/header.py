"""The lines above the vertices of a text file, and which of its columns are x and y."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from ...errors import TflapError
from ..arrays.cells import Line, looks_numeric
from ..arrays.samples import axes_of, axis_of

_GEOGRAPHIC = re.compile(r"lon|lng|lat", re.I)
_COPY_NUMBER = re.compile(r"[._ ]*\d+$")  # as in x2, or in X.1 from pandas and R
_UNCERTAINTY = re.compile(r"err|sd|std|sigma|acc|prec", re.I)


class Header(NamedTuple):
    number: int = 0  # the number of its line
    names: tuple[str, ...] = ("x", "y")
    pairs: tuple[tuple[int, int], ...] = ((0, 1),)  # the columns of x and y; rings may stand side by side

    @property
    def is_in_degrees(self) -> bool:
        return all(_GEOGRAPHIC.search(self.names[column]) for column in self.pairs[0])


def header_of(lines: Sequence[Line]) -> Header | None:
    """The last line above the numbers that names x and y. It may be a comment."""
    candidates: list[tuple[int, list[str]]] = []
    for line in lines:
        count = sum(map(looks_numeric, line.cells))
        if count >= 2 and (candidates or count == len(line.cells)):
            break
        names = _with_their_units(line.cells or re.split(r"[,;\s]+", line.comment.strip()))
        if {"x", "y"} <= set(axes_of(names)):
            candidates.append((line.number, names))
    else:
        return None
    fitting = [each for each in candidates if len(each[1]) == len(line.cells)]
    plain = [each for each in candidates if {"x", "y"} <= set(map(axis_of, each[1])) or len(line.cells) > 2]
    if not (fitting or plain):  # a title, with words like north and east
        return None
    number, names = (fitting or plain)[-1]
    if len(line.cells) == len(names) + 1 and _are_numbered([each for each in lines if each.number >= line.number]):
        names = ["", *names]  # R gives the rows' names no heading
    return named(number, names)


def named(number: int, names: Sequence[str]) -> Header:
    axes = axes_of(names)
    xs, ys = ([column for column, axis in enumerate(axes) if axis == wanted] for wanted in "xy")
    pairs = [(xs[0], ys[0])]
    for place, column in enumerate(xs[1:], 1):
        if _stem(names[column]) == _stem(names[xs[0]]) and len(xs) == len(ys):
            pairs.append((column, ys[place]))
        elif not _is_of_the_same_points(names[column], names[xs[0]]):
            raise TflapError(
                f"its columns {xs[0] + 1} and {column + 1}, {names[xs[0]]!r} and {names[column]!r}, could both be x; "
                "rename the one that is not, or call every pair x and y if they are rings side by side"
            )
    return Header(number, tuple(names), tuple(pairs))


def doubt_of_names(line: Line) -> tuple[str, ...]:
    """A warning if the line just above two columns has words that do not say which is x."""
    if len(line.cells) != 2 or all(re.fullmatch(rf"\D+{k}", name.strip()) for k, name in enumerate(line.cells, 1)):
        return ()
    first, second = (cell.strip()[:30] for cell in line.cells)
    fault = f"{first!r} and {second!r} on line {line.number} do not say which is x"
    return (f"{fault}, so the first is; name them x and y",)


def _with_their_units(cells: list[str]) -> list[str]:
    """Join each unit to its name again, since blanks part `x [m]` in two."""
    names: list[str] = []
    for cell in map(str.strip, cells):
        if names and re.fullmatch(r"\[.*\]|\(.*\)", cell):
            names[-1] += " " + cell
        else:
            names.append(cell)
    return names


def _are_numbered(lines: Sequence[Line]) -> bool:
    firsts = [line.cells[0].strip() for line in lines if line.cells]
    return firsts == [str(number) for number in range(1, len(firsts) + 1)]


def _stem(name: str) -> str:
    return _COPY_NUMBER.sub("", name.strip().lower())


def _is_of_the_same_points(name: str, first: str) -> bool:
    """Whether a column describes the same points as the first, as lon or x_err does beside x."""
    kinds = [re.findall(r"lon|lng|east", each.lower())[:1] for each in (name, first)]
    return kinds[0] != kinds[1] or bool(_UNCERTAINTY.search(name))
