"""The first bytes by which a file is known, whatever its name."""

from pathlib import Path

_HDF5 = b"\x89HDF"


def is_hdf5(path: Path) -> bool:
    """A pipe is not, and stays unread. Raises OSError for a file that cannot be read."""
    if not path.is_file():
        return False
    with path.open("rb") as stream:
        return stream.read(len(_HDF5)) == _HDF5
