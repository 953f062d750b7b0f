"""A pool of workers for rank 0. Its calls run on the other ranks, and on a thread of its own.

Only the main thread of each rank uses MPI, so any library's thread support is enough. Nobody blocks in
a receive, which would spin on a core: they look, and sleep for longer each time that nothing has come.
"""

import threading
import time
import traceback
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from itertools import islice
from typing import Any, NamedTuple, TypeVar

from ..errors import TflapError
from ..process import starting_threads

Item = TypeVar("Item")
Result = TypeVar("Result")

_SHORTEST_NAP, _LONGEST_NAP = 5e-5, 5e-3  # looking more often slows rank 0's own solves
_CALL, _STOP, _END = range(3)  # the tags of messages


class Reply(NamedTuple):
    rank: int
    value: Any
    error: Exception | None


class _Here(threading.local):
    is_asked_to_stop: Callable[[], bool] = staticmethod(bool)


_here = _Here()


def asked_to_stop() -> bool:
    """Whether `RankPool.stop` has been called. A running call may ask this on any rank."""
    return _here.is_asked_to_stop()


def lead(comm: Any, program: Callable[["RankPool"], Result]) -> Result:
    """Run a program on rank 0, with the other ranks as its pool.

    Every rank of `comm` calls this, and gets the result.
    """
    if comm is None:
        with RankPool(None) as pool:
            return program(pool)
    try:
        comm = comm.Dup()  # apart from the messages of a program that calls the API
        answer: tuple[Any, Exception | None] = None, None
        if comm.rank:
            _serve(comm)
        else:
            with RankPool(comm) as pool:
                try:
                    answer = program(pool), None
                except TflapError as error:
                    answer = None, error
        result, refusal = comm.bcast(answer)
        comm.Free()
    except BaseException:  # the other ranks would wait for ever
        traceback.print_exc()
        comm.Abort(2)
        raise
    if refusal:
        raise refusal
    return result


class RankPool:
    def __init__(self, comm: Any) -> None:
        self._comm = comm
        self.size: int = comm.size if comm else 1
        self.idle = list(range(self.size))  # the last is used first, so rank 0 is spared where it can be
        self._sent: dict[int, Any] = {}  # the request of each busy rank but 0
        self._thread = ThreadPoolExecutor(1)
        self._own: Future[Reply] | None = None
        self._stopping = threading.Event()

    def __enter__(self) -> "RankPool":
        return self

    def __exit__(self, kind: type | None, *_: object) -> None:
        self._stopping.set()
        if kind is None:
            for rank in range(1, self.size):
                self._comm.send(None, rank, _END)
        self._thread.shutdown()

    @property
    def is_busy(self) -> bool:
        return len(self.idle) < self.size

    def start(self, function: Callable[..., Any], *arguments: Any) -> int:
        """Start a call on an idle rank, and return that rank."""
        if not self.is_busy:
            self._stopping.clear()
        rank = self.idle[-1]
        if rank:
            self._sent[rank] = self._comm.isend((function, arguments), rank, _CALL)
        else:
            with starting_threads():
                self._own = self._thread.submit(_call, 0, function, arguments, self._stopping.is_set)
        return self.idle.pop()

    def stop(self) -> None:
        """Ask the calls that are running to end early."""
        self._stopping.set()
        for rank in self._sent:
            self._comm.send(None, rank, _STOP)

    def reply(self, timeout: float) -> Reply | None:
        """Wait for the next call to end, and return its reply, or None after the timeout."""
        end, nap = time.monotonic() + timeout, _SHORTEST_NAP
        while True:
            if self._own and self._own.done():
                reply, self._own = self._own.result(), None
                self.idle.insert(0, 0)
                return reply
            if self._sent and (message := _twice(self._comm.improbe)):
                reply = message.recv()
                self._sent.pop(reply.rank).wait()
                self.idle.append(reply.rank)
                return reply
            if time.monotonic() >= end:
                return None
            if self._own:
                wait([self._own], nap if self._sent else timeout)
            else:
                time.sleep(nap)
            nap = min(_LONGEST_NAP, 2 * nap)

    def map(self, function: Callable[[Item], Result], items: Iterable[Item]) -> Generator[Result, None, None]:
        """The results as they come. However it ends, every call has ended by then."""
        if self.size == 1:
            yield from map(function, items)
            return
        waiting = iter(items)

        def hand_out() -> None:
            for item in islice(waiting, len(self.idle)):
                self.start(function, item)

        try:
            hand_out()
            while self.is_busy:
                if reply := self.reply(1):
                    if reply.error:
                        raise reply.error
                    hand_out()
                    yield reply.value
        finally:
            while self.is_busy:
                self.reply(1)

    def everywhere(self, function: Callable[[], Result]) -> list[Result]:
        """Call a function once on each rank. All must be idle, since `map` then starts by giving each one item."""
        return list(self.map(_called, [function] * self.size))


def _called(function: Callable[[], Result]) -> Result:
    return function()


def _twice(look: Callable[..., Result], *arguments: Any) -> Result:
    """Look for a message twice, since a library may take it in on one look and show it only on the next."""
    return look(*arguments) or look(*arguments)


def _serve(comm: Any) -> None:
    from mpi4py import MPI

    status = MPI.Status()
    while status.tag != _END:
        nap = _SHORTEST_NAP
        while not (message := _twice(comm.improbe, 0, MPI.ANY_TAG, status)):
            time.sleep(nap)
            nap = min(_LONGEST_NAP, 2 * nap)
        function, arguments = message.recv() or (bool, ())
        if status.tag == _CALL:
            comm.send(_call(comm.rank, function, arguments, lambda: _twice(comm.iprobe, 0, _STOP)), 0)


def _call(rank: int, function: Callable[..., Any], arguments: tuple[Any, ...], asked: Callable[[], bool]) -> Reply:
    _here.is_asked_to_stop = asked
    try:
        return Reply(rank, function(*arguments), None)
    except (TflapError, OSError) as error:
        return Reply(rank, None, error)
    except Exception as error:
        return Reply(rank, None, RuntimeError(f"on rank {rank}: {''.join(traceback.format_exception(error))}"))
