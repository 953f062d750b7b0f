"""The error that users are shown, and the wording that its messages share."""

from collections.abc import Iterable
from difflib import get_close_matches


class TflapError(ValueError):
    """Bad input or environment. The message names the cause and the fix; commands exit with status 2.

    Examples
    --------
    >>> from tflap_hpc import solve
    >>> solve(1, beta=3, h=1 / 8)
    Traceback (most recent call last):
    tflap_hpc.errors.TflapError: beta = 3 is out of range; use 0 < beta <= 2
    """


class TflapWarning(UserWarning):
    """Input that is accepted, though it may not be what was meant."""


def suggest(word: str, known: Iterable[str]) -> str:
    """The fix for a name that is not among the known ones."""
    names = list(known)
    close = get_close_matches(word[:80].lower(), names, n=1)
    return f"did you mean '{close[0]}'?" if close else f"use one of: {', '.join(names)}"
