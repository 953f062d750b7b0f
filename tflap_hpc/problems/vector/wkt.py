"""Well-known text, alone or in a column of a table. Its brackets are checked before shapely reads it."""

import csv
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...errors import TflapError
from .drawing import MOST_LEVELS, Drawing
from .geometries import of_geometries

# What each type is if all its sides are straight.
_STRAIGHT = {
    **dict.fromkeys(("CURVEPOLYGON", "TRIANGLE"), "POLYGON"),
    **dict.fromkeys(("MULTISURFACE", "POLYHEDRALSURFACE", "TIN"), "MULTIPOLYGON"),
    "MULTICURVE": "MULTILINESTRING",
    "COMPOUNDCURVE": "LINESTRING",
}
_COLLECTION = "GEOMETRYCOLLECTION"
_TYPES = "|".join([*_STRAIGHT, _COLLECTION, "(?:MULTI)?(?:POLYGON|LINESTRING|POINT)", "LINEARRING", "CIRCULARSTRING"])
_TAG = rf"\b(?P<type>{_TYPES})\s*(?P<axes>ZM|Z|M)?\s*"
_START = re.compile(
    rf"(?:SRID=(?P<srid>\d+)\s*;\s*)?{_TAG}(?:(?=\(\s*(?:[-+.\d(]|{_TYPES}|EMPTY))|(?P<empty>EMPTY))", re.I
)
_BRACKET = re.compile(rf"(?:{_TAG})?\(|\)", re.I)
_COORDINATES = r"\(\s*[-+.\d][-+.\de]*\s+[-+.\d]"
_SHAPE = re.compile(rf"\b(?!(?:MULTI)?POINT)(?:{_TYPES})\s*[ZM]{{0,2}}\s*[(\s]{{0,99}}{_COORDINATES}", re.I)
_COMMENT = re.compile(r"^[ \t]*(?:#|%|//|--).*", re.M)
_PLACE = "\x01"  # stands for a geometry among the rest of the text
_EXAMPLE = "write it like POLYGON ((0 0, 1 0, 0 1, 0 0))"


def is_wkt(text: str) -> bool:
    text = _COMMENT.sub("", text).lstrip()
    return bool(_START.match(text) or _SHAPE.search(text))


def read_wkt(text: str) -> Drawing:
    text, geometries, systems, rest, position = _COMMENT.sub("", text), [], set(), [], 0
    while start := _START.search(text, position):
        plain, end = ("POLYGON EMPTY", start.end()) if start["empty"] else _straightened(text, start.start("type"))
        geometries.append(_parsed(plain))
        systems |= {f"EPSG:{start['srid']}"} if int(start["srid"] or 0) else set()
        rest += [text[position : start.start()], _PLACE, "\n" * text.count("\n", start.start(), end)]
        position = end
    _check_the_rest("".join([*rest, text[position:]]))
    if len(systems) > 1:
        raise TflapError(f"its geometries declare different systems, {' and '.join(sorted(systems))}; use one for all")
    return Drawing(of_geometries(geometries), min(systems, default=""))


def _straightened(text: str, position: int) -> tuple[str, int]:
    """The geometry that begins there, in the types without curves, and where it ends."""
    pieces: list[str] = []
    around: list[str] = []  # the type of each bracket that is open
    for bracket in _BRACKET.finditer(text, position):
        pieces.append(text[position : bracket.start()])
        position, kind = bracket.end(), (bracket["type"] or "").upper()
        if bracket[0] == ")":
            around.pop()
            pieces.append("" if around[-1:] == ["COMPOUNDCURVE"] else ")")
            if not around:
                return "".join(pieces), position
            continue
        if kind == "CIRCULARSTRING":
            raise TflapError(f"line {_line(text, position)} has a circular arc; save it with straight sides")
        if len(around) == MOST_LEVELS:
            raise TflapError(f"it is nested more deeply than the limit of {MOST_LEVELS} levels; {_EXAMPLE}")
        is_named = not around or around[-1] == _COLLECTION
        opening = f"{_STRAIGHT.get(kind, kind)} {bracket['axes'] or ''} (" if is_named else "("
        pieces.append("" if around[-1:] == ["COMPOUNDCURVE"] else opening)
        around.append(kind)
    raise TflapError(f"it is not valid WKT (a bracket on line {_line(text, position)} is not closed); {_EXAMPLE}")


def _line(text: str, position: int) -> int:
    return 1 + text.count("\n", 0, position)


def _parsed(text: str) -> Any:
    import shapely

    try:
        with np.errstate(invalid="ignore"):  # NaN is refused later
            return shapely.from_wkt(re.sub(rf"\b(?:{_TYPES})\s*[ZM]*\s*EMPTY", "POLYGON EMPTY", text, flags=re.I))
    except (shapely.errors.ShapelyError, NotImplementedError) as error:
        raise TflapError(f"it is not valid WKT ({str(error).strip()[:120]}); {_EXAMPLE}") from None


def _check_the_rest(text: str) -> None:
    """Refuse other text than a title, a header and further columns around the geometries.

    A row may lack its geometry.
    """
    column, separator = None, ","
    if first := re.search(f"^.*{_PLACE}.*", text, re.M):
        separator = next((mark for mark in "\t;|" if mark in re.sub(r'"[^"]*"', "", first[0])), ",")
    for number, cells in _rows(text, separator):
        places = [k for k, cell in enumerate(cells) if _PLACE in cell]
        if any(re.search(_COORDINATES, cell) for cell in cells):
            is_understood = False
        elif places:
            column = places[0] if column is None else column
            is_understood = places == [column] and not cells[column].strip(_PLACE + " \t'")
        else:
            is_understood = column is None or (len(cells) > column and cells[column].upper() in ("", "NA", "NULL"))
        if not is_understood:
            fix = "give one geometry on each line, or in one column"
            raise TflapError(f"line {number} has text that is not valid WKT beside or in place of a geometry; {fix}")


def _rows(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(text.splitlines(keepends=True), delimiter=separator, skipinitialspace=True)
    for cells in reader:
        if any(stripped := [cell.strip() for cell in cells]):
            yield reader.line_num, stripped
