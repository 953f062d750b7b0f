"""The permissions of the result file, which its replacement keeps."""

import os
import stat
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

_KEPT_ATTRIBUTES = ("system.posix_acl_access", "system.nfs4_acl", "user.")


@contextmanager
def keep_access(old: int, new: int, warn: Callable[[str], None]) -> Iterator[None]:
    """Give `new` the owner, group, mode and access lists of `old`. Within the block its owner may also write."""
    status = os.fstat(old)
    if status.st_gid != os.fstat(new).st_gid:
        try:
            os.fchown(new, -1, status.st_gid)
        except OSError as error:
            warn(f"cannot keep its group {status.st_gid} ({error.strerror}); a member can restore it with chgrp")
    names = []
    with suppress(AttributeError, OSError):
        names = os.listxattr(old)
    for name in names:
        if name.startswith(_KEPT_ATTRIBUTES):
            with suppress(OSError):
                os.setxattr(new, name, os.getxattr(old, name))
    mode = stat.S_IMODE(status.st_mode)
    with suppress(PermissionError):
        os.fchmod(new, mode | stat.S_IRUSR | stat.S_IWUSR)
    yield
    if not mode & stat.S_IWUSR:
        with suppress(PermissionError):
            os.fchmod(new, mode)
    with suppress(OSError):  # only root may give a file away
        os.fchown(new, status.st_uid, -1)
