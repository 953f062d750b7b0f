"""A uniform mesh on a rectangle."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import TflapError

Array = NDArray[np.floating]
Mask = NDArray[np.bool_]
Point = tuple[float, float]
Interval = tuple[float, float]
Box = tuple[Interval, Interval]
Condition = Callable[[Array, Array], Mask]  # of x and y
_Points = TypeVar("_Points", complex, np.ndarray)

SQUARE: Box = ((-1.0, 1.0), (-1.0, 1.0))
MAX_CELLS = 2**20
_SQUARE = 2e-6  # far from the origin, rounding may put the sides of a square cell so far apart


@dataclass(frozen=True, slots=True)
class Grid:
    """`nx` by `ny` cells on `box`; the unknowns sit on the interior nodes. h is a cell's width along x."""

    box: Box
    nx: int
    ny: int

    @classmethod
    def with_spacing(cls, h: float, box: Sequence[Sequence[float]] = SQUARE, aspect: float = 1.0) -> "Grid":
        """The mesh of width h and height aspect·h, which must divide the sides of box = ((x0, x1), (y0, y1))."""
        (x0, x1), (y0, y1) = checked_box(box)
        nx, ny = _cells(x1 - x0, h), _cells((y1 - y0) / aspect, h)
        rounding = _blur((x0, x1)) / (x1 - x0) + _blur((y0, y1)) / (y1 - y0)
        for side, width, cells in ((x1 - x0, h, nx), (y1 - y0, aspect * h, ny)):
            if abs(side / width - cells) > (1e-10 + min(rounding, 1e-6)) * cells:
                if width != h:
                    fitting = f"use aspect: {side:.15g}/({cells}*{h:.15g})"
                    raise TflapError(
                        f"a cell's height, aspect × h = {width:g}, does not divide the side {side:g}; {fitting}"
                    )
                advice = _advice(h, x1 - x0, (y0 / aspect, y1 / aspect), aspect)
                raise TflapError(f"h = {h:g} does not divide the side {side:g}; {advice}")
        return cls(((float(x0), float(x1)), (float(y0), float(y1))), nx, ny)

    @property
    def h(self) -> float:
        return _width(self.box[0], self.nx)

    @property
    def aspect(self) -> float:
        """A cell's height over its width."""
        (x0, x1), (y0, y1) = self.box
        ratio = (y1 - y0) * self.nx / ((x1 - x0) * self.ny)
        return 1.0 if abs(ratio - 1) < _SQUARE else float(f"{ratio:.14g}")

    @property
    def widths(self) -> tuple[float, float]:
        """A cell's width and its height."""
        return self.h, self.h * self.aspect

    @property
    def cell(self) -> float:
        """A cell's area."""
        return self.h**2 * self.aspect

    @property
    def square(self) -> "Grid":
        """With y divided by the aspect. Outlines, distances and normals are in that plane, where cells are square."""
        (y0, y1), aspect = self.box[1], self.aspect
        return self if aspect == 1 else Grid((self.box[0], (y0 / aspect, y1 / aspect)), self.nx, self.ny)

    def widened(self, across: int, up: int) -> "Grid":
        """With so many more cells at each end of x, and of y."""
        more = across * self.widths[0], up * self.widths[1]
        x, y = ((low - margin, high + margin) for (low, high), margin in zip(self.box, more, strict=True))
        return Grid((x, y), self.nx + 2 * across, self.ny + 2 * up)

    @property
    def shape(self) -> tuple[int, int]:
        return self.nx - 1, self.ny - 1

    @property
    def size(self) -> int:
        return (self.nx - 1) * (self.ny - 1)

    @property
    def x(self) -> Array:
        return _nodes(self.box[0], self.nx)

    @property
    def y(self) -> Array:
        return _nodes(self.box[1], self.ny)

    def place(self, i: Array, j: Array) -> tuple[Array, Array]:
        """x and y, from the number of cells to the rectangle's left side and to its lower one."""
        return _place(self.box[0], self.nx, i), _place(self.box[1], self.ny, j)


