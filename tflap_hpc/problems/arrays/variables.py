"""An array among others that have names: which of its axes is x, and what its coordinates are.

Every format that names its arrays, and xarray, is read through this. A dimension's coordinates are sought in turn:
in the variable of its name, in a vector along it that is known to be x or y, in two 2-D arrays that its
`coordinates` attribute names, and in arrays called x and y beside it.
"""

import posixpath
import re
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ...errors import TflapError
from .conventions import text_of
from .samples import FileKeys, Samples, axis_of, check_size, choose, first_axis_of

_STANDARD_NAMES = {
    "x": r"(grid_)?longitude|projection_x_(angular_)?coordinate",
    "y": r"(grid_)?latitude|projection_y_(angular_)?coordinate",
}
_UNITS = {"x": r"degrees?_?e(ast)?", "y": r"degrees?_?n(orth)?"}
_PLAIN_NAMES = {"x": ("x", "xx", "lon", "long", "longitude"), "y": ("y", "yy", "lat", "latitude")}
_STRAIGHT = 1e-4  # a line of a 2-D mesh may wander by this share of a cell


class Dimension(NamedTuple):
    name: str = ""  # shared by all the variables along it, and by its coordinate variable
    label: str = ""


class Variable(NamedTuple):
    shape: tuple[int, ...]
    read: Callable[[], np.ndarray]  # its values, without axes of length 1
    dimensions: tuple[Dimension, ...] = ()  # if the format has any
    attributes: Mapping[str, Any] = {}

    @property
    def sizes(self) -> tuple[int, ...]:
        return tuple(size for size in self.shape if size != 1)

    @property
    def axes(self) -> tuple[Dimension, ...]:
        dimensions = self.dimensions or (Dimension(),) * len(self.shape)
        return tuple(dimension for dimension, size in zip(dimensions, self.shape, strict=True) if size != 1)


class _Found(NamedTuple):
    first_axis: str = ""
    coordinates: tuple[np.ndarray | None, np.ndarray | None] = (None, None)


def from_variables(variables: Mapping[str, Variable], options: FileKeys) -> Samples:
    serving = {other for name in variables for other in _referred(name, variables, "coordinates", "bounds")}
    name = choose({name: each.shape for name, each in variables.items()}, options, serving)
    variable = variables[name]
    check_size(variable.shape, 0 if variable.dimensions else 8)
    if options.dimension == 1:
        x = _along_the_line(name, variables)
        warnings = _unused_coordinates(name, variables) if x is None else ()
        return Samples(variable.read(), (x,), remarks=(f"array {name}",), warnings=warnings)
    (first, down), (second, across) = (_along(dimension, name, variables) for dimension in variable.axes)
    first_axis, coordinates = first_axis_of(first, second), (down, across)
    if down is None or across is None:
        beside = _beside(name, variables, first_axis, options)
        first_axis = first_axis or beside.first_axis
        coordinates = (
            beside.coordinates[0] if down is None else down,
            beside.coordinates[1] if across is None else across,
        )
    elif not first_axis:  # the vectors may only count, while two 2-D arrays say where the points are
        first_axis = _beside(name, variables, "", options._replace(coordinates=False)).first_axis
    names = [dimension.label or dimension.name.rpartition("/")[2] for dimension in variable.axes]
    doubt = f"its dimensions {names[0]} and {names[1]} do not say which is x" if all(names) and not first_axis else ""
    unused = _unused_coordinates(name, variables) if any(along is None for along in coordinates) else ()
    return Samples(variable.read(), coordinates, first_axis, (f"array {name}",), unknown_axes=doubt, warnings=unused)


def _along_the_line(name: str, variables: Mapping[str, Variable]) -> np.ndarray | None:
    """The coordinates of a vector: those of its dimension, or else a vector called x beside it."""
    own = variables[name]
    if (found := _along(own.axes[0], name, variables)[1]) is not None:
        return found
    folder = posixpath.dirname(name)
    beside = (
        each
        for other, each in variables.items()
        if other != name and other.lower() == posixpath.join(folder, "x").lower()
    )
    return next((each.read() for each in beside), None)


def _unused_coordinates(name: str, variables: Mapping[str, Variable]) -> tuple[str, ...]:
    """A warning, for an array that lacks coordinates though it names some. A single time or height is none."""
    unused = [
        other.rpartition("/")[2]
        for other in _referred(name, variables, "coordinates")
        if other not in variables or len(variables[other].sizes) > 1 or not _is_used_as_a_vector(other, variables)
    ]
    if not unused:
        return ()
    return (
        f"its coordinates {', '.join(unused)} are missing, or are not known to be x and y, so it is spread evenly over "
        "the rectangle; name them x and y, or give them the attribute `axis`",
    )


def _is_used_as_a_vector(name: str, variables: Mapping[str, Variable]) -> bool:
    axes = variables[name].axes
    return not axes or axes[0].name == name or bool(_stated_axis(name, variables[name].attributes))


