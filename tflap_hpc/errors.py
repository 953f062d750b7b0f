"""The error that users are shown, and the wording that its messages share."""

import inspect
import warnings
from collections.abc import Iterable
from difflib import get_close_matches

_OTHER_NAMES = {"alpha": "beta", "α": "beta"}  # what much of the literature says, and our name for it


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
    """A warning of input that may not be what was meant, or of an answer that is doubtful.

    Examples
    --------
    >>> import warnings
    >>> from tflap_hpc import TflapWarning, solve
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", TflapWarning)
    ...     solve("E", beta=1, h=1 / 8)  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    tflap_hpc.errors.TflapWarning: E is read as Euler's number e, ...
    """


def warn(message: str) -> None:
    """Issue a TflapWarning that points at the line of the user's program which called into the package."""
    frame, level = inspect.currentframe(), 1
    while frame and str(frame.f_globals.get("__package__")).partition(".")[0] == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, TflapWarning, stacklevel=level)


def suggest(word: str, known: Iterable[str]) -> str:
    """The fix for a name that is not among the known ones."""
    names = list(known)
    if (ours := _OTHER_NAMES.get(word.lower())) in names:
        return f"did you mean '{ours}'? Use one of: {', '.join(names)}"
    close = get_close_matches(word[:80].lower(), names, n=1)
    return f"did you mean '{close[0]}'?" if close else f"use one of: {', '.join(names)}"
