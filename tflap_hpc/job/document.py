"""YAML as a tree of text that remembers its lines.

No value is given a type here. YAML's own guesses are wrong for job files: it reads 1e-8 as text,
12:00:00 as 43200 and `no` as false. The limits are checked as the text streams past, before any
alias is expanded.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import yaml

from ..errors import TflapError
from ..files.lookup import refresh
from ..files.signatures import is_hdf5
from ..text import decode

MAX_BYTES = 2**20
MAX_NESTING = 20
MAX_VALUES = 100_000  # with every alias counted at its full size

_TOO_DEEP = f"nested more than {MAX_NESTING} levels deep; flatten it"
_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_LOOK_ALIKES = str.maketrans({"\u00a0": " ", "\u202f": " ", "\u3000": " ", "\u200b": ""})
_PLAIN_TAGS = {None, *(f"tag:yaml.org,2002:{kind}" for kind in ("str", "int", "float", "bool", "seq", "map"))}


@dataclass(frozen=True, slots=True)
class Node:
    """A value of the document, with its place in the file."""

    value: "str | list[Node] | dict[str, Node] | None"
    place: str  # file and line
    size: int = 1  # the number of values in it, with aliases expanded
    depth: int = 0
    glued: bool = False  # it follows the item before it with only a comma between, like the 5 in [0,5]
    wrapped: bool = False  # it is unquoted text that runs over several lines

    def plain(self) -> Any:
        if isinstance(self.value, dict):
            return {key: node.plain() for key, node in self.value.items()}
        return [node.plain() for node in self.value] if isinstance(self.value, list) else self.value


def read_text(path: Path) -> str:
    try:
        refresh(path)  # it may just have been edited on another node
        if is_hdf5(path):
            raise TflapError(f"{path}: this is an HDF5 file; give the YAML job file instead")
        with path.open("rb") as stream:
            raw = stream.read(MAX_BYTES + 1)
    except OSError as error:
        fix = "check the path, or write a starter with `tflap init`"
        raise TflapError(f"{path}: cannot read the job file ({error.strerror}); {fix}") from None
    if len(raw) > MAX_BYTES:
        raise TflapError(f"{path}: a job file may have at most 1 MiB; write long lists as {{start, stop, num}}")
    return decode(raw)


def parse_document(text: str, origin: str, numbered: bool = True) -> Node:
    text = re.sub(r"(?m)^[ \t]+(?=#|$)", "", text.translate(_LOOK_ALIKES))
    try:
        documents = [node for node in _Builder(text, origin, numbered).documents() if node.value is not None]
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(error, text, origin) from None
    except (yaml.YAMLError, UnicodeError):
        raise TflapError(f"{origin}: this is not a text file; save the job as plain text in UTF-8") from None
    if len(documents) > 1:
        raise TflapError(f"{documents[1].place}: a second YAML document starts here; keep one job in a file")
    return documents[0] if documents else Node(None, origin)


def dump(node: Node) -> str:
    return yaml.safe_dump(node.plain(), sort_keys=False, allow_unicode=True, default_flow_style=None)


def _syntax_error(error: yaml.MarkedYAMLError, text: str, origin: str) -> TflapError:
    lines = text.split("\n")
    marks = [min(mark.line, len(lines) - 1) for mark in (error.problem_mark, error.context_mark) if mark] or [0]
    if "nesting" in str(error.problem):  # libyaml's own limit, which its look-ahead can reach before ours
        return TflapError(f"{origin}:{marks[0] + 1}: {_TOO_DEEP}")
    for line in marks:
        if re.match(r" *-?\t", lines[line]) or ("\t" in lines[line] and "character" in str(error.problem)):
            return TflapError(f"{origin}:{line + 1}: YAML does not allow a tab here; replace tabs with spaces")
    line = marks[-1] if "flow" in str(error.context) or "scanning" in str(error.context) else marks[0]
    return TflapError(
        f"{origin}:{line + 1}: not valid YAML ({error.problem}) at {lines[line].strip()[:60]!r}; check the "
        "indentation, the brackets and the space after each colon, and put quotes around text with : or ,"
    )


class _Builder:
    def __init__(self, text: str, origin: str, numbered: bool) -> None:
        self._events: Iterator[Any] = yaml.parse(text, _LOADER)
        self._origin, self._numbered = origin, numbered
        self._anchors: dict[str, Node] = {}
        self._values = 0

    def documents(self) -> Iterator[Node]:
        for event in self._events:
            if isinstance(event, yaml.DocumentStartEvent):
                yield self._node(next(self._events), 0)

    def _node(self, event: Any, level: int) -> Node:
        place = f"{self._origin}:{event.start_mark.line + 1}" if self._numbered else self._origin
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise TflapError(f"{place}: the alias *{event.anchor} has no finished &{event.anchor} above it")
            node = self._anchors[event.anchor]
            self._count(node.size, level + node.depth, place)
            return node
        self._count(1, level, place)
        if event.tag not in _PLAIN_TAGS:
            raise TflapError(f"{place}: the tag {event.tag} is not allowed; write plain values")
        if isinstance(event, yaml.ScalarEvent):
            node = self._scalar(event, place)
        else:
            before = self._values - 1
            items = list(self._items(level + 1))
            value = items if isinstance(event, yaml.SequenceStartEvent) else _mapping(items)
            node = Node(value, place, self._values - before, 1 + max((item.depth for item in items), default=0))
        if event.anchor:
            self._anchors[event.anchor] = node
        return node

    def _items(self, level: int) -> Iterator[Node]:
        previous = None
        for event in self._events:
            if isinstance(event, yaml.CollectionEndEvent):
                return
            node = self._node(event, level)
            start, end = event.start_mark, event.end_mark
            bare = isinstance(event, yaml.ScalarEvent) and not event.style
            if bare and previous and (start.line, start.column - 1) == previous:
                node = replace(node, glued=True)
            previous = (end.line, end.column) if bare else None
            yield node

    def _scalar(self, event: Any, place: str) -> Node:
        if "\ufffd" in event.value:
            raise TflapError(f"{place}: {event.value[:60]!r} has a character that is not UTF-8; save as UTF-8")
        if not event.style and event.value in ("", "~", "null", "Null", "NULL"):
            return Node(None, place)
        return Node(event.value, place, wrapped=not event.style and event.start_mark.line < event.end_mark.line)

    def _count(self, values: int, level: int, place: str) -> None:
        self._values += values
        if level > MAX_NESTING:
            raise TflapError(f"{place}: {_TOO_DEEP}")
        if self._values > MAX_VALUES:
            raise TflapError(
                f"{place}: more than {MAX_VALUES:,} values, counting what aliases repeat; "
                "write long lists as {start, stop, num}"
            )


def _mapping(items: list[Node]) -> dict[str, Node]:
    own: dict[str, Node] = {}
    for key, value in zip(items[::2], items[1::2], strict=True):
        if not isinstance(key.value, str):
            raise TflapError(f"{key.place}: a key must be a word, as in `beta: 0.5`")
        if key.glued and value.value is None and key.value[0].isdigit():
            last = next(reversed(own), "")
            raise TflapError(f"{key.place}: {last}: has a decimal comma; write decimals with a point, as in 0.5")
        if key.value in own:
            first = own[key.value].place
            raise TflapError(f"{key.place}: duplicate key '{key.value}' (also at {first}); keep only one")
        own[key.value] = replace(value, place=key.place)
    if "<<" not in own:
        return own
    merged = own.pop("<<")
    for base in merged.value if isinstance(merged.value, list) else [merged]:
        if not isinstance(base.value, dict):
            raise TflapError(f"{merged.place}: << takes the alias of a mapping, as in `<<: *base`")
        for name, node in base.value.items():
            own.setdefault(name, node)
    return own
