"""The program of each rank that `launch` starts."""

from . import signals

if __name__ == "__main__":
    signals.catch_for_good()

    import pickle

    from ..errors import TflapError
    from . import world
    from .launch import parent_folder
    from .run import run_on

    folder = parent_folder()
    assert folder is not None
    answer: object
    try:
        comm = world.join(serial_is_meant=False)
        job, options = (None, None) if world.rank() else pickle.loads((folder / "request").read_bytes())
        if job:
            (folder / "started").touch()
        answer = run_on(comm, lambda: job, options)
    except TflapError as error:
        answer = error
    if world.rank() == 0:
        (folder / "answer").write_bytes(pickle.dumps(answer))
