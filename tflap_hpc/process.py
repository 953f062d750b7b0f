"""Settings of the whole process that a call changes while it runs, and puts back even if other threads do the same."""

import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from typing import Any

from .errors import TflapError, TflapWarning


class SharedSetting:
    """A setting that the first thread to enter changes, and the last to leave restores."""

    def __init__(self, change: Callable[[], AbstractContextManager[Any]]) -> None:
        self._change, self._undo = change, ExitStack()
        self._lock, self._users = threading.Lock(), 0

    @contextmanager
    def __call__(self) -> Iterator[None]:
        with self._lock:
            if not self._users:
                self._undo.enter_context(self._change())
            self._users += 1
        try:
            yield
        finally:
            with self._lock:
                self._users -= 1
                if not self._users:
                    self._undo.close()


@contextmanager
def _ignoring_libraries() -> Iterator[None]:
    """Ignore the warnings of libraries. A TflapWarning from another thread still gets through."""
    with warnings.catch_warnings():
        kept = warnings.filters[:]
        warnings.simplefilter("ignore")
        action: Any = next(
            (entry[0] for entry in kept if issubclass(TflapWarning, entry[2]) and not entry[1]), "default"
        )
        warnings.simplefilter(action, TflapWarning)
        yield


without_warnings = SharedSetting(_ignoring_libraries)


@contextmanager
def starting_threads() -> Iterator[None]:
    try:
        yield
    except RuntimeError as error:
        fix = "raise `ulimit -v` or `ulimit -u`, and run it again. Nothing stored is lost"
        raise TflapError(f"cannot start a thread ({error}); {fix}") from None
