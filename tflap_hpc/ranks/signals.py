"""Signals that ask a run to stop. This module is light, so the handlers are in place from the start."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

WARNING = "SIGUSR1"  # the signal that Slurm sends ahead of the time limit

_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGUSR1)
_received: list[str] = []


def last_received() -> str:
    return _received[-1] if _received else ""


def note(name: str) -> None:
    _received.append(name)


def _note(number: int, _: Any) -> None:
    note(signal.Signals(number).name)


def catch_for_good() -> None:
    for number in _STOP_SIGNALS:
        signal.signal(number, _note)


@contextmanager
def caught() -> Iterator[None]:
    """Note stop signals instead of dying of them, and give a host program its handlers back afterwards."""
    if threading.current_thread() is not threading.main_thread() or signal.getsignal(signal.SIGTERM) is _note:
        yield
        return
    previous = {number: signal.signal(number, _note) for number in _STOP_SIGNALS}
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)
        _received.clear()
