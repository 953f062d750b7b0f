"""`-n RANKS`: start the ranks with mpiexec, and watch over them.

mpiexec gets a process group of its own, since some launchers kill their ranks on Ctrl-C. A stop request
goes down, and the outcome comes back, through files in a private folder.
"""

import ctypes
import os
import pickle
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from ..errors import TflapError
from ..job.reader import Job
from . import signals, world
from .options import Options
from .outcome import Outcome

_PARENT = "TFLAP_PARENT"
_PR_SET_PDEATHSIG = 1


def launch(job: Job, ranks: int, options: Options) -> Outcome:
    launcher = world.mpiexec()
    if launcher is None:
        raise TflapError(f"-n {ranks} needs mpiexec, which is not on PATH; {world.NO_MPI}")
    with tempfile.TemporaryDirectory(prefix="tflap-") as folder:
        Path(folder, "request").write_bytes(pickle.dumps((job, options)))
        command = [launcher, "-n", str(ranks), sys.executable, "-m", "tflap_hpc.sweep.rank"]
        environment = os.environ | {_PARENT: folder}
        child = subprocess.Popen(command, env=environment, stdin=subprocess.DEVNULL, preexec_fn=_detacher())
        # A wait with a timeout would poll, at the ranks' cost.
        waiter = threading.Thread(target=child.wait, daemon=True)
        waiter.start()
        while waiter.is_alive():
            if name := signals.last_received():
                with suppress(OSError):
                    Path(folder, "next").write_text(name)
                    Path(folder, "next").replace(Path(folder, "stop"))
            waiter.join(0.2)
        answer = Path(folder, "answer")
        result = pickle.loads(answer.read_bytes()) if answer.exists() else None
        started = Path(folder, "started").exists()
    if isinstance(result, Exception):
        raise result
    if result is None and not started:
        raise TflapError(f"{launcher} could not start {ranks} ranks; see its message above, and run `tflap doctor`")
    if result:
        return result
    from .status import status  # HDF5 is loaded only now, so that the ranks start sooner

    return replace(status(job, job.output), stopped="the death of a rank")


def _detacher() -> Callable[[], None]:
    prctl = getattr(ctypes.CDLL(None), "prctl", None)

    def detach() -> None:
        os.setsid()
        if prctl:  # on Linux, the ranks do not outlive a parent that is killed
            prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)

    return detach


def read_request() -> tuple[Job, Options]:
    folder = Path(os.environ[_PARENT])
    (folder / "started").touch()
    return pickle.loads((folder / "request").read_bytes())


def send_answer(answer: object) -> None:
    Path(os.environ[_PARENT], "answer").write_bytes(pickle.dumps(answer))


def parent_signal() -> str:
    """The stop signal that reached the process which launched this one, if `launch` did."""
    with suppress(KeyError, OSError):
        return Path(os.environ[_PARENT], "stop").read_text()
    return ""
