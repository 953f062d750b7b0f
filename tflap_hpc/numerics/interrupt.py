"""Points at which a long computation may be abandoned."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar


class Interrupted(BaseException):
    """The computation was asked to stop. Not an Exception, so that it is never recorded as a failure."""


_should_stop: ContextVar[Callable[[], bool]] = ContextVar("should_stop", default=lambda: False)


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
