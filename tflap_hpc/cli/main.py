"""The `tflap` command. A command's libraries load only once it is chosen."""

import sys
import warnings
from collections.abc import Sequence
from importlib import import_module

from ..errors import TflapError
from ..ranks import signals, tuning
from .arguments import parsed
from .streams import never_fail_to_print


def main(argv: Sequence[str] | None = None) -> int:
    never_fail_to_print()
    arguments = parsed(argv)
    if arguments.command == "run":
        signals.catch_for_good()
    tuning.tune()
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: print(f"warning: {message}", file=sys.stderr)
            status = getattr(import_module(f"{__package__}.{arguments.module}"), arguments.command)(arguments)
        sys.stdout.flush()
        return status
    except TflapError as error:
        print(f"tflap: {error}", file=sys.stderr)
    except OSError as error:
        print(f"tflap: {error.filename or 'output'}: {error.strerror or error}; check the path", file=sys.stderr)
    except KeyboardInterrupt:
        return 130
    return 2
