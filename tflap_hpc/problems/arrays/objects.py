"""xarray's and pandas's arrays, read by their labels as a file is. Neither library is imported."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ...errors import TflapError
from .attributes import values_of
from .columns import along_a_line
from .labels import is_count, unused_labels
from .points import as_table
from .samples import FileKeys, Samples, axes_of, first_axis_of
from .variables import Dimension, Variable, from_variables

_VALUES = "(values)"


def labelled_samples(given: Any, dimension: int = 2) -> Samples | None:
    """Read a DataArray or a DataFrame, or for an interval a Series. Return None for anything that has no labels."""
    if hasattr(given, "data_vars"):
        raise TflapError(f"it is a Dataset; pick one of its arrays: {', '.join(map(str, given.data_vars))}")
    if hasattr(given, "dims") and hasattr(given, "coords") and given.ndim:
        return _of_data_array(given, dimension)
    if dimension == 1 and hasattr(given, "iloc"):
        return _of_a_column(given.to_frame() if given.ndim == 1 else given)
    if hasattr(given, "columns") and hasattr(given, "index"):
        return _of_data_frame(given)
    return None


def _of_a_column(frame: Any) -> Samples:
    """Read a DataFrame as samples along a line. If it has one column, its index is x, unless that only counts."""
    values, index = _values_of(frame), _numbers(frame.index)
    if values.shape[1] > 1:
        return along_a_line(values, list(map(str, frame.columns)), FileKeys(dimension=1))
    is_x = index is not None and (frame.index.name == "x" or not is_count(index))
    return Samples(values[:, 0], (index if is_x else None,))


def _of_data_array(array: Any, dimension: int) -> Samples:
    if array.dtype.kind not in "biuf":
        raise TflapError(f"it holds {array.dtype}; give real numbers")
    warnings: list[str] = []
    variables = {}
    for name, each in array.coords.items():
        if each.dtype.kind in "iuf":
            variables[str(name)] = _variable(each, warnings.append)
        elif name in array.dims and (numbers := _numbers(each.values)) is not None:
            variables[str(name)] = _variable(each, warnings.append)._replace(read=numbers.copy)
        elif name in array.dims:
            warnings += unused_labels(each.values, f"values along {name}")
    own = _variable(array, warnings.append)
    variables[_VALUES] = own._replace(attributes={"coordinates": " ".join(variables)})
    if len(own.sizes) != dimension:
        left = "two are" if dimension == 2 else "one is"
        raise TflapError(f"it has the dimensions {dict(array.sizes)}; select from it until {left} left")
    samples = from_variables(variables, FileKeys(_VALUES, dimension=dimension))
    return samples._replace(remarks=(), warnings=(*samples.warnings, *dict.fromkeys(warnings)))


def _variable(array: Any, warn: Callable[[str], None]) -> Variable:
    dimensions = tuple(Dimension(str(name)) for name in array.dims)
    return Variable(array.shape, partial(values_of, array, warn), dimensions, array.attrs)


def _values_of(frame: Any) -> np.ndarray:
    try:
        return frame.to_numpy(dtype=float, na_value=np.nan, copy=True)
    except (TypeError, ValueError):
        raise TflapError("it has a column that is not numbers; drop that, or make it the index") from None


def _of_data_frame(frame: Any) -> Samples:
    values = _values_of(frame)
    columns = _one_level(frame.columns, "its columns have several levels that vary; pick one field, like frame['f']")
    names = list(map(str, columns))
    is_table = "y" in axes_of(names) and axes_of(names).count("x") == 1
    if is_table and (table := as_table(values, names, FileKeys())):
        return table
    fix = "give `reset_index()` of it, with the columns x, y and f"
    index = _one_level(frame.index, f"its index has several levels; {fix}")
    first_axis = first_axis_of(*axes_of([str(labels.name or "") for labels in (index, columns)]))
    down, across = _numbers(index), _numbers(columns)
    for labels, found in ((index, down), (columns, across)):
        if found is None:
            _refuse_a_few_words(labels)
    warnings = unused_labels(index if down is None else [], "rows")
    warnings += unused_labels(columns if across is None else [], "columns")
    if all(labels is None or is_count(labels) for labels in (down, across)):
        down = across = None
    named = index.name, columns.name
    doubt = f"its labels {named[0]} and {named[1]} do not say which is x" if all(named) and not first_axis else ""
    return Samples(values, (down, across), first_axis, unknown_axes=doubt, warnings=warnings)


def _refuse_a_few_words(labels: Any) -> None:
    """Refuse a few words among labels that are numbers. They head a total, or a column of other coordinates."""
    words = [label for label in labels if _numbers([label]) is None]
    if 0 < 2 * len(words) < len(labels):
        raise TflapError(
            f"its label {str(words[0])[:30]!r} is no number, as the others are; drop it, or make it the index"
        )


def _one_level(labels: Any, refusal: str) -> Any:
    """The only level of an index that varies. `pivot` and `unstack` add another, with the name of the values."""
    levels = [labels.get_level_values(k) for k in range(labels.nlevels)]
    varying = [level for level in levels if level.nunique() > 1] or levels[-1:]
    if len(varying) > 1:
        raise TflapError(refusal)
    return varying[0]


def _numbers(labels: Any) -> np.ndarray | None:
    """Labels as numbers, or None. Text counts, as `read_csv` leaves it, and so do the middles of the bins of `cut`."""
    if np.asarray(labels).dtype.kind in "mM":
        return None
    try:
        return np.array([float(getattr(label, "mid", label)) for label in labels])
    except (TypeError, ValueError):
        return None
