"""A text file as lines of cells, and cells as numbers."""

import csv
import re
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from ...errors import TflapError
from ...text import HEAD_BYTES, encoding_of

SAMPLE = 200  # the separator and the labels are told from so many lines

_LONGEST_LINE, _MOST_LINES_OF_A_ROW = 2**24, 100
_OPENS_A_CELL = re.compile(r'[^"#]*(?:"[^"]*"[^"#]*)*(?<![^,;|\t "])"[^"]*')
_CLOSES_A_CELL = re.compile(r'(?:[^"]|"")*"(?:[,;|\s]|$)')
_BEGINS_AS_A_ROW = re.compile(r"\s*[-+]?[\d.]+\s*[,;|\s]\s*[-+]?[\d.]+\s*[,;|\s]")
# A spreadsheet's error, like #DIV/0! or ####, is a cell and not a comment.
_COMMENT = re.compile(
    r"^\s*(?:%|!|//)|\s[!%]\s|(?<![#\"])#(?![A-Z¡¿][A-Z/0.]*[!?]|N/[AD]\b|NV\b|#{2,}(?:[,;\t\"]|\s+[-+\d]))"
)
_SPELLINGS = str.maketrans({"−": "-", "–": "-", "D": "e", "d": "e", "_": "?"})
_GROUPING = re.compile(r"(?<=\d)[ \u00a0\u202f'’](?=\d{3})")
_WITH_POINT = re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?")
_WITH_COMMA = re.compile(r"[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?")
_NO_VALUE = re.compile(r"#.*|n/?a|null|none|[-?*]+|err.*", re.IGNORECASE)


class Line(NamedTuple):
    number: int
    cells: list[str]  # a comment has none, and nor has a row of separators
    comment: str = ""
    breaks: int = 0  # line breaks within quoted cells; the row takes so many further lines of the file


class HasCommas(Exception):
    """A cell has a comma, and whether that is the decimal mark is not yet known."""


def separator_of(path: Path) -> str:
    return _separator(text for _, text, *_ in islice(_texts(path), SAMPLE))


def lines_of(path: Path) -> Iterator[Line]:
    separator = separator_of(path)
    for number, text, comment, breaks in _texts(path):
        yield Line(number, [] if re.fullmatch(r'"?sep=.?"?\s*', text) else _split(text, separator), comment, breaks)


def _texts(path: Path) -> Iterator[tuple[int, str, str, int]]:
    """The number, the text, the comment and the quoted line breaks of each line that is not blank."""
    for number, lines in _joined_by_quotes(_numbered_lines(path)):
        text, comment = " ".join(lines), ""
        if any(mark in text for mark in "#%!/") and (match := _COMMENT.search(text)):
            text, comment = text[: match.start()], text[match.end() :]
        if text.strip() or comment:
            yield number, text, comment, len(lines) - 1


def _numbered_lines(path: Path) -> Iterator[tuple[int, str]]:
    with path.open("rb") as raw:
        encoding = encoding_of(raw.read(HEAD_BYTES))
    with path.open(encoding=encoding, errors="replace") as stream:
        for number, line in enumerate(iter(lambda: stream.readline(_LONGEST_LINE), ""), 1):
            if len(line) == _LONGEST_LINE:
                raise TflapError(f"line {number} has over {_LONGEST_LINE:,} characters; save the array with numpy.save")
            yield number, line.replace("\ufeff", "").rstrip("\n\x1a")


def _joined_by_quotes(lines: Iterator[tuple[int, str]]) -> Iterator[tuple[int, list[str]]]:
    """The lines of each row, which are several if a quoted cell has line breaks. A quote that never closes is text."""
    ahead: deque[tuple[int, str]] = deque()
    while first := ahead.popleft() if ahead else next(lines, None):
        (number, text), rest = first, []
        if text.count('"') % 2 and _OPENS_A_CELL.fullmatch(text):
            ahead.extend(islice(lines, _MOST_LINES_OF_A_ROW - len(ahead)))
            count = next((k for k, (_, line) in enumerate(ahead, 1) if line.count('"') % 2), 0)
            if _CLOSES_A_CELL.match(" ".join(line for _, line in islice(ahead, count))):
                rest = [ahead.popleft()[1] for _ in range(count)]
        if any(map(_BEGINS_AS_A_ROW.match, rest)):
            raise TflapError(f"the quotes that open on line {number} enclose a row of numbers; remove or close them")
        yield number, [text, *rest]


