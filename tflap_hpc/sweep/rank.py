"""The program of each rank that `launch` starts."""

from . import process, signals

if __name__ == "__main__":
    signals.catch_for_good()
    process.tune()

    from ..errors import TflapError
    from . import world
    from .launch import read_request, send_answer
    from .run import run_on

    answer: object
    try:
        comm = world.join(serial_is_meant=False)
        answer = run_on(comm, read_request)
    except TflapError as error:
        answer = error
    if world.rank() == 0:
        send_answer(answer)
