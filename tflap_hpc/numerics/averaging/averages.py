"""Averages of data around the nodes of a mesh, to stand in for its values there. Lengths are in cells.

A sum of φ times a hat average of f is ∫ φ f, but for a term in h² φ'' that depends on where a spike lies in
its cell, and so is irregular in h. Everett's form of cubic interpolation removes that term: it adds the second
difference of a second average. The result differs from a smooth f's value only by h⁴, so a series may mix
meshes that were averaged with meshes that were not. Beside a spike it dips below 0 by up to a ninth.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ..approximation.quadrature import gauss
from ..arrays import Array, Mask
from ..interrupt import blocks
from ..mesh.boxes import Boxes
from .cubature import Cubature, Points
from .data import Data, Function
from .interpolant import Interpolant, between

_POINTS = 4  # Gauss points along each side of a cell in which the data is smooth
_MOST_RANDOM_SPLITS = 6000  # where detail is sampled as if at random, more splits would cost more than a solve
_SPLITS_ON_A_LINE = 20_000
_BLOCK = 2**17


class Moments(NamedTuple):
    """The integrals of the data against the basis functions of each node."""

    sums: Array  # [k, l, i, j]: the integral of f times the node's hat (0) or Everett's cubic (1), along x and y
    errors: Array  # for each cell, a bound on the error of its share of the integrals

    @property
    def hats(self) -> Array:
        """The averages against the hats."""
        return self.sums[(0,) * self.errors.ndim]

    def averages(self, hats: Array | None = None, is_deep: Mask | None = None) -> Array:
        """Everett's averages at the nodes.

        `hats` replaces the hat averages. Second differences are then taken only between nodes that are deep inside.
        """
        hats = self.hats if hats is None else hats
        if hats.ndim == 1:
            return hats + _second_difference(self.sums[1], is_deep)
        along_y = self.sums[0, 1] + _second_difference(self.sums[1, 1], is_deep)
        return hats + _second_difference(self.sums[1, 0], is_deep) + _second_difference(along_y.T, _turned(is_deep)).T


def moments(data: Data, wanted: Mask, rough: Boxes, mass: float, is_random: bool = False) -> Moments:
    """Integrate the data over the wanted cells, adaptively in the rough ones.

    `mass` and `is_random` are a Cubature's.
    """
    if data.interpolant:
        sums = _of_interpolant(data.interpolant, _in_rows(wanted).shape)
        return Moments(_on_the_mesh(sums, wanted), np.zeros(wanted.shape))
    places, is_smooth = rough.indices(wanted.ndim), wanted.copy()
    is_smooth[places] = False
    sums, errors, of_cells = _of_smooth_cells(data, _in_rows(is_smooth)), np.zeros(wanted.shape), _CellSums(rough)
    cubature = Cubature(data, mass, lambda points: of_cells.add(points, points.weights * points.values), is_random)
    splits = _most_splits(rough.size, wanted)
    errors[places] = cubature.over(
        rough, np.arange(rough.size), min(splits, _MOST_RANDOM_SPLITS) if is_random else splits
    )
    of_cells.add_to(sums)
    return Moments(_on_the_mesh(sums, wanted), errors)


def _in_rows(cells: Mask) -> Mask:
    """The cells as an array with two axes. Those of a line become a row of squares, across which nothing changes."""
    return cells.reshape(len(cells), -1)


def _on_the_mesh(sums: Array, cells: Mask) -> Array:
    """The moments for the mesh of these cells. For a line, those of the two sides of its row add up."""
    return sums if cells.ndim > 1 else sums[:, 0].sum(axis=-1)


def weighted_hats(data: Data, weight: Function, wanted: Mask, is_cut: Mask, mass: float) -> tuple[Array, Array]:
    """Return the weighted averages ∫ w f hat / ∫ w hat, with NaN where w vanishes, and each cell's error in ∫ w f.

    The weight is at most 1, and is smooth except in the cells that are cut.
    """
    cells = Boxes.cells(*np.nonzero(wanted))
    above, below = _CellSums(cells), _CellSums(cells)

    def add(points: Points) -> None:
        weights = points.weights * weight(points.x, points.y)
        above.add(points, weights * points.values)
        below.add(points, weights)

    def bound(boxes: Boxes) -> Array:
        corners = boxes.at(np.array([0, 1, 0, 1.0]), np.array([0, 0, 1, 1.0]))
        return data.roughness(boxes) * weight(*corners).max(axis=1)

    whole, cut = np.flatnonzero(~is_cut[wanted]), np.flatnonzero(is_cut[wanted])
    boxes = Boxes.joined([cells.take(whole), cells.take(cut).parts()])
    errors = np.zeros(wanted.shape)
    cubature = Cubature(Data(data.function, bound, tolerance=data.tolerance), mass, add)
    errors[wanted] = cubature.over(
        boxes, np.append(whole, np.tile(cut, 2**wanted.ndim)), _most_splits(len(cut), wanted)
    )
    sums = np.zeros((2, 2, 2, *np.add(_in_rows(wanted).shape, 1)))
    above.add_to(sums[0])
    below.add_to(sums[1])
    with np.errstate(invalid="ignore"):
        return np.divide(*(Moments(_on_the_mesh(each, wanted), errors).hats for each in sums)), errors


def _most_splits(cells: int, mesh: Mask) -> int:
    """The splits that bring a curve down to boxes an eighth of a cell wide. They are too few to do that to a region.

    On a line, they are enough to pin down many jumps to the last digits.
    """
    return 8 * min(cells, 8 * max(mesh.shape)) if mesh.ndim > 1 else _SPLITS_ON_A_LINE


def _shapes(share: Array) -> Array:
    """The four basis functions at a fraction of a cell: the hats of its two nodes, and then their Everett cubics."""
    rest = 1 - share
    return np.stack([rest, share, rest * (rest * rest - 1) / 6, share * (share * share - 1) / 6], axis=-1)


class _CellSums:
    """The integrals over each of some cells against its 16 basis functions, as a cubature adds to them."""

    def __init__(self, cells: Boxes) -> None:
        self._cells, self._sums = cells, np.zeros((cells.size, 16))

    def add(self, points: Points, masses: Array) -> None:
        across = _shapes(points.x[:, :, 0] - self._cells.x0[points.owner, None])
        up = _shapes(points.y[:, 0] - self._cells.y0[points.owner, None])
        places = np.add.outer(16 * points.owner, np.arange(16))
        np.add.at(self._sums.ravel(), places.ravel(), (across.transpose(0, 2, 1) @ masses @ up).ravel())

    def add_to(self, sums: Array) -> None:
        i, j = self._cells.x0.astype(int), self._cells.y0.astype(int)
        for column, (k, a, m, b) in zip(self._sums.T, np.ndindex(2, 2, 2, 2), strict=True):
            sums[k, m, i + a, j + b] += column


def _rule(ends: Array, points: int) -> tuple[Array, csr_array]:
    """Gauss points between these ends, which include the nodes, and the matrix from values there to the moments."""
    nodes, weights = gauss(points)
    lengths, count = np.diff(ends)[:, None], round(ends[-1] - ends[0]) + 1
    places = (ends[:-1, None] + lengths * nodes).ravel()
    cell = np.repeat(np.floor(ends[:-1]), points)
    entries = _shapes(places - cell) * (lengths * weights).reshape(-1, 1)
    rows = (cell - ends[0]).astype(int)[:, None] + [0, 1, count, count + 1]
    return places, csr_array((entries.ravel(), (rows.ravel(), np.repeat(np.arange(len(places)), 4))))


def _of_smooth_cells(data: Data, wanted: Mask) -> Array:
    nx, ny = wanted.shape
    sums = np.zeros((2, nx + 1, 2, ny + 1))
    y, up = _rule(np.arange(ny + 1.0), _POINTS)
    for run in blocks(nx, _BLOCK // (_POINTS * len(y))):
        top, rows = run.start, wanted[run]
        if rows.any():
            x, across = _rule(top + np.arange(len(rows) + 1.0), _POINTS)
            values = data(x[:, None], y[None, :])
            values[~(rows.repeat(_POINTS, 0).repeat(_POINTS, 1) & np.isfinite(values))] = 0
            sums[:, top : top + len(rows) + 1] += ((across @ values) @ up.T).reshape(2, -1, 2, ny + 1)
    return sums.transpose(0, 2, 1, 3)


def _of_interpolant(interpolant: Interpolant, shape: tuple[int, ...]) -> Array:
    """The exact moments of a bilinear interpolant. Those that a missing sample reaches are not finite."""
    matrices = []
    for knots, cells in zip((interpolant.x, interpolant.y), shape, strict=True):
        places, to_sums = _rule(np.union1d(np.arange(cells + 1.0), knots.clip(0, cells)), 3)
        below, share = between(knots, places)
        indices = np.tile(np.arange(len(places)), 2), np.append(below, below + 1)
        matrices.append(to_sums @ csr_array((np.append(1 - share, share), indices), (len(places), len(knots))))
    sums = (matrices[0] @ interpolant.values) @ matrices[1].T
    return sums.reshape(2, shape[0] + 1, 2, shape[1] + 1).transpose(0, 2, 1, 3)


def _second_difference(values: Array, is_deep: Mask | None) -> Array:
    """The second difference along the first axis. It is a difference of fluxes, so it adds nothing to the total."""
    flux = np.diff(values, axis=0)
    if is_deep is not None:
        flux[~(is_deep[1:] & is_deep[:-1])] = 0
    return np.diff(flux, axis=0, prepend=0, append=0)


def _turned(mask: Mask | None) -> Mask | None:
    return None if mask is None else mask.T
