"""The error that users are shown, and the wording that its messages share."""

from collections.abc import Iterable
from difflib import get_close_matches


class TflapError(ValueError):
    """Bad input or environment. The message names the cause and the fix; commands exit with status 2."""


class TflapWarning(UserWarning):
    """Input that is accepted, though it may not be what was meant."""


def suggest(word: str, known: Iterable[str]) -> str:
    """The fix for a name that is not among the known ones."""
    names = list(known)
    close = get_close_matches(word[:80].lower(), names, n=1)
    return f"did you mean '{close[0]}'?" if close else f"use one of: {', '.join(names)}"