def _separator(texts: Iterable[str]) -> str:
    """Tell the separator from the last lines of the sample, since a title may hold anything. A blank means any run."""
    texts = [text for text in texts if text.strip()]
    if stated := next(filter(None, (re.fullmatch(r'"?sep=(.)"?\s*', text) for text in texts[:1])), None):
        return stated[1]
    bare = [re.sub(r'"[^"]*"', "0", text) for text in texts if re.search(r"\d", text)][-5:]
    for mark in ";|\t":
        if 2 * sum(mark in text.strip() for text in bare) > len(bare):
            return mark
    has_commas = 2 * sum("," in text for text in bare) > len(bare)
    # In 1,5 2,5 the blank separates; in 1, 5, 2 it does not.
    is_decimal = bare and re.fullmatch(r"[^\s,]+(,\d\S*)?(\s+[^\s,]+(,\d[^\s,]*)?)+", bare[-1].strip())
    return "," if has_commas and not (is_decimal and bare[-1].count(",") <= len(bare[-1].split())) else " "


def _split(text: str, separator: str) -> list[str]:
    if '"' in text:
        text = re.sub(r"\s+", " ", text.strip()) if separator == " " else text
        cells = next(csv.reader([text], delimiter=separator, skipinitialspace=True))
    elif separator == " ":
        return text.split()
    else:  # beside tabs, blanks may separate too
        has_spaces_too = separator == "\t" and " " in text
        cells = re.split(r"\t|(?<=\d) +(?=[-+.\d])", text) if has_spaces_too else text.split(separator)
    while cells and not cells[-1].strip():
        cells.pop()
    return cells


def number(cell: str, decimal: str) -> float:
    """Read a cell, or raise ValueError. `decimal` is point, comma, or empty while it is unknown."""
    cell = _GROUPING.sub("", cell.strip().strip("'").translate(_SPELLINGS))
    if decimal == "comma":
        if "." in cell and not _WITH_COMMA.fullmatch(cell):
            raise ValueError(cell)
        return float(cell.replace(".", "").replace(",", "."))
    if "," in cell and not decimal and looks_numeric(cell):
        raise HasCommas
    return float(cell.replace(",", "") if _WITH_POINT.fullmatch(cell) else cell)


def numbers(cells: list[str], decimal: str) -> list[float]:
    """Read a row of cells, by a faster way if they are plain."""
    text = "\0".join(cells)
    if "_" not in text and not (decimal == "comma" and "." in text):
        with suppress(ValueError):
            return list(map(float, text.replace(",", ".").split("\0") if decimal == "comma" else cells))
    return [number(cell, decimal) for cell in cells]


def looks_numeric(cell: str) -> bool:
    return _reads(cell, "point") or _reads(cell, "comma")


def is_placeholder(cell: str) -> bool:
    """Whether a cell stands for a value that is missing or wrong. Such a cell is never a label."""
    return bool(_NO_VALUE.fullmatch(cell.strip()))


def decimal_mark(rows: Iterable[Line]) -> str:
    """Tell the decimal mark from the first cell that only one of the two marks can read."""
    doubt = ""
    for line in rows:
        for column, cell in enumerate(line.cells, 1):
            if "," in cell or "." in cell:
                readable = [decimal for decimal in ("point", "comma") if _reads(cell, decimal)]
                if len(readable) == 1:
                    return readable[0]
                if readable and "," in cell:
                    doubt = doubt or f"line {line.number}, column {column}: the comma in {cell.strip()!r}"
    raise TflapError(f"{doubt or 'a comma'} may mark decimals or thousands; add `decimal: comma` or `decimal: point`")


def refuse_ambiguous_points(rows: Iterable[Line], separator: str) -> tuple[str, ...]:
    """Refuse a file whose points may group thousands, as 1.300 does where the comma marks decimals.

    That is in doubt if every point could group thousands, and either semicolons part the cells, or the numbers without
    a point are written as those below a thousand would be. If only tabs suggest a spreadsheet, it returns a warning.
    """
    first, has_whole, has_hundreds, is_padded = "", False, False, False
    for line in rows:
        for cell in map(str.strip, line.cells):
            if "." not in cell:
                if (digits := cell.lstrip("+-")).isdecimal():
                    if len(digits) > 3:
                        return ()
                    has_whole, has_hundreds = True, has_hundreds or len(digits) == 3
            elif _WITH_COMMA.fullmatch(cell):
                first, is_padded = first or f"line {line.number}: the point in {cell!r}", is_padded or cell[-1] == "0"
            elif looks_numeric(cell):
                return ()
    doubt = f"{first} may mark decimals or thousands; add `decimal: point` or `decimal: comma`"
    if first and (separator == ";" or has_hundreds or (has_whole and is_padded)):
        raise TflapError(doubt)
    return (f"{doubt}. It is taken to mark decimals",) if first and separator == "\t" else ()


def _reads(cell: str, decimal: str) -> bool:
    try:
        return number(cell, decimal) is not None
    except ValueError:
        return False
