"""Text at the edges of the program: files however they were saved, and quantities as people read them."""

import html
import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from enum import Enum

import charset_normalizer

HEAD_BYTES = 4096  # the start of a file, from which its format and its encoding are told
_UNICODE = ["utf_8", "utf_16", "utf_32", "utf_16_le", "utf_16_be"]


class Word(str, Enum):
    """An enum that is stored, compared and printed as its value."""

    def __str__(self) -> str:
        return self.value


def encoding_of(raw: bytes) -> str:
    """The Unicode encoding of a file that begins with these bytes. A file in a legacy code page counts as UTF-8."""
    match = charset_normalizer.from_bytes(raw[:HEAD_BYTES], cp_isolation=_UNICODE).best()
    return match.encoding if match else "utf_8"


def decode(raw: bytes) -> str:
    """A file's text, with every line end made LF.

    A byte of a legacy code page becomes U+FFFD: harmless in a comment, and for the caller to refuse
    elsewhere, since the code page cannot be known.
    """
    text = raw.decode(encoding_of(raw), errors="replace").replace("\ufeff", "").rstrip("\x1a")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def spell_seconds(seconds: float) -> str:
    if seconds < 59.5:
        return f"{seconds:.1f} s" if seconds < 9.95 and seconds % 1 else f"{seconds:.0f} s"
    minutes, rest = divmod(round(seconds), 60)
    amounts = (minutes // 1440, "d"), (minutes // 60 % 24, "h"), (minutes % 60, "min"), (rest, "s")
    return " ".join(f"{amount} {unit}" for amount, unit in amounts if amount)


def spell_bytes(count: float) -> str:
    """Write a size in powers of 1024, as Slurm counts."""
    if count < 2**30:
        return f"{max(count, 0) / 2**20:.{0 if count >= 2**23 else 1}f} MiB"
    return f"{count / 2**30:,.1f} GiB"


def exact(number: float) -> str:
    """Write a number as it was typed, which is the shortest text that reads back as it."""
    return f"{number:.15g}" if float(f"{number:.15g}") == number else repr(float(number))


def spell_tuple(words: Iterable[str]) -> str:
    """Write several words in brackets, and a single one as it is."""
    first, *others = words
    return f"({', '.join([first, *others])})" if others else first


def exact_point(*coordinates: float) -> str:
    return spell_tuple(map(exact, coordinates))


def coordinate(number: float, other: float) -> str:
    """Write a number with six digits of its distance from another."""
    ratio = abs(number) / (abs(number - other) or math.inf)
    return f"{number:.{min(15, 6 + max(0, math.ceil(math.log10(ratio)))) if ratio else 6}g}"


def told_apart(numbers: Iterable[float], least: int = 6) -> dict[float, str]:
    """Label numbers with `least` digits, or with more if it takes more for all to differ. Whole digits are all kept."""
    distinct = {number for number in numbers if number == number}

    def label(number: float, digits: int) -> str:
        return f"{number:.{max(digits, len(f'{abs(number):.0f}') if abs(number) < 1e9 else 0)}g}"

    digits = next((n for n in range(least, 17) if len({label(v, n) for v in distinct}) == len(distinct)), 17)
    return {number: label(number, digits) for number in distinct}


class Displayed(ABC):
    """An object that is shown as a heading and a few facts, in a terminal and in a notebook."""

    @abstractmethod
    def _facts(self) -> tuple[str, Mapping[str, str]]: ...

    def __repr__(self) -> str:
        heading, facts = self._facts()
        width = max(map(len, facts), default=0)
        return "\n".join([f"<{heading}>", *(f"  {name:{width}}  {words}" for name, words in facts.items())])

    def _repr_html_(self) -> str:
        return as_html(*self._facts())


def as_html(heading: str, facts: Mapping[str, str]) -> str:
    cell = '<{0} style="text-align: left">{1}</{0}>'.format
    rows = "".join(
        f"<tr>{cell('th', html.escape(name))}{cell('td', html.escape(words))}</tr>" for name, words in facts.items()
    )
    return f'<div class="tex2jax_ignore mathjax_ignore"><b>{html.escape(heading)}</b><table>{rows}</table></div>'


def in_a_line(*words: str) -> str:
    """Join the words that are not empty with commas."""
    return ", ".join(filter(None, words))


def with_a_colon(*words: str) -> str:
    return ": ".join(filter(None, words))


def with_uncertainty(number: float, uncertainty: float) -> str:
    """Write value ± bar, to the decimal place of the bar's second digit. The bar is rounded up."""
    if not uncertainty > 0:
        return f"{number:.12g}"
    place = math.floor(math.log10(uncertainty)) - 1
    digits = math.floor(math.log10(abs(number))) - place + 1 if number else 1
    shown = f"{number:#.{digits}g}".rstrip(".") if digits > 0 else "0"
    return f"{shown} ± {math.ceil(uncertainty / 10.0**place) * 10.0**place:.1e}"


def spell_digits(accuracy: float) -> str:
    """Write an accuracy as a number of digits, rounded down to a tenth."""
    digits = math.floor(-10 * math.log10(max(accuracy, 1e-16)) + 1e-9) / 10
    return f"{max(0, digits):g} digits"
