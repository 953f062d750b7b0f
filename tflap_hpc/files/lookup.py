"""File names on a network file system, whose client may answer from a cache that is a minute old.

Such a client can deny a file that exists, or open one that another node has replaced. What it cannot
answer for itself is a rename, a link or an exclusive creation: those the server decides.
"""

import errno
import os
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

_NO_HARD_LINKS = (errno.EPERM, errno.ENOTSUP, errno.EOPNOTSUPP, errno.ENOSYS, errno.EXDEV, errno.EMLINK)


class Version(NamedTuple):
    """The marks that tell a file from one that replaces it."""

    inode: int
    size: int
    modified: int

    @classmethod
    def of(cls, status: os.stat_result) -> "Version":
        return cls(status.st_ino, status.st_size, status.st_mtime_ns)


def refresh(path: Path) -> None:
    """Make the client ask the server about `path` and the folders above it. Nothing is changed.

    Opening a folder renews its list of names, if its time stamp shows a change. A link to "/" can
    never be made, but the attempt looks its name up on the server, whatever the mount options.
    """
    path = path.absolute()
    for name in reversed([path, *path.parents[:-1]]):
        with suppress(OSError):
            os.close(os.open(name.parent, os.O_RDONLY | os.O_DIRECTORY))
        with suppress(OSError):
            os.link("/", name)


def version(path: Path) -> Version | None:
    """The version of the file that is at `path` now, or None if there is none."""
    refresh(path)
    try:
        return Version.of(path.stat())
    except (FileNotFoundError, NotADirectoryError):
        return None


def listed(folder: Path, pattern: str) -> list[Path]:
    refresh(folder)
    try:
        return sorted(path for path in folder.iterdir() if path.match(pattern))
    except OSError as error:
        if is_gone(error):
            return []
        raise


def is_gone(error: OSError) -> bool:
    """Whether an error means that the file is absent. NFS reports one that another node removed as a stale handle."""
    return error.errno in (errno.ENOENT, errno.ENOTDIR, errno.ESTALE)


def rename_without_replacing(source: Path, target: Path) -> None:
    """Rename a file, or raise FileExistsError if the server has the target.

    Without hard links, a fresh look must do.
    """
    try:
        os.link(source, target)
    except OSError as error:
        if error.errno not in _NO_HARD_LINKS:
            raise
        if version(target):
            raise FileExistsError(errno.EEXIST, os.strerror(errno.EEXIST), str(target)) from None
        os.rename(source, target)
    else:
        with suppress(OSError):
            source.unlink()
