"""The name of a row's solution: the user's label, or else what its problem makes of it."""

import re
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Any

from ...equations.words import OF_PROBLEM, Labels, as_title, meaning_of
from ...job.row import Row, facts_of
from ...text import with_a_colon

LABELS = "the labels"  # the key under which a row holds them; no parameter can have it as its name
_NEXT = r"(?=, \w+ = |, \d+ times from|, forward| on \()"
_COMPARISON = r"[^<>=*]+(?:[<>]=?[^<>=*]+)+"


def labels_of(row: Mapping[str, Any]) -> Labels:
    return row.get(LABELS, {})


def name_of_u(row: Row) -> str:
    labels = labels_of(row)
    label = labels.get(OF_PROBLEM + row["problem"]) or labels.get("u")
    return label or row["u_meaning"] or meaning_of(facts_of(row), *_stated_in(row["definition"])).value


def labelled_u(row: Row) -> str:
    """The user's label for u, or else the letter itself."""
    return labels_of(row).get(OF_PROBLEM + row["problem"]) or labels_of(row).get("u", "u")


def titled(rows: Iterable[Row], words: str) -> str:
    """A title of these words, after the name of the solution if all the rows share one."""
    names = {name_of_u(row) for row in {row["problem_id"]: row for row in rows}.values()}
    return with_a_colon(as_title(names.pop() if len(names) == 1 else "u"), words)


def under_subject(subject: str, words: str, row: Row) -> str:
    """A figure's title. It leaves out the problem's name if the subject is that problem's own label."""
    if subject == labels_of(row).get(OF_PROBLEM + row["problem"]) and f"{words}, ".startswith(f"{row['problem']}, "):
        words = words[len(row["problem"]) + 2 :]
    return with_a_colon(subject, words)


@lru_cache(maxsize=256)
def _stated_in(definition: str) -> tuple[str, str, bool]:
    """The source, the initial value, and whether the exterior data is a condition, for files before version 9."""

    def text_of(name: str, absent: str) -> str:
        match = re.search(rf"(?:^|, ){name} = (.*?){_NEXT}", definition)
        return match[1].removesuffix(".0") if match else absent

    source = text_of("f", "" if "f from " in definition or definition.startswith("u = ") else "0")
    exterior = text_of("exterior", "")
    is_a_target = bool(re.fullmatch(_COMPARISON, exterior)) and not re.search(
        r"where|\bif\b|[<>][^(]*\) *[-+/]", exterior
    )
    return source, text_of("initial", ""), is_a_target
