"""Axes whose ends are mirrors, are joined to each other, or lie at infinity, and the meshes that have such axes.

Their nodes are the centres of the cells, so that a wall lies between two nodes. The cells are equal in the *window*,
which is the whole of a bounded axis. Beyond it, a *tail* of ever wider cells reaches out to infinity.

Every such mesh has a *chart*: coordinates in which all its cells are equal, and which are x and y in the window. A
function is *unfolded* by putting its mirror images or its periodic copies around it on the chart. It is then an
ordinary function on an ordinary mesh, so the code for shapes, rough data and interpolation serves it as it is.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...text import Word
from ..arrays import Array
from .axis import Axis, Interval
from .grid import Box, Grid, Window

LEAST_MARGIN = 8  # cells of images around an unfolded function, which is more than any interpolation reaches
MOST_BASIS = 10_000  # nodes along an axis whose cells differ. Jumps need a dense basis there, which then takes 800 MB
_BISECTIONS = 54


class Wall(Word):
    """The kind of one end of an axis. Result files store these values."""

    ABSORBING = "absorbing"
    REFLECTING = "reflecting"
    PERIODIC = "periodic"
    INFINITE = "infinite"


Pair = tuple[Wall, Wall]  # the lower end and the upper one


class Walls(NamedTuple):
    """The ends of each axis of a domain, if they are not all absorbing."""

    pairs: tuple[Pair, ...]
    power: float = 3.0  # a tail of n cells reaches about n to this power times as far as its window

    @classmethod
    def from_text(cls, text: str, power: float) -> "Walls | None":
        """The walls that `text` spells, or None if that is empty."""
        pairs = (each.split() for each in text.split(", "))
        return cls(tuple((Wall(low), Wall(high)) for low, high in pairs), power) if text else None

    @property
    def text(self) -> str:
        return ", ".join(" ".join(pair) for pair in self.pairs)

    def in_words(self) -> str:
        """A clause for each axis that has a mirror or is a ring, to follow the sides of a domain."""
        clauses = []
        for name, (low, high) in zip("xy", self.pairs, strict=False):
            if low is high and low in (Wall.PERIODIC, Wall.REFLECTING):
                clauses.append(f", {low} in {name}")
            elif Wall.REFLECTING in (low, high):
                clauses.append(f", reflecting at the {'lower' if low is Wall.REFLECTING else 'upper'} end of {name}")
        return "".join(clauses)

    def has(self, wall: Wall) -> bool:
        return any(wall in pair for pair in self.pairs)

    def domain(self, window: Box) -> Box:
        """The sides of the domain, which unlike those of its window may be infinite."""
        return tuple(
            (-np.inf if below is Wall.INFINITE else low, np.inf if above is Wall.INFINITE else high)
            for (low, high), (below, above) in zip(window, self.pairs, strict=True)
        )


def with_walls(window: Grid, walls: Walls | None) -> Grid:
    """The mesh that has these walls, and the cells of `window` in its window."""
    if walls is None:
        return window
    axes = zip(window.axes, walls.pairs, strict=True)
    return WalledGrid(tuple(WalledAxis(axis.low, axis.high, axis.cells, pair, walls.power) for axis, pair in axes))


@dataclass(frozen=True, slots=True)
class WalledAxis(Axis):
    """An axis of a WalledGrid. `low`, `high` and `cells` are those of its window.

    Jumps also pass over an absorbing end. So the axis goes on there with one more equal cell and a tail, which make up
    its *exterior*. Those cells belong to the operator's matrix, and not to the solution.
    """

    walls: Pair = (Wall.PERIODIC, Wall.PERIODIC)
    power: float = 3.0

    @property
    def is_periodic(self) -> bool:
        return self.walls[0] is Wall.PERIODIC

    @property
    def is_stretched(self) -> bool:
        return any(self.tails) or any(self.exteriors)

    @property
    def tails(self) -> tuple[int, int]:
        """The cells of the domain beyond each end of the window. Together they are as many as those within it."""
        below, above = (wall is Wall.INFINITE for wall in self.walls)
        count = -(-self.cells // 2) if below and above else self.cells
        return count * below, count * above

    @property
    def exteriors(self) -> tuple[int, int]:
        """The cells beyond each absorbing end."""
        below, above = ((1 - (-self.cells // 4)) * (wall is Wall.ABSORBING) for wall in self.walls)
        return below, above

    @property
    def size(self) -> int:
        return self.cells + sum(self.tails)

    @property
    def whole_size(self) -> int:
        """The number of nodes, with those of the exterior."""
        return self.size + sum(self.exteriors)

    @property
    def margin(self) -> int:
        """The cells of images at each end in which a shape is traced. On a ring, an image may be the nearest."""
        return max(LEAST_MARGIN, *self.exteriors, self.cells // 8 * self.is_periodic)

    @property
    def nodes(self) -> Array:
        return self.place(np.arange(1.0, self.size + 1))

    @property
    def weights(self) -> Array:
        """The quadrature weights of the nodes, which are those of the midpoint rule on the chart."""
        return self.width * self.slope(self.on_the_chart(np.arange(1.0, self.size + 1)))

    def on_the_chart(self, position: Array) -> Array:
        """The chart's coordinate at a position. As on any axis, node i has the position i + 1."""
        return self.middle + (position - 0.5 - self.tails[0] - self.cells / 2) * self.length / self.cells

    def place(self, position: Array) -> Array:
        return self.from_the_chart(self.on_the_chart(position))

    def position(self, coordinate: Array) -> Array:
        return (self.to_the_chart(coordinate) - self.low) / self.length * self.cells + 0.5 + self.tails[0]

    def widened(self, margin: float) -> Axis:
        """The ordinary axis on the chart that has these nodes, and so many more at each end."""
        low, high = self.on_the_chart(np.array([-margin, self.size + 1 + margin])).tolist()
        return Axis(low, high, round(self.size + 1 + 2 * margin))

    def images(self, indices: np.ndarray, size: int = 0) -> np.ndarray:
        """The node that each index is an image of, among so many nodes, which by default are the domain's."""
        size = size or self.size
        return indices % size if self.is_periodic else np.minimum(indices % (2 * size), (-1 - indices) % (2 * size))

    def folded(self, chart: Array) -> Array:
        """Take coordinates on the chart from an image to its original. A tail ends at its last node."""
        low, high = self.low - self._beyond(0), self.high + self._beyond(1)
        if self.is_periodic:
            return np.where((low <= chart) & (chart <= high), chart, low + (chart - low) % self.length)
        if self.walls[0] is Wall.REFLECTING:
            chart = np.maximum(chart, 2 * low - chart)
        if self.walls[1] is Wall.REFLECTING:
            chart = np.minimum(chart, 2 * high - chart)
        return np.clip(chart, low, high)

    def from_the_chart(self, chart: Array) -> Array:
        """x, which at the share s of a tail of the length T lies T s / (1 - s²)^power beyond the start of that."""
        x = chart
        for start, length in self._stretches():
            s = self._share(chart, start, length)
            x = np.where(s > 0, start + length * s / (1 - s * s) ** self.power, x)
        return x

    def slope(self, chart: Array) -> Array:
        """The derivative of x on the chart, which is the width of a cell over h."""
        slope = np.ones(np.shape(chart))
        for start, length in self._stretches():
            squares = self._share(chart, start, length) ** 2
            slope = slope * (1 + (2 * self.power - 1) * squares) / (1 - squares) ** (self.power + 1)
        return slope

    def to_the_chart(self, x: Array) -> Array:
        """The inverse of `from_the_chart`, by bisection. On a ring, x is first brought into the window."""
        chart = np.array(self.folded(x) if self.is_periodic else x, float)
        for start, length in self._stretches():
            is_beyond = (x - start) / length > 0
            wanted = (x[is_beyond] - start) / length
            s, step = np.zeros(wanted.shape), 1 - self.width / abs(2 * length)
            for _ in range(_BISECTIONS * bool(wanted.size)):
                step /= 2
                s += step * (s + step <= wanted * (1 - (s + step) ** 2) ** self.power)
            chart[is_beyond] = start + length * s
        return chart

    def _stretches(self) -> list[tuple[float, float]]:
        """The start of each tail on the chart, and its length, which is negative at the lower end."""
        h, found = self.length / self.cells, []
        for end, side, tail, exterior in zip(self.ends, (-h, h), self.tails, self.exteriors, strict=True):
            if tail or exterior:
                found.append((end, side * tail) if tail else (end + side, side * (exterior - 1)))
        return found

    def _share(self, chart: Array, start: float, length: float) -> Array:
        return np.clip((chart - start) / length, 0, 1 - self.width / abs(2 * length))

    def _beyond(self, end: int) -> float:
        """The length on the chart from an end of the window to the last node, or 0 at a wall."""
        return max(0, self.tails[end] + self.exteriors[end] - 0.5) * self.length / self.cells

    def copies(self, low: Array, high: Array) -> list[tuple[Array, Array]]:
        """Cut intervals on the chart at the walls, and fold each piece. One that is empty has its ends reversed."""
        pieces = [(low, high)]
        if self.is_periodic:
            pieces += [(low + shift, high + shift) for shift in (-self.length, self.length)]
        for wall, end in zip(self.walls, self.ends, strict=True):
            pieces += [(2 * end - high, 2 * end - low)] * (wall is Wall.REFLECTING)
        first, last = self.low - self._beyond(0), self.high + self._beyond(1)
        return [(np.maximum(start, first), np.minimum(stop, last)) for start, stop in pieces]


