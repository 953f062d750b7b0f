"""The `tflap` command. A command's libraries load only once it is chosen."""

import codecs
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from ..errors import TflapError
from ..sweep import process, signals
from .arguments import parser

_IN_ASCII = {"β": "beta", "λ": "lambda", "γ": "gamma", "∞": "inf", "±": "+/-", "→": "->"}


def main(argv: Sequence[str] | None = None) -> int:
    _never_fail_to_print()
    arguments = parser().parse_args(argv)
    if arguments.command == "run":
        signals.catch_for_good()
    process.tune()
    try:
        status = getattr(import_module(f"{__package__}.{arguments.module}"), arguments.command)(arguments)
        sys.stdout.flush()
        return status
    except BrokenPipeError:  # as in `tflap table FILE | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except TflapError as error:
        print(f"tflap: {error}", file=sys.stderr)
    except OSError as error:
        print(f"tflap: {error.filename or 'output'}: {error.strerror or error}; check the path", file=sys.stderr)
    except KeyboardInterrupt:
        return 130
    return 2


def _never_fail_to_print() -> None:
    def spell(error: UnicodeError) -> tuple[str, int]:
        assert isinstance(error, UnicodeEncodeError)
        return "".join(_IN_ASCII.get(c, "?") for c in error.object[error.start : error.end]), error.end

    codecs.register_error("tflap", spell)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="tflap")
