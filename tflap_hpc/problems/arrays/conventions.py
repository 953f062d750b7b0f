"""What self-describing files say of an array: NetCDF's packing and fill values, and coordinates beside it."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ...errors import TflapError
from .samples import Samples, axis_of, check_size, choose, first_axis_of

_NEVER_WRITTEN = 9.9692099683868690e36  # NetCDF's default fill for floating point
_BLOCK = 2**18


def unpacked(stored: np.ndarray, attributes: Mapping[str, Any]) -> np.ndarray:
    """As doubles, with NaN for what is missing. It may reuse `stored`."""

    def numbers(*names: str) -> list[Any]:
        found = [np.ravel(attributes[name]) for name in names if name in attributes]
        if any(each.dtype.kind not in "iuf" for each in found):
            raise TflapError(f"its attribute {' or '.join(names)} is not a number; correct the file")
        return [number for each in found for number in each]

    fills = [np.array(fill).astype(stored.dtype) for fill in numbers("_FillValue", "missing_value") if fill == fill]
    fills += [stored.dtype.type(_NEVER_WRITTEN)] if stored.dtype.kind == "f" and stored.itemsize > 2 else []
    span = numbers("valid_range") or [*(numbers("valid_min") or [-np.inf]), *(numbers("valid_max") or [np.inf])]
    scale, offset = float([*numbers("scale_factor"), 1][0]), float([*numbers("add_offset"), 0][0])
    is_unsigned = stored.dtype.kind == "i" and text_of(attributes.get("_Unsigned")).lower() == "true"
    values = stored if stored.dtype == float and stored.flags.writeable else np.empty(stored.shape)
    step = max(1, _BLOCK * len(stored) // max(1, stored.size))
    for top in range(0, len(stored), step):
        block = stored[top : top + step]
        is_missing = np.isin(block, fills)
        block = block.view(block.dtype.str.replace("i", "u")) if is_unsigned else block
        # A range in whole numbers, or one on values that are not packed, is of the values as they are stored.
        real = block.astype(float) * scale + offset if (scale, offset) != (1, 0) else block
        ranged = (
            real
            if stored.dtype.kind != "f"
            and isinstance(span[0] + span[-1], float | np.floating)
            and np.isfinite(span).all()
            else block
        )
        values[top : top + step] = np.where(is_missing | (ranged < span[0]) | (ranged > span[-1]), np.nan, real)
    return values


def text_of(attribute: Any) -> str:
    first = np.ravel(attribute)[0] if np.size(attribute) else ""
    return first.decode(errors="replace") if isinstance(first, bytes) else str(first) if isinstance(first, str) else ""


def named_axis(name: str, attributes: Mapping[str, Any]) -> str:
    said = text_of(attributes.get("axis")).lower()
    return said if said in ("x", "y") else axis_of(name)


def from_named_arrays(shapes: dict[str, tuple[int, ...]], read: Callable[[str], np.ndarray], wanted: str) -> Samples:
    """For files whose arrays have only names."""
    name = choose(shapes, wanted)
    check_size(shapes[name], 8)
    return with_neighbours(Samples(np.squeeze(read(name)), remarks=(f"array {name}",)), shapes, read, name)


def with_neighbours(
    samples: Samples, shapes: dict[str, tuple[int, ...]], read: Callable[[str], np.ndarray], name: str
) -> Samples:
    """With the coordinates that arrays x and y beside it give, as vectors or as `meshgrid` makes them."""
    folder, shape = name.rpartition("/")[0], samples.values.shape
    beside = {
        other.rpartition("/")[2].lower(): other
        for other in shapes
        if other.rpartition("/")[0] == folder and other != name
    }
    x_name, y_name = (beside.get(axis) or beside.get(axis * 2) or "" for axis in "xy")
    sizes = [tuple(n for n in shapes.get(other, ()) if n != 1) for other in (x_name, y_name)]
    if sizes == [shape, shape]:
        x = np.squeeze(read(x_name))
        first_axis = "y" if (x == x[:1]).all() else "x"
        return samples._replace(coordinates=_lines(x, np.squeeze(read(y_name)), first_axis), first_axis=first_axis)
    for first_axis, order in (("x", 1), ("y", -1)):
        if sizes[::order] == [shape[:1], shape[1:]]:
            first, second = (np.ravel(read(other)) for other in (x_name, y_name)[::order])
            return samples._replace(coordinates=(first, second), first_axis=first_axis * (shape[0] != shape[1]))
    return samples


def _lines(x: np.ndarray, y: np.ndarray, first_axis: str) -> tuple[np.ndarray, np.ndarray]:
    down, across = (x, y) if first_axis == "x" else (y, x)
    if not ((down == down[:, :1]).all() and (across == across[:1]).all()):
        raise TflapError("its x and y are not a rectangular grid; resample it on one")
    return down[:, 0].copy(), across[0].copy()


def with_dimensions(samples: Samples, dimensions: list[tuple[str, np.ndarray | None]]) -> Samples:
    """With what is known of each of its axes: x, y or nothing, and the coordinates."""
    (first, along_first), (second, along_second) = dimensions
    return samples._replace(coordinates=(along_first, along_second), first_axis=first_axis_of(first, second))