@dataclass(frozen=True)
class WalledGrid(Grid):
    """A mesh with walls or infinite ends. Its `box` is its window, and `widened` gives meshes on its chart."""

    axes: tuple[WalledAxis, ...]

    def __reduce__(self) -> tuple[Any, ...]:
        return with_walls, (Grid.on(self.box, self.cells), self.walls)

    @property
    def walls(self) -> Walls:
        return Walls(tuple(axis.walls for axis in self.axes), self.axes[0].power)

    @property
    def is_unbounded(self) -> bool:
        return self.walls.has(Wall.INFINITE)

    @cached_property
    def square(self) -> Grid:
        return self.widened(0).square

    @property
    def window(self) -> Window:
        return tuple(slice(axis.tails[0], axis.tails[0] + axis.cells) for axis in self.axes)

    @property
    def longest_basis(self) -> int:
        """The most nodes along an axis whose cells differ, so that it needs a dense basis."""
        return max(axis.whole_size * axis.is_stretched for axis in self.axes)

    def refined(self, halvings: int = 1) -> "WalledGrid":
        return WalledGrid(tuple(replace(axis, cells=int(axis.cells * 2**halvings)) for axis in self.axes))

    def padded(self, values: ArrayLike | None, larger: Grid) -> np.ndarray:
        """Unfold an array to a larger mesh on the chart. It is 0 beyond an absorbing end."""
        values = np.broadcast_to(True if values is None else values, self.shape)
        for number, (axis, margin) in enumerate(zip(self.axes, self.margins_in(larger), strict=True)):
            values = values.take(axis.images(np.arange(-margin, axis.size + margin)), number)
            for wall, outside in zip(axis.walls, (slice(margin), slice(margin + axis.size, None)), strict=True):
                if wall is Wall.ABSORBING:
                    values.swapaxes(0, number)[outside] = 0
        return values

    def unfolded(self, values: np.ndarray) -> tuple[Grid, np.ndarray]:
        larger = self.widened(LEAST_MARGIN)
        return larger, self.padded(values, larger)

    def is_behind_a_mirror(self, *coordinates: Array) -> Any:
        found: Any = False
        for axis, c in zip(self.axes, coordinates, strict=True):
            below, above = (wall is Wall.REFLECTING for wall in axis.walls)
            found |= (below & (c < axis.low - axis.rounding)) | (above & (c > axis.high + axis.rounding))
        return found

    def to_the_chart(self, *coordinates: Array) -> tuple[Array, ...]:
        return tuple(axis.to_the_chart(c) for axis, c in zip(self.axes, coordinates, strict=True))

    def from_the_chart(self, *coordinates: Array) -> tuple[Array, ...]:
        """The points that these stand for. In one dimension, a y is passed on."""
        found = (axis.from_the_chart(axis.folded(c)) for axis, c in zip(self.axes, coordinates, strict=False))
        return *found, *coordinates[self.dimension :]

    def slopes_on(self, larger: Grid) -> Sequence[Array]:
        """The `slope` along each axis at the nodes of a mesh on the chart, as arrays that broadcast."""
        return np.ix_(*(axis.slope(axis.folded(c)) for axis, c in zip(self.axes, larger.nodes, strict=True)))

    @property
    def with_images(self) -> Grid:
        """The mesh on the chart that holds the images which are traced."""
        return self.widened(*(axis.margin for axis in self.axes))

    def whole_in(self, larger: Grid) -> Window:
        """The block that these nodes and their exteriors take up in a larger mesh on the chart."""
        sides = zip(self.axes, self.margins_in(larger), strict=True)
        return tuple(slice(k - axis.exteriors[0], k + axis.size + axis.exteriors[1]) for axis, k in sides)

    def sides_on_the_chart(self) -> tuple[Interval, ...]:
        """The box in which a shape is traced. It ends at each absorbing side, and elsewhere a margin farther out."""
        sides = []
        for axis in self.axes:
            ends = zip(axis.walls, axis.ends, axis.widened(axis.margin).ends, strict=True)
            low, high = (own if wall is Wall.ABSORBING else farther for wall, own, farther in ends)
            sides.append((low, high))
        return tuple(sides)
