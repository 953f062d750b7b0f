"""Standard output and error that neither a narrow encoding nor a reader that has left can make fail."""

import codecs
import io
import sys
from typing import Any

_IN_ASCII = {"β": "beta", "λ": "lambda", "γ": "gamma", "∞": "inf", "±": "+/-", "→": "->"}


class _Unheard(io.FileIO):
    """A stream that ignores a closed pipe. As in `tflap run JOB

    head`, the command goes on to its own status.
    """

    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except BrokenPipeError:
            return len(data)


def never_fail_to_print() -> None:
    codecs.register_error("tflap", _spell)
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if stream is not None and stream is getattr(sys, f"__{name}__"):
            stream.flush()
            raw = io.BufferedWriter(_Unheard(stream.fileno(), "w", closefd=False))
            by_line = stream.line_buffering or stream.write_through
            setattr(sys, name, io.TextIOWrapper(raw, stream.encoding, "tflap", line_buffering=by_line))


def _spell(error: UnicodeError) -> tuple[str | bytes, int]:
    assert isinstance(error, UnicodeEncodeError)
    character = error.object[error.start]
    if "\udc80" <= character <= "\udcff":  # a byte of a file name
        return bytes([ord(character) - 0xDC00]), error.start + 1
    return _IN_ASCII.get(character, "?"), error.start + 1
