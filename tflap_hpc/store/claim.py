"""The right to replace the result file, without file locks.

A merge builds the new file under a temporary name. After creating that file, and before reading
anything, it deletes the temporary file of every other merge. Of two merges that overlap, the later
therefore deletes the earlier's file, whose final rename then fails and which starts again. So a merge
that succeeds has read the very file that it replaces. This needs only atomic rename and unlink.

Waiting for a live merge first is a courtesy that saves work; correctness does not rest on it, so a
wrong guess that its owner is dead costs nothing but time.
"""

import os
import random
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from .files import create_temporary, listed, owner_is_dead, parts_folder, put_in_place, resolved

_HEARTBEAT = 0.5
_SILENCE = 10.0  # seconds without a heartbeat after which a merge on another host counts as dead
_PATTERN = "merge@*.tmp"


class Overtaken(Exception):
    """Another merge took over."""


class Claim(NamedTuple):
    output: Path
    path: Path
    descriptor: int

    def commit(self) -> None:
        put_in_place(self.path, self.descriptor, resolved(self.output))


@contextmanager
def claim(output: Path) -> Iterator[Claim]:
    """An empty file that replaces `output` on commit. Raises Overtaken if another merge deleted it."""
    folder = parts_folder(output)
    _wait_for_others(folder)
    path, descriptor = create_temporary(folder, "merge")
    done = threading.Event()
    heart = threading.Thread(target=_beat, args=(path, done), daemon=True)
    heart.start()
    try:
        for other in listed(folder, _PATTERN):
            if other != path:
                other.unlink(missing_ok=True)
        yield Claim(output, path, descriptor)
    except OSError:
        if path.exists():
            raise
        time.sleep(random.uniform(0, 0.3))
        raise Overtaken from None
    finally:
        done.set()
        heart.join()
        os.close(descriptor)
        path.unlink(missing_ok=True)


def _beat(path: Path, done: threading.Event) -> None:
    while not done.wait(_HEARTBEAT):
        with suppress(OSError):
            os.utime(path)


def _wait_for_others(folder: Path) -> None:
    """Return when no other merge shows a sign of life. Only this host's clock is used."""
    seen: dict[Path, int] = {}
    changed = time.monotonic()
    while time.monotonic() - changed < _SILENCE:
        beats = {}
        for path in listed(folder, _PATTERN):
            with suppress(OSError):
                if not owner_is_dead(path):
                    with path.open("rb") as stream:  # opening makes NFS refresh the attributes
                        beats[path] = os.fstat(stream.fileno()).st_mtime_ns
        if not beats:
            return
        if beats != seen:
            seen, changed = beats, time.monotonic()
        time.sleep(random.uniform(0.02, 0.2))
