"""The first bytes by which a file is known, whatever its name."""

from pathlib import Path

_HDF5 = b"\x89HDF"
_LEAST_BLOCK = 512  # a file may begin with a block of its maker's own, of this size times any power of two


def is_hdf5(path: Path) -> bool:
    """Whether a file is HDF5. A pipe is not, and stays unread. A file that cannot be read raises OSError."""
    if not path.is_file():
        return False
    with path.open("rb") as stream:
        start = 0
        while (head := stream.read(len(_HDF5))) and head != _HDF5:
            start = max(_LEAST_BLOCK, 2 * start)
            stream.seek(start)
    return head == _HDF5
