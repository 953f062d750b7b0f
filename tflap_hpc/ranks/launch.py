"""The option `-n RANKS`, which starts the ranks with mpiexec and watches over them.

mpiexec gets a process group of its own, since some launchers kill their ranks on Ctrl-C, and pipes of
its own, since it dies if the user's are closed. Rank 0 may be on another node, so this process talks to
it through the standard input and output that every launcher forwards: the program goes down, then any
stop signal, and the answer comes back.
"""

import base64
import ctypes
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
import zlib
from collections.abc import Callable
from contextlib import suppress
from typing import IO, Any, TypeVar

from ..errors import TflapError
from ..process import starting_threads
from . import launcher, mpi, signals
from .pool import RankPool

Result = TypeVar("Result")

_PR_SET_PDEATHSIG = 1
_MORE, _ANSWER = b"tflap-more", b"tflap-answer "
_LINE = 2**15  # bytes sent at a time; MPICH's mpiexec aborts if rank 0 falls a pipe's length behind
_GRACE = 3.0  # the seconds that a launcher gets to end before it is killed


class Ended(Exception):
    """The ranks ended without an answer; the argument says why."""


def launch(ranks: int, program: Callable[[RankPool], Result], *modules: str) -> Result:
    """Start so many ranks, load the modules on each, and run `program` on rank 0."""
    if mpi.mpiexec() is None:
        raise TflapError(f"-n {ranks} needs mpiexec, which is not on PATH; {mpi.NO_MPI}")
    command, environment = launcher.launch_command(ranks)
    pipe = subprocess.PIPE
    with subprocess.Popen(
        [*command, sys.executable, "-m", f"{__package__}.launched", *modules],
        env=environment,
        stdin=pipe,
        stdout=pipe,
        stderr=pipe,
        preexec_fn=_detacher(),
    ) as child:
        talk = _Talk(child, _packed(program))
        # A wait with a timeout would poll, at the ranks' cost.
        threads = [threading.Thread(target=target, daemon=True) for target in (child.wait, talk.listen, talk.relay)]
        told, deadline = "", float("inf")
        try:
            with starting_threads():
                for thread in threads:
                    thread.start()
            while threads[0].is_alive():
                name = signals.last_received()
                if name != told and talk.has_started:
                    told = name
                    talk.send(name.encode())
                elif name and not talk.has_started:  # there is nothing to save, and the launcher may be stuck
                    deadline = min(deadline, time.monotonic() + _GRACE)
                    with suppress(ProcessLookupError):
                        os.killpg(child.pid, signal.SIGKILL if time.monotonic() > deadline else signal.SIGTERM)
                threads[0].join(0.2)
        finally:
            child.kill()
            for thread in threads:
                if thread.ident:
                    thread.join()
    if talk.answer:
        result = _unpacked(talk.answer)
        if isinstance(result, TflapError):
            raise result
        return result
    if talk.has_started or signals.last_received():
        raise Ended("the death of a rank" if talk.has_started else signals.last_received())
    raise TflapError(f"{command[0]} could not start {ranks} ranks; see its message above, and run `tflap doctor`")


class _Talk:
    """The launching side of the exchange with rank 0."""

    def __init__(self, child: subprocess.Popen[bytes], request: bytes) -> None:
        self._child = child
        self._lines = (request[start : start + _LINE] for start in range(0, len(request), _LINE))
        self.has_started, self.answer = False, b""

    def send(self, line: bytes) -> None:
        assert self._child.stdin
        with suppress(OSError):
            os.write(self._child.stdin.fileno(), line + b"\n")

    def listen(self) -> None:
        for line in self._child.stdout or ():
            if _MORE in line:
                self.send(piece := next(self._lines, b""))
                self.has_started = not piece
            elif _ANSWER in line:
                self.answer = line.partition(_ANSWER)[2]
            else:
                _pass_on(line)

    def relay(self) -> None:
        assert self._child.stderr
        while data := os.read(self._child.stderr.fileno(), 2**16):
            _pass_on(data)


def _pass_on(data: bytes) -> None:
    with suppress(OSError):  # a closed pipe or a full log disk must not cost the run
        os.write(2, data)


def _detacher() -> Callable[[], None]:
    prctl = getattr(ctypes.CDLL(None), "prctl", None)

    def detach() -> None:
        os.setsid()
        if prctl:  # on Linux, the ranks do not outlive a parent that is killed
            prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)

    return detach


def _packed(value: object) -> bytes:
    return base64.b64encode(zlib.compress(pickle.dumps(value), 1))


def _unpacked(text: bytes) -> Any:
    return pickle.loads(zlib.decompress(base64.b64decode(text)))


def run_request(pool: RankPool) -> object:
    """Fetch the program on rank 0 and run it, while noting the stop signals that follow."""
    stream = open(0, "rb", closefd=False)  # noqa: SIM115
    pieces: list[bytes] = []
    while not pieces or pieces[-1]:
        _tell(_MORE)
        pieces.append(stream.readline().strip())
    if len(pieces) == 1:
        raise TflapError("mpiexec passes no standard input to rank 0; start the ranks with it yourself, without -n")
    threading.Thread(target=_hear_signals, args=(stream,), daemon=True).start()
    return _unpacked(b"".join(pieces))(pool)


def _hear_signals(stream: IO[bytes]) -> None:
    for line in stream:
        signals.note(line.strip().decode())


def send_answer(answer: object) -> None:
    _tell(_ANSWER + _packed(answer))


def _tell(line: bytes) -> None:
    sys.stdout.buffer.write(line + b"\n")
    sys.stdout.buffer.flush()
