"""The choice of those attributes of an xarray that still describe its values.

Arithmetic keeps an array's `attrs`, and drops its `encoding`. So only an array that still has its encoding is known to
be as its file had it.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ...errors import TflapError
from .conventions import packing_of, unpacked

_PACKING = ("scale_factor", "add_offset")
_FILLS = ("_FillValue", "missing_value")
_RANGE = ("valid_range", "valid_min", "valid_max")


def values_of(array: Any, warn: Callable[[str], None]) -> np.ndarray:
    """The values as doubles, without axes of length 1, and with NaN for what is missing."""
    values, attributes, encoding = np.array(np.atleast_1d(np.squeeze(array.values))), array.attrs, array.encoding
    is_from_a_file = "dtype" in encoding and not _has_left_its_range(values, attributes, encoding)
    if is_from_a_file and np.dtype(encoding["dtype"]) == values.dtype and not _among(encoding, *_PACKING):
        return unpacked(values, attributes, is_netcdf=True)
    if is_from_a_file and not _among(attributes, *_PACKING):
        return np.where(_is_missing_in_its_file(values, attributes, encoding), np.nan, values.astype(float))
    if packing_of(attributes) != (1, 0):
        _check_still_packed(values, attributes, warn)
    fills = [mark for mark in _among(attributes, *_FILLS).values() if not np.isnan(mark).all()]
    if fills and not any(np.isin(values, mark).any() for mark in fills):
        warn(
            f"none of its values is its fill value {fills[0]}, which arithmetic may have changed; mask those "
            "before any arithmetic, or call `drop_attrs()`"
        )
    is_as_stored = values.dtype.kind != "f" and _among(attributes, *_PACKING)
    if (valid := _among(attributes, *_RANGE)) and not is_as_stored:
        _doubt_range(values, valid, warn)
        attributes = {name: value for name, value in attributes.items() if name not in valid}
    return unpacked(values, attributes)


def _among(attributes: Mapping[str, Any], *names: str) -> dict[str, Any]:
    return {name: attributes[name] for name in names if attributes.get(name) is not None}


def _has_left_its_range(values: np.ndarray, attributes: Mapping[str, Any], encoding: Mapping[str, Any]) -> bool:
    """Whether all values lie outside the valid range, as after `kelvin -= 273.15`, which keeps the encoding."""
    valid = _among(attributes, *_RANGE)
    if not valid or _among(attributes, *_PACKING):
        return False
    return bool(_is_missing_in_its_file(values, valid, encoding).all())


def _is_missing_in_its_file(
    values: np.ndarray, attributes: Mapping[str, Any], encoding: Mapping[str, Any]
) -> np.ndarray:
    """Find the missing values by packing them again, since xarray minds neither a valid range nor the default fill."""
    conventions = {**attributes, **_among(encoding, *_PACKING, *_FILLS, "_Unsigned")}
    (scale, offset), dtype = packing_of(conventions), np.dtype(encoding["dtype"])
    with np.errstate(all="ignore"):
        stored = (values.astype(float) - offset) / scale
        stored = stored.astype(dtype) if dtype.kind == "f" else np.rint(stored).astype(np.int64).astype(dtype)
    return np.isnan(unpacked(stored, conventions, is_netcdf=True))


def _check_still_packed(values: np.ndarray, attributes: Mapping[str, Any], warn: Callable[[str], None]) -> None:
    packing = _among(attributes, *_PACKING)
    if values.dtype.kind != "f" and any(np.asarray(value).dtype.kind == "f" for value in packing.values()):
        return  # unpacking would have made them floating point
    scale, offset = packing_of(attributes)
    finite = values[np.isfinite(values)].astype(float)
    steps = (finite / scale, (finite - offset) / scale)
    looks_unpacked = any(np.allclose(each, np.rint(each), rtol=1e-7, atol=1e-6) for each in steps)
    is_typed = all(type(value) in (int, float) for value in packing.values())  # a file's are NumPy's numbers
    doubt = f"it has the attribute {' and '.join(packing)}, which arithmetic may have applied already"
    if looks_unpacked or not is_typed:
        raise TflapError(f"{doubt}; give the unpacked values, and call `drop_attrs()` on them")
    warn(f"{doubt}, and it is applied now; if that is wrong, call `drop_attrs()`")


def _doubt_range(values: np.ndarray, valid: dict[str, Any], warn: Callable[[str], None]) -> None:
    may_be_of_packed_values = any(np.asarray(end).dtype.kind != "f" for end in valid.values())
    is_exceeded = (np.isnan(unpacked(values.copy(), valid)) & ~np.isnan(values)).any()
    if is_exceeded or may_be_of_packed_values:
        warn(
            f"its attribute {' and '.join(valid)} is not applied, since arithmetic may have changed the values; "
            "mask those that are not valid yourself, and call `drop_attrs()`"
        )
