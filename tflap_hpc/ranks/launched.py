"""The program of each rank that `launch` starts."""

import sys
from importlib import import_module

from . import signals, tuning

if __name__ == "__main__":
    signals.catch_for_good()
    tuning.tune()

    from ..errors import TflapError
    from . import launcher
    from .launch import run_request, send_answer
    from .pool import lead

    for name in sys.argv[1:]:
        import_module(name)  # on all ranks at once, and not when each gets its first call
    answer: object
    try:
        answer = lead(launcher.join(serial_is_meant=False), run_request)
    except TflapError as error:
        answer = error
    if launcher.rank() == 0:
        send_answer(answer)