def checked_box(box: Sequence[Sequence[float]]) -> Box:
    try:
        (x0, x1), (y0, y1) = ((float(low), float(high)) for low, high in box)
    except (TypeError, ValueError):
        raise TflapError(
            f"the domain {str(box)[:80]} is not two sides with two ends each; give ((x0, x1), (y0, y1))"
        ) from None
    if not (0 < x1 - x0 < math.inf and 0 < y1 - y0 < math.inf):
        raise TflapError(f"the domain {box} is empty; give ((x0, x1), (y0, y1)), lower ends first")
    return (x0, x1), (y0, y1)


def checked_aspect(aspect: float) -> float:
    if not 1e-50 < aspect < 1e50:
        raise TflapError(f"aspect = {aspect:g} is out of range; give a cell's height over its width, like 0.01")
    return aspect


@lru_cache(maxsize=256)
def _width(interval: Interval, cells: int) -> float:
    h = (interval[1] - interval[0]) / cells
    short = float(f"{h:.4g}")  # far from the origin, a side that was typed as 1.6 is off in its tenth digit
    return short if abs(short - h) * cells <= _blur(interval) < 1e-6 * h else float(f"{h:.15g}")


def _blur(interval: Interval) -> float:
    """What rounding its ends may have done to its length."""
    return 2 * math.ulp(max(abs(interval[0]), abs(interval[1])))


def _cells(side: float, h: float) -> int:
    if not 0 < h < math.inf:
        raise TflapError(f"h = {h:g} is out of range; it must be positive, like 1/64")
    if side / h > MAX_CELLS:
        raise TflapError(f"h = {h:g} gives more than {MAX_CELLS:,} cells a side; use a larger h")
    cells = round(side / h)
    if cells < 2:
        raise TflapError(f"h = {h:g} leaves no interior node; use at most {side / 2:g} (a width, like 1/64)")
    return cells


def _advice(h: float, width: float, y: Interval, aspect: float) -> str:
    """The nearest h that divides both sides; if the sides allow none near it, also the y that does."""
    ratio = (y[1] - y[0]) / width
    share = Fraction(ratio).limit_denominator(math.ceil(1.5 * width / h))
    if share and abs(share - ratio) < 1e-12 * ratio:
        least = math.ceil(2 / min(share.numerator, share.denominator))
        return f"the nearest is {width:.15g}/{share.denominator * max(least, round(width / h / share.denominator))}"
    nx = round(width / h)
    top = y[0] + max(2, round(ratio * nx)) * width / nx
    side = f"[{y[0] * aspect:.15g}, {top * aspect:.15g}]"
    return f"no h near it divides both sides, so use h: {width:.15g}/{nx} with y: {side}"


def _nodes(interval: Interval, cells: int) -> Array:
    return _place(interval, cells, np.arange(1.0, cells))


def _place(interval: Interval, cells: int, index: Array) -> Array:
    # Measured from the middle, so that a symmetric source is symmetric to the last bit.
    low, high = interval
    return (low + high) / 2 + (index - cells / 2) * (high - low) / cells


def spell_h(h: float, digits: int = 9) -> str:
    """A mesh width as people write it: 1/64 where it is a unit fraction."""
    inverse = round(1 / h)
    return f"1/{inverse}" if inverse > 1 and abs(inverse * h - 1) < 1e-10 else f"{h:.{digits}g}"


def window(grid: Grid, larger: Grid) -> tuple[slice, slice]:
    """Where the nodes of a mesh lie in a larger one with the same middle."""
    i, j = (larger.nx - grid.nx) // 2, (larger.ny - grid.ny) // 2
    return slice(i, i + grid.nx - 1), slice(j, j + grid.ny - 1)


def on_larger_mesh(inside: Mask | None, grid: Grid, larger: Grid) -> Mask:
    """The nodes inside a shape, among those of a larger mesh with the same middle. None stands for all of them."""
    nodes = np.zeros(larger.shape, bool)
    nodes[window(grid, larger)] = True if inside is None else inside
    return nodes


def as_floats(values: ArrayLike) -> Array:
    """With NaN where one is masked."""
    return np.ma.filled(np.ma.asarray(values, float), np.nan)


def stretched(points: _Points, factor: float) -> _Points:
    """Points x + iy, with y multiplied by the factor."""
    return points if factor == 1 else points.real + 1j * (points.imag * factor)
