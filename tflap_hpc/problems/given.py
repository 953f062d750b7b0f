"""A source or a shape as a Python program gives it: a number, an array or a function."""

import inspect
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import TflapError, warn
from ..numerics.arrays import Array, as_floats
from ..numerics.mesh.grid import Box, Condition, Grid
from .arrays.labels import is_count
from .arrays.objects import labelled_samples
from .arrays.samples import FileKeys
from .arrays.source import ArrayData, ArraySource, placement_for
from .formulas.expression import Expression

Values = ArrayLike | Callable[..., Any]

_AT_A_NODE = 1e-4  # a coordinate within so many cells of a node is taken for that node


@dataclass(frozen=True, eq=False)
class Given:
    """A number, an array or a function from a program."""

    values: Values
    what: str  # its name in a message
    is_examined: bool = False  # a function is also sampled between the nodes, to find jumps and spikes
    dimension: int = 2  # of its problem; a function takes so many coordinates
    takes_time: bool = False  # the function takes t after those

    def __post_init__(self) -> None:
        if isinstance(self.values, list | tuple):
            try:
                _unmasked(self.values)
            except ValueError:
                raise TflapError(f"the rows of the {self.what} differ in length; give a 2-D array") from None

    def with_time(self) -> "Given":
        """The same for a problem with times, where a function with one more argument than the coordinates takes t."""
        names = required_arguments(self.values) if callable(self.values) else ()
        if "t" in names[: self.dimension]:
            coordinates = ", ".join("xy"[: self.dimension])
            warn(f"the {self.what} gets a coordinate for its argument t; for the time, let it take ({coordinates}, t)")
        return replace(self, takes_time=len(names) == self.dimension + 1 and names[-1] != "y")

    def at_time(self, t: float) -> "Given":
        return replace(self, values=partial(_at_time, self.values, t), takes_time=False) if self.takes_time else self

    def on(self, grid: Grid) -> Array:
        """The values at the interior nodes, with NaN where one is masked."""
        given = self.values
        values = self._called(*np.meshgrid(*grid.nodes, indexing="ij")) if callable(given) else _unmasked(given)
        if values.dtype.kind not in "biuf" or values.shape not in ((), grid.shape):
            raise TflapError(
                f"the {self.what} is {values.dtype} of shape {values.shape}; "
                f"give real values at the interior nodes, of shape {grid.shape}"
            )
        return np.broadcast_to(np.asarray(values, dtype=float), grid.shape)

    def at(self, x: Array, y: Array) -> np.ndarray:
        """The values at any points. As in `on`, the function gets two 2-D arrays of one shape, or one 1-D array."""
        if not callable(self.values):
            fix = "a function, an expression or a polygon" if self.what == "shape" else "a function or an expression"
            raise TflapError(
                f"`fitted` and exterior data need the {self.what} between the nodes, which an array does not give; "
                f"give it as {fix}"
            )
        shape = np.broadcast_shapes(x.shape, y.shape)
        if not math.prod(shape):
            return np.empty(shape)
        given = (math.prod(shape[:-1]), shape[-1]) if self.dimension == 2 else -1
        x, y = (np.broadcast_to(c, shape).reshape(given).copy() for c in (x, y))
        values = self._called(*(x, y)[: self.dimension])
        if values.dtype.kind not in "biuf" or values.shape not in ((), x.shape):
            raise TflapError(
                f"the {self.what} gave {values.dtype} of shape {values.shape} for points of shape {x.shape}; "
                "make it return a real value for each point"
            )
        return np.broadcast_to(values, x.shape).reshape(shape)

    def _called(self, *coordinates: Array) -> np.ndarray:
        """Call the function on arrays.

        If it gives one number for all points, check that against a few single points.
        """
        function, x = self.values, coordinates[0]
        assert callable(function)
        some = np.unique(np.linspace(0, x.size - 1, 7).astype(int))
        points = list(zip(*(c.flat[some] for c in coordinates), strict=True))
        fix = "write it with NumPy's functions of arrays, or wrap it in numpy.vectorize"
        try:
            values = _unmasked(function(*coordinates))
        except (TypeError, ValueError) as error:
            if self.dimension == 1 and isinstance(error, TypeError) and _works(function, *points[0], 0):
                raise TflapError(f"the {self.what} takes x and y, and an interval has only x; leave out y") from error
            if isinstance(error, TflapError) or not _works(function, *points[len(points) // 2]):
                raise
            raise TflapError(f"the {self.what} takes one point but not arrays of them ({error}); {fix}") from error
        if values.size == 1 < x.size and values.dtype.kind in "biuf":
            alone = (_unmasked(function(*(np.full((1,) * x.ndim, c) for c in point))) for point in points)
            if not all(np.array_equal(value.ravel(), values.ravel(), equal_nan=True) for value in alone):
                raise TflapError(f"the {self.what} gave one number for many points, though it is no constant; {fix}")
        return values

    def by_its_labels(self, grid: Grid, inside: Condition | None) -> "Given | ArraySource":
        """Place a labelled array by its coordinates, as one from a file is.

        If those are the nodes, only transpose it.
        """
        if (data := self._labelled()) is None:
            return self
        axes = list(zip(data.coordinates, grid.nodes, grid.widths, strict=True))
        if all(along is None or _are_the_nodes(along, nodes, width) for along, nodes, width in axes):
            return replace(self, values=data.values)
        if self.what == "shape":
            raise TflapError(f"{data.path}: its coordinates are not the mesh's interior nodes; interpolate it to those")
        return _interpolated(data, grid.box, inside)

    def for_any_mesh(self, box: Box, inside: Condition | None) -> "Given | ArraySource":
        data = self._labelled()
        if data and all(along is not None for along in data.coordinates):
            return _interpolated(data, box, inside)
        if not callable(self.values) and np.ndim(self.values):
            fix = "give h, or give it as a function, an expression, or a DataArray with coordinates"
            raise TflapError(f"the {self.what} is an array without coordinates, which fits only one mesh; {fix}")
        return replace(self, is_examined=True)

    def _labelled(self) -> ArrayData | None:
        name = Path(f"the {self.what}")
        try:
            samples = labelled_samples(self.values, self.dimension)
        except TflapError as error:
            raise TflapError(f"{name}: {error}") from None
        data = samples and ArrayData.of_samples(samples, name, FileKeys(dimension=self.dimension))
        if data and data.unknown_axes:
            fix = "name them x and y, which also saves a `transpose`"
            warn(f"{name}: {data.unknown_axes}, so the first is taken as x; {fix}")
        for warning in data.warnings if data else ():
            warn(f"{name}: {warning}")
        return data

    def as_a_mask(self) -> "Given":
        """Read an array of 0 and one other number, such as an image's 255, as true where it is not 0."""
        if callable(self.values) or (values := _unmasked(self.values)).dtype.kind not in "iuf":
            return self
        if np.isnan(values).any():
            where = ", ".join(map(str, np.argwhere(np.isnan(np.atleast_1d(values)))[0]))
            raise TflapError(f"the {self.what} is nan or masked at [{where}]; say there whether it is inside")
        levels = np.unique(values[values != 0])
        return replace(self, values=values != 0) if len(levels) == 1 and levels[0] > 0 else self


def required_arguments(function: Callable[..., Any]) -> tuple[str, ...]:
    """The names of a function's positional arguments that have no default, or none if it does not tell them."""
    try:
        listed = inspect.signature(getattr(function, "pyfunc", function)).parameters.values()  # of numpy.vectorize too
    except (TypeError, ValueError):
        return ()
    return tuple(each.name for each in listed if each.kind <= each.POSITIONAL_OR_KEYWORD and each.default is each.empty)


def _at_time(function: Any, t: float, *coordinates: Any) -> Any:
    return function(*coordinates, t)


def varies_in_time(stated: object) -> bool:
    return stated.uses("t") if isinstance(stated, Expression) else isinstance(stated, Given) and stated.takes_time


def at_time(stated: Any, t: float, negligible: float = 0.0) -> Any:
    """Anything that a problem states, as it is at one time. A constant that has faded below `negligible` is 0."""
    if not varies_in_time(stated):
        return stated
    if isinstance(stated, Given):
        return stated.at_time(t)
    fixed = stated.at(t=t)
    return Expression(fixed.text, 0.0) if fixed.is_constant and abs(fixed.tree) < negligible else fixed


def _interpolated(data: ArrayData, box: Box, inside: Condition | None) -> ArraySource:
    return replace(ArraySource.of(data, placement_for(data, box), box, inside), held=data)


def _unmasked(values: Any) -> np.ndarray:
    if isinstance(values, list | tuple) and any(np.ma.isMaskedArray(row) for row in values):
        values = np.ma.stack(values)
    if np.ma.is_masked(values) and values.dtype.kind in "biuf":
        return as_floats(values)
    return np.asarray(values)


def _works(function: Callable[..., Any], *point: float) -> bool:
    try:
        function(*map(float, point))
    except Exception:
        return False
    return True


def _are_the_nodes(along: Array, nodes: Array, h: float) -> bool:
    """Whether coordinates are those of the nodes. Labels that only count the nodes pass, unless they span them."""
    if len(along) != len(nodes):
        return False
    is_only_a_count = is_count(along) and not along[0] < nodes[0] <= nodes[-1] < along[-1]
    return is_only_a_count or bool(np.abs(along - nodes).max() <= _AT_A_NODE * h)
