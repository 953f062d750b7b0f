"""The right to replace the result file, without file locks and without trusting a client's cache.

A merge builds its draft in the folder `merge`, among the parts. It gets that folder by renaming one of
its own, with the draft already in it, and the server allows this only while `merge` is absent or empty.
So there is one draft at a time. To take over from a merge that seems dead, another moves that draft
out; the final rename of the first then fails, and it starts again. A wrong guess costs only time.

The holder of the folder reads the result file after a fresh look-up, and looks again before it replaces
that file. If it found none, it commits by a hard link, which the server refuses if there is one.
"""

import errno
import os
import random
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from ...files.lookup import Version, is_gone, listed, version
from ...process import starting_threads
from ..parts import folders

_HEARTBEAT = 0.5  # seconds between the signs of life that a merge gives
_SILENCE = 10.0  # seconds without a heartbeat after which a merge on another host counts as dead


class Overtaken(Exception):
    """Another merge took over, or the result file is no longer the one that was read."""


class Claim(NamedTuple):
    output: Path
    path: Path
    descriptor: int
    stop_heartbeat: Callable[[], None]
    modified_ns: int  # the time of modification that the new file gets

    def commit(self, read: Version | None) -> None:
        """Put the draft in place of the version of the result file that was read."""
        os.fsync(self.descriptor)
        self.stop_heartbeat()
        with suppress(OSError):  # readers then only take longer
            os.utime(self.descriptor, ns=(self.modified_ns, self.modified_ns))
        if version(self.output) != read:
            raise Overtaken
        try:
            folders.put_in_place(self.path, self.descriptor, self.output, replace=read is not None)
        except FileExistsError:
            raise Overtaken from None


@contextmanager
def claim(output: Path) -> Iterator[Claim]:
    """Claim the right to merge, and yield an empty draft. Overtaken is raised if another merge removes it."""
    path, descriptor = folders.create_temporary(folders.parts_folder(output) / folders.owned_name("claim"), "merge")
    done = threading.Event()
    heart = threading.Thread(target=_beat, args=(descriptor, done), daemon=True)

    def stop_heartbeat() -> None:
        done.set()
        if heart.ident:
            heart.join()

    try:
        with starting_threads():
            heart.start()
        _move_in(path.parent, folders.draft_folder(output))
        path = folders.draft_folder(output) / path.name
        yield Claim(folders.resolved(output), path, descriptor, stop_heartbeat, time.time_ns())
    except OSError:
        if version(path):
            raise
        time.sleep(random.uniform(0, 0.3))
        raise Overtaken from None
    finally:
        stop_heartbeat()
        with suppress(OSError):  # NFS reports a failed write here once more
            os.close(descriptor)
        with suppress(OSError):
            path.unlink()
        with suppress(OSError):
            path.parent.rmdir()


def _beat(descriptor: int, done: threading.Event) -> None:
    while not done.wait(_HEARTBEAT):
        with suppress(OSError):
            os.utime(descriptor)


def _move_in(own: Path, folder: Path) -> None:
    """Rename `own` to `folder`, once no other merge shows a sign of life. Only this host's clock is used."""
    seen: dict[Path, Version | None] = {}
    changed = time.monotonic()
    while True:
        try:
            own.rename(folder)
            return
        except OSError as error:
            if error.errno not in (errno.ENOTEMPTY, errno.EEXIST):
                raise
        beats = {path: version(path) for path in listed(folder, "*")}
        if beats != seen:
            seen, changed = beats, time.monotonic()
        for path in beats:
            if folders.owner_is_dead(path) or time.monotonic() - changed > _SILENCE:
                _evict(path)
        time.sleep(random.uniform(0.02, 0.2))


def _evict(draft: Path) -> None:
    """Remove another merge's draft.

    It is moved first, since NFS keeps an open file in its folder under another name.
    """
    aside = draft.parent.with_name(folders.owned_name("evicted"))
    try:
        draft.rename(aside)
        aside.unlink()
    except OSError as error:
        if not (is_gone(error) or error.errno == errno.EBUSY):
            raise
