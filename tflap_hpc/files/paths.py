"""Paths as people type them, in a job or as an argument. No shell reads them."""

import os
import re
import warnings
from collections.abc import Callable
from pathlib import Path

_VARIABLE = re.compile(r"\$(\$?)(?:([A-Za-z_]\w*)|\{([A-Za-z_]\w*)\})", re.ASCII)


def native(text: str) -> str:
    """Make text usable as a file name or an argument. What the locale cannot spell is taken as UTF-8."""
    try:
        os.fsencode(text)
    except UnicodeEncodeError:
        return os.fsdecode(text.encode(errors="surrogateescape"))
    return text


def expanded(path: str | os.PathLike[str], warn: Callable[[str], None] = warnings.warn, folder: Path = Path()) -> Path:
    """Fill in ~, $NAME and ${NAME} in a path, and take it as relative to `folder`. $$NAME stands for the text $NAME.

    If there is a file or unmerged work under the name as it is typed, that one is meant.
    """
    text = native(os.fspath(path))
    unset = []

    def value(match: re.Match[str]) -> str:
        if match[1]:
            return match[0][1:]
        if not (found := os.environ.get(match[2] or match[3])):
            unset.append(match[0])
        return found or match[0]

    literal = folder / os.path.expanduser(text)
    filled = folder / os.path.expanduser(_VARIABLE.sub(value, text))
    for typed in (literal, folder / text):
        if typed != filled and (os.path.exists(typed) or os.path.exists(f"{typed}.parts")):
            warn(f"{typed} exists under that very name, and is used; move it to use {filled}")
            return typed
    for name in unset:
        warn(f"{name} is not set, so it stays text in {text}")
    return filled


def escaped(path: Path) -> str:
    """The text that `expanded` turns into this path, in any environment."""
    return re.sub(r"^~", "./~", _VARIABLE.sub(r"$\g<0>", str(path)))
