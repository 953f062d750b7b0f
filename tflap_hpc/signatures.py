"""The first bytes by which a file is known, whatever its name."""

HDF5_SIGNATURE = b"\x89HDF"
