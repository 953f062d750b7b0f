"""The values that an array's attributes make of what is stored: NetCDF's packing, fill values and valid ranges.

The netCDF4 library is not used for this, but only tested against. It unpacks in the precision of `scale_factor`,
which would change the values and so the case ids, and the same rules serve HDF5 files and xarray's arrays.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...errors import TflapError
from ...numerics.interrupt import blocks

# What NetCDF puts where nothing was written, if the variable names no `_FillValue`.
DEFAULT_FILLS = {
    **{"i1": -127, "i2": -32767, "i4": -2147483647, "i8": -9223372036854775806},
    **{"u1": 255, "u2": 65535, "u4": 4294967295, "u8": 18446744073709551614},
    **dict.fromkeys(("f4", "f8"), 9.9692099683868690e36),
}
_BLOCK = 2**18


def unpacked(stored: np.ndarray, attributes: Mapping[str, Any], is_netcdf: bool = False) -> np.ndarray:
    """Convert stored values to doubles, with NaN for what is missing. This may overwrite `stored`.

    The default fill is always missing in floating point. In whole numbers it is so only in a NetCDF file, and never
    in bytes, which have no value to spare.
    """
    signed = stored.dtype
    if signed.kind == "i" and text_of(attributes.get("_Unsigned")).lower() == "true":
        stored = stored.view(signed.str.replace("i", "u"))
    scale, offset = packing_of(attributes)
    is_packed = (scale, offset) != (1, 0)

    marks = _numbers(attributes, "_FillValue") + _numbers(attributes, "missing_value")
    uses_default = is_netcdf and "_FillValue" not in attributes and signed.itemsize > 1
    if signed.str[1:] in DEFAULT_FILLS and (signed.kind == "f" or uses_default):
        marks.append(DEFAULT_FILLS[signed.str[1:]])
    fills = [fill for mark in marks if (fill := _as_stored(mark, stored.dtype, signed)) is not None]

    span = _numbers(attributes, "valid_range")
    ends = (span[:1], span[-1:]) if span else (_numbers(attributes, "valid_min"), _numbers(attributes, "valid_max"))
    values = stored if stored.dtype == float and stored.flags.writeable else np.empty(stored.shape)
    for rows in blocks(len(stored), _BLOCK * len(stored) // max(1, stored.size)):
        block = stored[rows]
        is_missing = np.isin(block, np.array(fills, stored.dtype))
        with np.errstate(over="ignore", invalid="ignore"):
            real = block.astype(float) * scale + offset if is_packed else block
        for side, is_beyond, given in zip((-1, 1), (np.less, np.greater), ends, strict=True):
            for end in given[:1]:
                if is_packed and signed.kind != "f" and isinstance(end, float):  # then it is in unpacked units
                    is_missing |= is_beyond(real, end + side * abs(scale) / 2)
                else:
                    as_stored = _as_stored(end, stored.dtype, signed)
                    is_missing |= is_beyond(block, np.float64(end) if as_stored is None else as_stored)
        values[rows] = np.where(is_missing, np.nan, real)
    return values


def packing_of(attributes: Mapping[str, Any]) -> tuple[float, float]:
    """The scale and the offset."""
    scale, offset = (float([*_numbers(attributes, n), d][0]) for n, d in (("scale_factor", 1), ("add_offset", 0)))
    return scale, offset


def _numbers(attributes: Mapping[str, Any], name: str) -> list[Any]:
    found = np.ravel(attributes[name]) if name in attributes else np.empty(0)
    if found.dtype.kind not in "iuf":
        raise TflapError(f"its attribute {name} is not a number; correct the file")
    return found.tolist()


def _as_stored(number: float, dtype: np.dtype, signed: np.dtype) -> Any:
    """An attribute's number in the array's own type, or None if that cannot hold it."""
    if dtype.kind == "f":
        with np.errstate(over="ignore"):
            return dtype.type(number)
    if dtype.kind == "b" or not float(number).is_integer():
        return None
    whole = int(number)
    if dtype != signed and np.iinfo(signed).min <= whole < 0:  # written with a sign, as the values are
        whole += 2 ** (8 * dtype.itemsize)
    return dtype.type(whole) if np.iinfo(dtype).min <= whole <= np.iinfo(dtype).max else None


def text_of(attribute: Any) -> str:
    first = np.ravel(attribute)[0] if np.size(attribute) else ""
    return first.decode(errors="replace") if isinstance(first, bytes) else str(first) if isinstance(first, str) else ""
