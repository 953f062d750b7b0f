"""A table with a row for each point, in any order, as an array over its distinct x and y."""

import numpy as np

from ...errors import TflapError
from ...text import exact_point
from .samples import FileKeys, Samples, axes_of, check_size, likely_fields

_LEAST_SCATTERED = 30  # fewer rows are never taken for scattered points


def as_table(values: np.ndarray, names: list[str], options: FileKeys) -> Samples | None:
    """Read the numbers as a table of points, or return None if they are a matrix. `names` head the last columns."""
    named = {name.strip(): values.shape[1] - len(names) + k for k, name in enumerate(names)}
    axes = dict(zip(named, axes_of(list(named)), strict=True))
    places = [[column for name, column in named.items() if axes[name] == axis] for axis in "xy"]
    is_stated = options.layout == "table"
    if len(places[0]) == len(places[1]) == 1:
        columns, is_stated = [places[0][0], places[1][0], named[_value_column(axes, options.dataset)]], True
    elif values.shape[1] == 3 or (values.shape[1] == 4 and (np.diff(values[:, 0]) == 1).all()):  # after a row's number
        columns = list(range(values.shape[1]))[-3:]
    elif is_stated:
        raise TflapError(f"a table needs the columns x, y and f, and this has {values.shape[1]}; name them in a header")
    else:
        return None
    if options.dataset and options.dataset not in named:
        raise TflapError(
            f"it has no column named {options.dataset!r}; remove `dataset`, or name its columns in a header"
        )
    x, y, f = (values[:, column] for column in columns)
    if is_stated and len(lost := np.flatnonzero(~np.isfinite(x) | ~np.isfinite(y))):
        raise TflapError(f"row {lost[0] + 1} is at {exact_point(x[lost[0]], y[lost[0]])}; put numbers there")
    (xs, i), (ys, j) = (np.unique(along, return_inverse=True) for along in (x, y))
    count, points = len(xs) * len(ys), i * len(ys) + j
    if min(len(xs), len(ys)) < 2 or count > 4 * len(f) or count < len(f) / 2 or max(len(xs), len(ys)) == len(f):
        if is_stated or _is_scattered(x, y):
            fix = "resample them on a grid" if is_stated else "resample them on a grid, or add `layout: matrix`"
            raise TflapError(
                f"its {len(f):,} rows {'are' if is_stated else 'look like'} points that form no grid; {fix}"
            )
        return None
    check_size((len(xs), len(ys)), 8)
    times = np.bincount(points, minlength=count)
    if not is_stated and (times != 1).any() and (len(f) < 8 or np.count_nonzero(times) < 0.8 * len(f)):
        return None
    grid = np.full(count, np.nan)
    grid[points] = f
    clash = np.flatnonzero((times[points] > 1) & (grid[points] != f))
    fix = "" if is_stated else ", or add `layout: matrix` if it is a matrix"
    if len(clash):
        where = exact_point(x[clash[0]], y[clash[0]])
        raise TflapError(f"row {clash[0] + 1} and a later one give the point {where} different values; remove one{fix}")
    if not is_stated and not times.all():
        a, b = divmod(int(times.argmin()), len(ys))
        raise TflapError(
            f"as a table of x, y and f it lacks the point {exact_point(xs[a], ys[b])}; "
            f"add that row, or `layout: table`{fix}"
        )
    # Without names, which column is x is only the convention.
    first_axis = "x" if places[0] else ""
    samples = Samples(grid.reshape(len(xs), len(ys)), (xs, ys), first_axis, ("a table of x, y and f",), is_table=True)
    taken = [name for name, column in named.items() if column in columns[:2]]
    if len(taken) == 2 and [axes[name] for name in taken] not in (["x", "y"], ["y", "x"]):
        return samples._replace(unknown_axes=f"its columns {taken[0]} and {taken[1]} do not say which is x")
    return samples


def _value_column(axes: dict[str, str], wanted: str) -> str:
    others = [name for name, axis in axes.items() if name and not axis]
    if wanted in others or (len(likely_fields(others)) == 1 and not wanted):
        return wanted or likely_fields(others)[0]
    if not others:
        raise TflapError("it has no column of numbers beside x and y; add one, or `layout: matrix` if it is a matrix")
    raise TflapError(f"set `dataset` to the name of the column of values; it has: {', '.join(others)}")


def _is_scattered(x: np.ndarray, y: np.ndarray) -> bool:
    """Whether there are many rows whose first two columns jump about, as samples along a line would not."""
    return len(x) >= _LEAST_SCATTERED and all(np.median(np.abs(np.diff(c))) > 0.15 * np.ptp(c) for c in (x, y))
