"""Points at which a long computation may be abandoned, or may say how far it has come."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar


class Interrupted(BaseException):
    """The computation was asked to stop. Not an Exception, so that it is never recorded as a failure."""


_should_stop: ContextVar[Callable[[], bool]] = ContextVar("should_stop", default=lambda: False)
_report: ContextVar[Callable[[str], None]] = ContextVar("report", default=lambda line: None)


def checkpoint() -> None:
    """Raise Interrupted if the enclosing `interruptible` block wants to stop."""
    if _should_stop.get()():
        raise Interrupted


def blocks(count: int, size: int) -> Iterator[slice]:
    """Cut range(count) into slices of this size, or of size 1 at least, with a checkpoint before each."""
    for start in range(0, count, max(1, size)):
        checkpoint()
        yield slice(start, min(count, start + max(1, size)))


@contextmanager
def interruptible(should_stop: Callable[[], bool]) -> Iterator[None]:
    """Within this block, every checkpoint asks `should_stop` whether to abandon the computation."""
    token = _should_stop.set(should_stop)
    try:
        yield
    finally:
        _should_stop.reset(token)


def report(line: str) -> None:
    """Offer a line on the progress to the enclosing `reporting` block."""
    _report.get()(line)


@contextmanager
def reporting(say: Callable[[str], None] | None, pause: float) -> Iterator[None]:
    """Within this block, pass a report on after each pause. The pauses grow, so that a log stays short."""
    start = said = time.monotonic()

    def offer(line: str) -> None:
        nonlocal said
        if say and (now := time.monotonic()) - said >= max(pause, (said - start) / 5):
            said = now
            say(line)

    token = _report.set(offer)
    try:
        yield
    finally:
        _report.reset(token)
