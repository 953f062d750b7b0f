"""The first bytes by which a file is known, whatever its name."""

from pathlib import Path

_HDF5 = b"\x89HDF"
_STARTS = (0, 512, 1024, 2048, 4096)  # a file may begin with a block of its maker's own, as MATLAB's do


def is_hdf5(path: Path) -> bool:
    """A pipe is not, and stays unread. Raises OSError for a file that cannot be read."""
    if not path.is_file():
        return False
    with path.open("rb") as stream:
        head = stream.read(_STARTS[-1] + len(_HDF5))
    return any(head.startswith(_HDF5, start) for start in _STARTS)
