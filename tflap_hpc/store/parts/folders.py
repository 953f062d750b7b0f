"""The folders of a run's files, and the safe way to put a file in place."""

import errno
import os
import secrets
import socket
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

from ...errors import TflapError
from ...files.lookup import refresh, rename_without_replacing


def resolved(output: Path) -> Path:
    """The real path of the results, so that a symbolic link stays one, and every spelling shares one parts folder."""
    refresh(output)
    return Path(os.path.realpath(output))


def parts_folder(output: Path) -> Path:
    output = resolved(output)
    return output.with_name(output.name + ".parts")


def draft_folder(output: Path) -> Path:
    return parts_folder(output) / "merge"


def owned_name(kind: str) -> str:
    """A new file name, from which `owner_is_dead` can tell this process."""
    return f"{kind}@{socket.gethostname()}@{os.getpid()}@{secrets.token_hex(6)}.tmp"


def create_temporary(folder: Path, kind: str) -> tuple[Path, int]:
    """A new file, named for its owner, and its open descriptor."""
    path = folder / owned_name(kind)
    for _ in range(100):
        try:
            with suppress(FileExistsError):
                folder.mkdir(parents=True)
            return path, os.open(path, os.O_RDWR | os.O_CREAT | os.O_EXCL, 0o666)
        except OSError as error:  # a merge may remove the empty folder at any moment
            if error.errno not in (errno.ENOENT, errno.ESTALE):
                raise
            refresh(folder)
    raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), str(folder))


def owner_is_dead(temporary: Path) -> bool:
    """Whether the owner ran on this host and is gone. One in another container may wrongly look gone."""
    _, host, pid, *_ = [*temporary.name.split("@"), "", ""]
    if host != socket.gethostname() or not pid.isdecimal():
        return False
    try:
        return psutil.Process(int(pid)).status() == psutil.STATUS_ZOMBIE
    except psutil.Error as error:
        return isinstance(error, psutil.NoSuchProcess)


def put_in_place(temporary: Path, descriptor: int, path: Path, replace: bool = True) -> None:
    """Make the flushed file appear at `path` whole or not at all, even across a power cut."""
    os.fsync(descriptor)
    (os.replace if replace else rename_without_replacing)(temporary, path)
    with suppress(OSError):  # some network file systems cannot sync a folder
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


@contextmanager
def writing(output: Path) -> Iterator[None]:
    """Turn a full disk or a read-only folder into a message."""
    try:
        yield
    except MemoryError:
        raise TflapError(f"{output}: not enough memory to write it; ask for more. Nothing stored is lost") from None
    except OSError as error:
        full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        fix = "check the file system, and that every rank sees this folder"
        if full or error.errno in (errno.EACCES, errno.EPERM, errno.EROFS, errno.ENOTDIR):
            fix = "free some space and run again" if full else "make its folder writable or choose another with -o"
        elif error.errno is None:
            fix = "HDF5 cannot extend this file, so make a plain copy with h5repack and use that"
        raise TflapError(f"{output}: cannot write ({error.strerror or error}); {fix}. Nothing stored is lost") from None
