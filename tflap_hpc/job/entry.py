"""Typed values from the document, with errors that name the file, the line and the key."""

import math
import re
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from ..errors import TflapError, suggest
from ..problems.formulas import scalars
from ..problems.formulas.expression import Expression, parse_with
from .document import Node

_SYNONYMS = {"β": "beta", "λ": "lambda", "lam": "lambda", "γ": "gamma", "normalisation": "normalization"}
_SYNONYMS |= {"mem": "memory", "τ": "tau", "lam_minus": "lambda_minus", "λ_minus": "lambda_minus"}
_FLAGS = dict.fromkeys(("true", "yes", "on", "1"), True) | dict.fromkeys(("false", "no", "off", "0"), False)


def canonical(word: str) -> str:
    """A key or a keyword in its one spelling."""
    word = re.sub(r"[-\s]+", "_", word.strip().casefold())
    return _SYNONYMS.get(word, word)


@dataclass(frozen=True, slots=True)
class Entry:
    """A node under its key, which reads itself as a number, a formula, a list or a mapping."""

    node: Node
    key: str = ""
    parameters: tuple[tuple[str, float], ...] = ()  # the user's parameters, for the formulas in and below it
    defined: tuple[tuple[str, Expression], ...] = ()  # the names under `define`, likewise

    def error(self, message: str) -> TflapError:
        values = ", ".join(f"{name} = {value:.15g}" for name, value in self.parameters)
        return TflapError(
            ": ".join(filter(None, (self.node.place, self.key + (values and f", with {values}"), message)))
        )

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Put this entry's place in front of an error from code that does not know it."""
        try:
            yield
        except TflapError as error:
            raise self.error(str(error)) from None

    @property
    def is_mapping(self) -> bool:
        return isinstance(self.node.value, dict)

    @property
    def is_empty(self) -> bool:
        return self.node.value is None

    def entries(self) -> dict[str, "Entry"]:
        """A mapping's values under their keys as typed."""
        if self.node.value is None:
            return {}
        if not isinstance(self.node.value, dict):
            raise self.error("expected `key: value` pairs here, with a space after each colon")
        return {key: self._child(node, f"{self.key}.{key}".lstrip(".")) for key, node in self.node.value.items()}

    def _child(self, node: Node, key: str) -> "Entry":
        return Entry(node, key, self.parameters, self.defined)

    def mapping(self, known: Collection[str], required: Collection[str] = ()) -> dict[str, "Entry"]:
        children: dict[str, Entry] = {}
        for typed, entry in self.entries().items():
            key = canonical(typed)
            if key not in known:
                fix = "put a space after the colon" if ":" in typed else suggest(key, known)
                raise entry.error(f"unknown key; {fix}")
            if key in children:
                raise entry.error(f"duplicate of '{children[key].key}' at {children[key].node.place}; keep only one")
            children[key] = entry
        for key in required:
            if key not in children:
                raise self.error(f"the key '{key}' is missing; add it (`tflap init` writes an example)")
        return children

    def items(self) -> list["Entry"]:
        """The items of a list. Anything else counts as a list of one."""
        if not isinstance(self.node.value, list):
            return [self]
        return [self._child(node, f"{self.key}[{index}]") for index, node in enumerate(self.node.value)]

    def pair(self, example: str, read: Callable[["Entry"], float] | None = None) -> tuple[float, float]:
        items = self.items()
        if len(items) != 2:
            raise self.error(f"expected two numbers, like {example}, with a point in decimals")
        first, second = map(read or Entry.number, items)
        return first, second

    def text(self) -> str:
        value = self.node.value
        if not isinstance(value, str) or not value.strip():
            raise self.error("expected one value here" if value else "has no value; give one or remove the key")
        if "\0" in value:
            raise self.error("has a NUL character; remove it")
        return value.strip()

    def line(self) -> str:
        text = self.text()
        if re.search(r"[\x00-\x1f\x7f\x85\u2028\u2029]", text):
            raise self.error("has a line break or a control character; write it on one line")
        return text

    def choice(self, known: Collection[str]) -> str:
        word = canonical(self.text())
        with self.blamed():
            return scalars.choice(word, known)

    def flag(self) -> bool:
        word = self.text().lower()
        if word not in _FLAGS:
            raise self.error(f"expected true or false, not {word[:60]!r}")
        return _FLAGS[word]

    def expression(self, variables: tuple[str, ...]) -> Expression:
        text = self.text()
        if self.node.wrapped and "x" not in variables:
            raise self.error(f"{text[:60]!r} runs over several lines; write a list as [1, 2]")
        with self.blamed():
            return parse_with(text, variables, dict(self.parameters), dict(self.defined))

    def number(self) -> float:
        try:
            value = float(self.text())
        except ValueError:
            value = math.nan
        return tidy(value if math.isfinite(value) else self.expression(())())

    def end(self) -> float:
        """An end of an axis, which may be infinite. A parameter may have taken the name inf."""
        infinite = re.fullmatch(r"([-+−]?) *(\.?inf|infinity|∞)", self.text().lower())
        if not infinite or infinite[2] in (name.lower() for name, _ in (*self.parameters, *self.defined)):
            return self.number()
        return math.inf if infinite[1] in ("", "+") else -math.inf

    def integer(self) -> int:
        if re.fullmatch(r"\d{1,3}\.\d{3}", self.text()):
            raise self.error(f"{self.text()} could mean thousands; write the whole number with digits only")
        value = self.number()
        with self.blamed():
            return scalars.count(value)


def tidy(value: float) -> float:
    """Round to 15 digits, so that 0.1 + 0.2 and 0.3 give the same case."""
    return float(f"{value:.15g}") + 0.0 if abs(value) < 1e308 else float(value)
