"""A mesh on a box, as a tuple of axes."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import cycle
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ...errors import TflapError
from ...text import spell_tuple
from ..arrays import Array, Mask
from .axis import Axis, Interval

Point = tuple[float, ...]  # a coordinate for each axis
Box = tuple[Interval, ...]
Window = tuple[slice, ...]  # a block of nodes, as an index
Condition = Callable[[Array, Array], Mask]  # a function that says whether each point (x, y) is inside a shape
_Points = TypeVar("_Points", complex, np.ndarray)

SQUARE: Box = ((-1.0, 1.0), (-1.0, 1.0))
MAX_CELLS = 2**20  # along one axis
_SQUARE_TOLERANCE = 2e-6  # far from the origin, rounding may make the sides of a square cell differ by this share


@dataclass(frozen=True)
class Grid:
    """A mesh, which is the product of its axes. An array on it has one index for each axis, and no boundary nodes.

    A mesh with one axis lies on the line y = 0 of the plane, so points and functions of x and y serve it too.
    """

    axes: tuple[Axis, ...]

    def __reduce__(self) -> tuple[Any, ...]:
        return Grid.on, (self.box, self.cells)

    @classmethod
    def on(cls, box: Iterable[Interval], cells: Iterable[int]) -> "Grid":
        """The mesh that cuts each side of a box into so many cells."""
        return cls(tuple(Axis(*ends, count) for ends, count in zip(box, cells, strict=False)))

    @classmethod
    def with_spacing(cls, h: float, box: Sequence[Sequence[float]] = SQUARE, aspect: float = 1.0) -> "Grid":
        """The mesh whose cells have the width h and the height aspect·h. Those must divide the sides of the box."""
        sides, widths = tuple((float(low), float(high)) for low, high in box), (h, aspect * h)
        grid = cls.on(sides, (_cells((high - low) / k, h) for (low, high), k in zip(sides, (1, aspect), strict=False)))
        tolerance = 1e-10 + min(sum(axis.rounding / axis.length for axis in grid.axes), 1e-6)
        for axis, width in zip(grid.axes, widths, strict=False):
            if abs(axis.length / width - axis.cells) <= tolerance * axis.cells:
                continue
            fault = f"does not divide the side {axis.length:g}"
            if width != h:
                fix = f"use aspect: {axis.length:.15g}/({axis.cells}*{h:.15g})"
                raise TflapError(f"a cell's height, aspect × h = {width:g}, {fault}; {fix}")
            raise TflapError(f"h = {h:g} {fault}; {_advice(h, grid, aspect)}")
        return grid

    @property
    def dimension(self) -> int:
        return len(self.axes)

    @property
    def names(self) -> tuple[str, ...]:
        """The names of its axes."""
        return ("x", "y")[: self.dimension]

    @cached_property
    def box(self) -> Box:
        return tuple(axis.ends for axis in self.axes)

    @cached_property
    def cells(self) -> tuple[int, ...]:
        """The number of cells along each axis."""
        return tuple(axis.cells for axis in self.axes)

    @cached_property
    def shape(self) -> tuple[int, ...]:
        """The number of nodes along each axis."""
        return tuple(axis.size for axis in self.axes)

    @cached_property
    def size(self) -> int:
        return math.prod(self.shape)

    @cached_property
    def h(self) -> float:
        """The width of a cell along the first axis."""
        return self.axes[0].width

    @cached_property
    def aspect(self) -> float:
        """A cell's height over its width."""
        first, last = self.axes[0], self.axes[-1]
        ratio = last.length * first.cells / (first.length * last.cells)
        return 1.0 if abs(ratio - 1) < _SQUARE_TOLERANCE else float(f"{ratio:.14g}")

    @property
    def widths(self) -> tuple[float, ...]:
        """The width of a cell along each axis."""
        return (self.h, self.h * self.aspect)[: self.dimension]

    @property
    def cell(self) -> float:
        """The area of a cell, or its length."""
        return self.h**self.dimension * self.aspect

    @property
    def nodes(self) -> tuple[Array, ...]:
        """The coordinates of the nodes along each axis."""
        return tuple(axis.nodes for axis in self.axes)

    # `TemperedLaplacian.grid` has these four names in every release.
    x = property(lambda self: self.axes[0].nodes)
    y = property(lambda self: self.axes[1].nodes if self.dimension > 1 else None)
    nx = property(lambda self: self.axes[0].cells)
    ny = property(lambda self: self.axes[1].cells)

    @property
    def points(self) -> np.ndarray:
        """All the nodes, as complex numbers x + iy."""
        return as_points(*np.ix_(*self.nodes))

    @property
    def in_the_plane(self) -> "Grid":
        """The mesh itself if it has two axes, and otherwise that with its nodes as the only row."""
        return Grid((*self.axes, Axis(-self.h, self.h, 2))[:2])

    @cached_property
    def square(self) -> "Grid":
        """The mesh with y divided by the aspect, so that its cells are square.

        Outlines and normals are in its plane.
        """
        x, *others = self.axes
        return Grid((x, *(Axis(y.low / self.aspect, y.high / self.aspect, y.cells) for y in others)))

    def place(self, *positions: Array) -> tuple[Array, ...]:
        """The coordinates at so many cells from the lower end of each axis."""
        return tuple(axis.place(position) for axis, position in zip(self.axes, positions, strict=False))

    def indices_of(self, points: np.ndarray) -> tuple[Array, ...]:
        """The index along each axis of points x + iy. It has a fraction where a point lies between nodes."""
        return tuple(axis.position(c) - 1 for axis, c in zip(self.axes, (points.real, points.imag), strict=False))

    def nearest_nodes(self, points: np.ndarray) -> tuple[np.ndarray, ...]:
        """The index of the node that is nearest to each of the points x + iy."""
        return tuple(np.round(indices).astype(int) for indices in self.indices_of(points))

    def node(self, flat_index: int | np.integer) -> tuple[float, ...]:
        """The coordinates of a node, from its index in a flattened array, as `argmax` gives it."""
        return tuple(float(c) + 0 for c in self.place(*np.add(np.unravel_index(flat_index, self.shape), 1.0)))

    def spell_node(self, flat_index: int | np.integer, digits: int = 12) -> str:
        return spell_tuple(f"{c:.{digits}g}" for c in self.node(flat_index))

    def name_node(self, flat_index: int | np.integer) -> str:
        """Write a node with the names of the axes, like (x, y) = (0, 0.5)."""
        return f"{spell_tuple(self.names)} = {self.spell_node(flat_index)}"

    def integral(self, values: Array) -> float:
        """Integrate a function that is given at the nodes."""
        for axis in reversed(self.axes):
            values = np.einsum("...i,i", values, axis.weights)
        return float(values)

    @property
    def weights(self) -> Array:
        """The quadrature weight of each node."""
        return math.prod(np.ix_(*(axis.weights for axis in self.axes)), start=np.ones(()))

    # walls.py gives these their meaning. An ordinary mesh is its own window and its own chart.
    is_unbounded = property(lambda self: False)
    longest_basis = property(lambda self: 0)
    window = property(lambda self: (slice(None),) * self.dimension)

    def unfolded(self, values: np.ndarray) -> tuple["Grid", np.ndarray]:
        return self, values

    def is_behind_a_mirror(self, *coordinates: Array) -> Any:
        return False

    def to_the_chart(self, *coordinates: Array) -> tuple[Array, ...]:
        return coordinates

    def from_the_chart(self, *coordinates: Array) -> tuple[Array, ...]:
        return coordinates

    def refined(self, halvings: int = 1) -> "Grid":
        """The mesh whose cells are halved so many times. A negative number doubles them."""
        return Grid.on(self.box, (int(count * 2**halvings) for count in self.cells))

    def refined_to(self, h: float) -> "Grid":
        """The mesh that halving gives whose width is nearest to h."""
        return self.refined(round(math.log2(self.h / h)))

    def widened(self, *margins: int) -> "Grid":
        """The mesh with so many more cells at each end of each axis. One margin serves for all axes."""
        return Grid(tuple(axis.widened(margin) for axis, margin in zip(self.axes, cycle(margins))))

    def margins_in(self, larger: "Grid") -> list[int]:
        """The number of further cells at each end of each axis, in a larger mesh with the same middle."""
        return [(more - own) // 2 for own, more in zip(self.shape, larger.shape, strict=True)]

    def window_in(self, larger: "Grid") -> Window:
        """The block that these nodes take up in a larger mesh with the same middle."""
        return tuple(slice(k, k + size) for k, size in zip(self.margins_in(larger), self.shape, strict=True))

    def padded(self, values: ArrayLike | None, larger: "Grid") -> np.ndarray:
        """Copy an array to a larger mesh with the same middle, with zeros around it. None stands for a full mask."""
        values = np.broadcast_to(True if values is None else values, self.shape)
        return np.pad(values, [(margin, margin) for margin in self.margins_in(larger)])


def checked_box(box: Sequence[Sequence[float]]) -> Box:
    try:
        (x0, x1), (y0, y1) = ((float(low), float(high)) for low, high in box)
    except (TypeError, ValueError):
        raise TflapError(
            f"the domain {str(box)[:80]} is not two sides with two ends each; give ((x0, x1), (y0, y1))"
        ) from None
    if not (x0 < x1 and y0 < y1):
        raise TflapError(f"the domain {box} is empty; give ((x0, x1), (y0, y1)), lower ends first")
    return (x0, x1), (y0, y1)


def checked_interval(interval: Sequence[float]) -> Box:
    try:
        low, high = map(float, interval)
    except (TypeError, ValueError):
        raise TflapError(f"the interval {str(interval)[:80]} is not two numbers; give it like (-1, 1)") from None
    if isinstance(interval, str) or not low < high:
        raise TflapError(f"the interval {interval} is empty; give two ends, the lower one first")
    return ((low, high),)


def checked_aspect(aspect: float) -> float:
    if not 1e-50 < aspect < 1e50:
        raise TflapError(f"aspect = {aspect:g} is out of range; give a cell's height over its width, like 0.01")
    return aspect


def _cells(side: float, h: float) -> int:
    if not 0 < h < math.inf:
        raise TflapError(f"h = {h:g} is out of range; it must be positive, like 1/64")
    if side / h > MAX_CELLS:
        raise TflapError(f"h = {h:g} gives more than {MAX_CELLS:,} cells a side; use a larger h")
    cells = round(side / h)
    if cells < 2:
        raise TflapError(f"h = {h:g} leaves no interior node; use at most {side / 2:g} (a width, like 1/64)")
    return cells


def _advice(h: float, grid: Grid, aspect: float) -> str:
    """Suggest the nearest h that divides both sides. If none is near, suggest a range of y to go with it."""
    width, y = grid.axes[0].length, [end / aspect for end in grid.box[-1]]
    ratio = (y[1] - y[0]) / width
    share = Fraction(ratio).limit_denominator(math.ceil(1.5 * width / h))
    if share and abs(share - ratio) < 1e-12 * ratio:
        least = math.ceil(2 / min(share.numerator, share.denominator))
        return f"the nearest is {width:.15g}/{share.denominator * max(least, round(width / h / share.denominator))}"
    nx = round(width / h)
    top = y[0] + max(2, round(ratio * nx)) * width / nx
    side = f"[{y[0] * aspect:.15g}, {top * aspect:.15g}]"
    return f"no h near it divides both sides, so use h: {width:.15g}/{nx} with y: {side}"


def spell_h(h: float, digits: int = 9) -> str:
    """Write a mesh width as people do, like 1/64 if it is a unit fraction."""
    inverse = round(1 / h)
    return f"1/{inverse}" if inverse > 1 and abs(inverse * h - 1) < 1e-10 else f"{h:.{digits}g}"


def depth_in(box: Box, point: Point, aspect: float) -> float:
    """The distance of a point from the sides of a box, in the plane in which cells are square."""
    return min(min(c - low, high - c) / unit for c, (low, high), unit in zip(point, box, (1, aspect), strict=False))


def as_points(x: Array, y: Array | float = 0.0) -> np.ndarray:
    """The complex numbers x + iy."""
    return x + 1j * y


def interior(values: np.ndarray, margin: int = 1) -> np.ndarray:
    """A view of an array without so many nodes at each end of each axis."""
    return values[(slice(margin, -margin),) * values.ndim]


def stretched(points: _Points, factor: float) -> _Points:
    """Multiply the y of points x + iy by a factor."""
    return points if factor == 1 else points.real + 1j * (points.imag * factor)


def reflected(points: np.ndarray, grid: Grid, axis: int) -> np.ndarray:
    """The mirror images of points x + iy in the middle of one axis."""
    middle = grid.axes[axis].middle
    return 2j * middle + points.conj() if axis else 2 * middle - points.conj()
