"""The program of each rank that `launch` starts."""

import sys
from importlib import import_module

from . import process, signals

if __name__ == "__main__":
    signals.catch_for_good()
    process.tune()

    from ..errors import TflapError
    from . import world
    from .crew import lead
    from .launch import run_request, send_answer

    import_module(sys.argv[1])  # on all ranks at once, and not when each gets its first call
    answer: object
    try:
        answer = lead(world.join(serial_is_meant=False), run_request)
    except TflapError as error:
        answer = error
    if world.rank() == 0:
        send_answer(answer)
