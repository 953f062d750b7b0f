"""The treatment of a source or an initial value that the nodes do not resolve.

`fitted` replaces its values by averages. Near the boundary those are weighted with the profile, since that is
how the solution responds to a source. The other schemes keep the values, and their error is only bounded.
"""

from collections.abc import Callable
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array, Mask
from ..margins import OWN_LAYER_WEIGHT_ERROR, PROFILE_WEIGHT_ERROR
from ..mesh.boxes import Boxes
from ..mesh.feature import Feature, FeatureKind
from ..mesh.grid import Grid, interior
from .data import Data, Purpose
from .unseen import Unseen, at_nodes, corners_of, roughest, spread_out

_NEGLIGIBLE = 1e-8  # roughness whose sum is below this share of the sum of |f| is ignored
_FAINT = 1e-12  # and so is a cell whose roughness is below this share of the largest |f|
_MOST_GROWTH = 1e3  # over the size of the data in the window
_WEIGHTED_DEPTH = 4.0  # cells from the boundary, up to which the weight rises like the profile
_INNER_DEPTH = 1.5  # cells from the boundary, from which a node's hat lies wholly inside
_NEAR = 8  # a node at the boundary is averaged if it is within so many cells of a rough one


class Roughness(NamedTuple):
    """The cells of a mesh in which some data is rough, with the height of the detail in each."""

    data: Data  # as a function of the position in cells
    grid: Grid
    cells: Boxes
    heights: Array
    needs_averages: bool = True  # if not, sums over the nodes are right, and only values beside the detail are off

    @classmethod
    def find(cls, data: Data, grid: Grid, wanted: Callable[[], Mask], f: Array) -> "Roughness | None":
        """Find the rough ones among the wanted cells, or None if the values f at the nodes resolve the data."""
        every = (slice(None, None, 1 + min(f.shape) // 64),) * f.ndim
        faint = _FAINT * _tamed(f[every]).max(initial=0)
        cells, heights = data.judged_for(Purpose.VALUES).in_cells(grid).rough_cells((grid.cells), faint)
        least = _NEGLIGIBLE * mass_of(f) if cells.size else 0
        if heights.sum() <= least:
            return None
        counts = wanted()
        if heights[cells.among(counts)].sum() <= least:
            return None
        cells, heights = data.judged_for(Purpose.SUMS).in_cells(grid).rough_cells(counts.shape, faint)
        needs_averages = bool(heights[cells.among(counts)].sum() > least)
        data = data.in_cells(grid)
        cells, heights = data.rough_cells(counts.shape, faint)
        return cls(data, grid, cells.take(cells.among(counts)), heights[cells.among(counts)], needs_averages)

    def roughest(self, kind: str) -> Feature:
        return roughest(self.data, self.grid, self.cells, self.heights, kind)

    def on_the_mesh(self) -> Array:
        heights = np.zeros(self.grid.cells)
        heights[self.cells.indices(heights.ndim)] = self.heights
        return heights

    def unseen(self, load: Array, kind: FeatureKind) -> Unseen:
        return Unseen([load], spread_out(self.on_the_mesh()), self.roughest(kind))


def mass_of(f: Array) -> float:
    """A first guess at the integral of |f|, with a cell as the unit of area."""
    return float(_tamed(f).sum())


def _tamed(f: Array) -> Array:
    """The least |f| at the corners of each cell. A node that hits a spike or a pole says nothing of its mass."""
    return reduce(np.minimum, corners_of(np.abs(f)))


def is_moderate(values: Array, grid: Grid) -> Any:
    """The nodes of an unbounded mesh at which data has not grown far beyond its size in the window.

    Detail is sought only there. Farther out it is taken to be smooth, since its height would swamp all the rest.
    """
    return not grid.is_unbounded or np.abs(values) <= (_MOST_GROWTH * np.abs(values[grid.window]).max() or np.inf)


def touched_cells(nodes: Mask) -> Mask:
    """The cells that have one of these interior nodes as a corner."""
    return at_nodes(np.pad(nodes, 1).view(np.uint8)) > 0


def averaged(
    rough: Roughness, f: Array, depth: Array, is_unknown: Mask, s: float, has_own_layer: bool = False
) -> tuple[Array, Array]:
    """Replace the values f at the unknowns by averages, and return those with a bound on their errors.

    depth: the nodes' distances from the boundary, in cells.  s: the profile's exponent, which with a layer of
    another kind is only a rough guide.
    """
    from scipy.ndimage import maximum_filter

    from .averages import moments, weighted_hats
    from .interpolant import Interpolant

    mass, is_inner = mass_of(f), depth >= _INNER_DEPTH
    inner_cells = touched_cells(is_inner)
    cells = rough.cells.take(rough.cells.among(inner_cells))
    found = moments(rough.data, inner_cells, cells, mass)
    hats, errors = found.hats.copy(), found.errors

    is_shallow = depth < _WEIGHTED_DEPTH + _INNER_DEPTH
    is_near = at_nodes(maximum_filter(rough.on_the_mesh(), 2 * _NEAR + 1)) > _NEGLIGIBLE * rough.heights.max()
    is_weighted = is_shallow & is_near & is_unknown
    if is_weighted.any():
        interpolant = Interpolant.of([1.0 + np.arange(size) for size in depth.shape], depth)

        def weight(x: Array, y: Array) -> Array:
            return np.clip(interpolant.at(x, y) / _WEIGHTED_DEPTH, 0, 1) ** s

        wanted = touched_cells(is_weighted)
        weighted, near_errors = weighted_hats(rough.data, weight, wanted, touched_cells(depth < 1), mass)
        np.copyto(interior(hats), interior(weighted), where=is_weighted)
        errors = np.maximum(errors, near_errors)
    with np.errstate(invalid="ignore"):
        averages = interior(found.averages(hats, np.pad(is_inner, 1)))
    is_averaged = (is_weighted | ~is_shallow) & np.isfinite(averages)
    f = np.where(is_averaged, averages, f)
    share = OWN_LAYER_WEIGHT_ERROR if has_own_layer else PROFILE_WEIGHT_ERROR
    at_the_boundary = share * np.minimum(at_nodes(rough.on_the_mesh()), np.abs(f)) * is_weighted
    return f, (at_nodes(errors) + at_the_boundary) * is_unknown