def _referred(name: str, variables: Mapping[str, Variable], *attributes: str) -> list[str]:
    """The variables that these attributes of a variable list, by a path or else in the nearest group around it."""
    found = []
    for attribute in attributes:
        for word in text_of(variables[name].attributes.get(attribute)).split():
            places = [posixpath.normpath(posixpath.join("/", folder, word))[1:] for folder in _groups_around(name)]
            found.append(next((place for place in places if place in variables), places[0]))
    return found


def _groups_around(name: str) -> list[str]:
    """The groups that hold a variable, from its own out to the root."""
    steps = name.split("/")[:-1]
    return ["/".join(steps[:depth]) for depth in range(len(steps), -1, -1)]


def _stated_axis(name: str, attributes: Mapping[str, Any]) -> str:
    """The axis, x or y, that a variable is by the CF conventions or by its name, or else nothing."""
    if (said := text_of(attributes.get("axis")).lower()) in ("x", "y"):
        return said
    for attribute, patterns in (("standard_name", _STANDARD_NAMES), ("units", _UNITS)):
        for axis, pattern in patterns.items():
            if re.fullmatch(pattern, text_of(attributes.get(attribute)).strip().lower()):
                return axis
    return axis_of(name.rpartition("/")[2])


def _along(dimension: Dimension, name: str, variables: Mapping[str, Variable]) -> tuple[str, np.ndarray | None]:
    """Return the axis that a dimension is known to be, and its coordinates."""
    own = variables.get(dimension.name)
    own = own if own and len(own.sizes) == 1 else None
    said = _stated_axis(dimension.name, own.attributes if own else {}) or axis_of(dimension.label)
    if own and said:
        return said, own.read()
    listed = _referred(name, variables, "coordinates")
    vectors = [
        (other not in listed, not _is_plainly(other, axis), axis, other)
        for other, each in variables.items()
        if dimension.name and [along.name for along in each.axes] == [dimension.name]
        if (axis := _stated_axis(other, each.attributes)) and said in ("", axis)
    ]
    if vectors:
        *_, axis, best = min(vectors)
        return axis, variables[best].read()
    return said, own.read() if own else None


def _is_plainly(name: str, axis: str) -> bool:
    return name.rpartition("/")[2].lower() in _PLAIN_NAMES[axis]


def _beside(name: str, variables: Mapping[str, Variable], first_axis: str, options: FileKeys) -> _Found:
    """Find coordinates in arrays for x and y that are not tied to one dimension: 2-D as from `meshgrid`, or vectors."""
    own, (folder, *outer) = variables[name], _groups_around(name)
    sizes, dimensions = own.sizes, {axis.name for axis in own.axes if axis.name}
    listed = [other for other in _referred(name, variables, "coordinates") if other in variables]
    siblings = [other for other in variables if other.rpartition("/")[0] == folder and other != name]
    siblings += [  # in a group further out, only those along its very dimensions
        other
        for group in outer
        for other, each in variables.items()
        if other.rpartition("/")[0] == group and dimensions and {axis.name for axis in each.axes} == dimensions
    ]

    def candidate(axis: str, wanted: tuple[int, ...]) -> Variable | None:
        named = [other for other in listed if _stated_axis(other, variables[other].attributes) == axis]
        for spelling in _PLAIN_NAMES[axis]:
            named += [other for other in siblings if other.rpartition("/")[2].lower() == spelling]
        fitting = (
            each
            for each in map(variables.__getitem__, named)
            if each.sizes == wanted or (wanted == sizes and _is_turned(each, own))
        )
        return next(fitting, None)

    x, y = candidate("x", sizes), candidate("y", sizes)
    if x and y:
        return _lines(_turned_like(x, own), _turned_like(y, own), first_axis, options.coordinates)
    for first in first_axis or "xy":
        down, across = candidate(first, sizes[:1]), candidate("y" if first == "x" else "x", sizes[1:])
        if down and across:
            return _Found(first if sizes[0] != sizes[1] else "", (down.read(), across.read()))
    return _Found()


def _turned_like(other: Variable, variable: Variable) -> np.ndarray:
    return other.read().T if _is_turned(other, variable) else other.read()


def _is_turned(other: Variable, variable: Variable) -> bool:
    return other.axes == variable.axes[::-1] != variable.axes


def _lines(x: np.ndarray, y: np.ndarray, first_axis: str, are_needed: bool) -> _Found:
    for first, down, across in (("x", x, y), ("y", y, x)):
        if first_axis in ("", first) and _is_straight(down) and _is_straight(across.T):
            return _Found(first, (down[:, 0].copy(), across[0].copy()))
    if are_needed:
        raise TflapError(
            "its x and y are not a rectangular grid; resample it on one, or add `coordinates: false` to ignore them"
        )
    return _Found()


def _is_straight(coordinate: np.ndarray) -> bool:
    """Whether it is the same all along each row."""
    values = np.asarray(coordinate, float)
    return bool(np.abs(values - values[:, :1]).max() <= _STRAIGHT * np.abs(np.diff(values[:, 0])).min())
