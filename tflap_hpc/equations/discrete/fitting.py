"""The `fitted` scheme on a problem's shape: its geometry, which many cases share, and each one's diagonal."""

import threading
from collections.abc import Callable
from functools import cache, partial, reduce
from typing import Any, NamedTuple

import numpy as np

from ...numerics.arrays import Array, Mask
from ...numerics.averaging.charts import on_the_chart
from ...numerics.boundary.character import Character, character
from ...numerics.boundary.correction import Correction, Layer, excess_mass
from ...numerics.boundary.distance import distances
from ...numerics.boundary.ends import Ends, character_of_ends, intervals_where
from ...numerics.boundary.general_correction import FIRST_ORDER_WITHIN
from ...numerics.boundary.half_plane import HalfPlane, grouping
from ...numerics.boundary.hidden import hidden_feature
from ...numerics.boundary.lines import along_intervals, along_lines
from ...numerics.boundary.normal_symbols import CellOperator
from ...numerics.boundary.outline import Outline
from ...numerics.boundary.reading import Edge
from ...numerics.boundary.tracing import trace
from ...numerics.boundary.unfolded import Unfolded
from ...numerics.mesh.feature import Boundary, Feature, FeatureKind
from ...numerics.mesh.grid import Box, Condition, Grid
from ...numerics.mesh.walls import WalledGrid
from ...problems.formulas.expression import Expression
from ...problems.given import Given
from ...problems.polygon import Polygon
from ...problems.problem import Problem, Shape, as_data
from ..interface import Case
from .sampled_terms import SampledTerms

_KEPT_BYTES = 2**25  # the cache holds earlier geometries up to this size, besides the latest
_KEPT = 64
_SPECK = 0.25  # a ring below so many cells may be too small to block the disk that finds what is thin


class Geometry(NamedTuple):
    """All that `fitted` needs of a shape on one mesh, whatever the operator."""

    inside: Mask | None
    outline: Outline
    layer: Layer
    character: Callable[[], Character]

    @property
    def bytes(self) -> int:
        return self.layer.bytes + 4 * self.outline.chords.nbytes


_geometries: dict[Any, Geometry] = {}
_lock = threading.Lock()


class Fit(NamedTuple):
    """The correction that `fitted` adds to `central`, on the enlarged mesh."""

    correction: Correction
    is_near_boundary: Mask  # the nodes at which upwind differences are of first order


def fitted(terms: SampledTerms, outline: Outline, layer: Layer | None = None) -> Fit:
    """Compute the correction.

    `layer` is the shared one of the mesh. A coarser mesh of multigrid has none, and is fitted roughly.
    """
    grid, operator, processes, velocity = terms.mesh.grid, terms.mesh.operator, terms.processes(), terms.velocity()
    is_mirrored, is_rough = terms.symmetries.is_mirrored, layer is None
    if isinstance(outline, Ends) or terms.is_on_lines:
        in_cells = CellOperator.of(processes, velocity, grid.widths)
        step, is_forward = grouping(grid, is_rough), terms.mesh.is_forward
        if isinstance(outline, Ends):
            found, distance = along_intervals(in_cells, grid, outline, step, is_forward)
        else:
            assert terms.rectangle
            found, distance = along_lines(in_cells, grid, terms.rectangle, step, is_mirrored, is_forward)
        return Fit(found, distance < FIRST_ORDER_WITHIN)
    inside = np.ones(grid.shape, bool) if terms.inside is None else terms.inside
    needs_normals = velocity is not None or not operator.is_simple
    if layer is None or needs_normals:
        layer = Layer(distances(outline, grid.square, inside, is_mirrored, needs_normals))
    found = HalfPlane(operator, grid, processes, velocity).correction(layer, is_rough).mirrored(grid.shape)
    found.to_value[...] *= inside  # a node on the very boundary may be outside, though its mirror image is not
    return Fit(found, layer.geometry.whole(layer.geometry.distance < FIRST_ORDER_WITHIN))


def edge_of(case: Case, outline: Outline, terms: SampledTerms) -> Edge:
    facts, preview = case.series.facts(), terms.previews.__getitem__
    return Edge(
        outline, case.series.operator, None, facts.velocity(preview), facts.noise(preview), case.grid.square.box
    )


def fitted_excess_mass(case: Case) -> Array:
    return excess_mass(shared_geometry(case).layer, case.series.operator.beta)


def fitted_depth(case: Case) -> Array:
    """The distance of each node from the boundary, in cells and positive inside."""
    found = shared_geometry(case).layer.geometry
    return found.whole(found.distance)


def character_of(case: Case, outline: Outline | None = None) -> Character:
    problem, grid = case.problem, case.grid
    if outline and (not case.series.scheme.is_fitted or isinstance(problem.inside, Given)):
        return _character(problem, grid, outline)
    return shared_geometry(case).character()


def _character(problem: Problem, grid: Grid, outline: Outline) -> Character:
    boundary, feature = _character_in_square_cells(problem.inside, grid, outline)
    return Character(boundary, feature and feature.stretched(grid.aspect))


def _character_in_square_cells(shape: Shape | None, grid: Grid, outline: Outline) -> Character:
    if isinstance(shape, Expression):
        condition = on_the_chart(as_data(shape), grid).in_square_cells(grid.aspect)
        if feature := hidden_feature(
            condition, grid.square, outline.closed if isinstance(outline, Unfolded) else outline
        ):
            return Character(Boundary.THIN, feature)
    if not len(outline.chords):
        return Character(Boundary.NONE)
    found = Character(*character_of_ends(outline, grid)) if grid.dimension == 1 else character(outline)
    if not found.feature and isinstance(shape, Polygon):
        polygon = shape.stretched(1 / grid.aspect)
        if ring := polygon.speck(_SPECK * grid.h):
            kind = FeatureKind.PART if any(ring == piece[0] for piece in polygon.pieces) else FeatureKind.GAP
            return Character(Boundary.THIN, Feature(kind, complex(*ring[0]), float(np.ptp(ring, axis=0).max()) / 2))
    return found


def shared_geometry(case: Case) -> Geometry:
    """The geometry of a case, from a cache that drops the least recently used."""
    problem, grid, larger = case.problem, case.grid, case.system_grid
    key = problem.inside, grid  # a program's function is another Given in each call, since it may have changed
    with _lock:
        found = _geometries.pop(key, None)
        while len(_geometries) > _KEPT or sum(g.bytes for g in _geometries.values()) > _KEPT_BYTES:
            del _geometries[next(iter(_geometries))]
    found = found or _geometry(problem, grid, larger)
    with _lock:
        _geometries[key] = found
    return found


def outline_of(problem: Problem, grid: Grid) -> Outline:
    """The outline of a problem's shape, in the plane in which the mesh's cells are square."""
    if not isinstance(grid, WalledGrid):
        return _outline(problem.inside, problem.holds, grid.box, grid)
    sides = grid.sides_on_the_chart()

    def holds(x: Array, y: Array) -> Mask:
        is_within = ((low < c) & (c < high) for c, (low, high) in zip((x, y), sides, strict=False))
        return reduce(np.logical_and, is_within, problem.holds(*grid.from_the_chart(x, y)))

    return Unfolded(_outline(problem.inside and holds, holds, sides, grid.with_images), grid)


def _outline(shape: object, holds: Condition, box: Box, grid: Grid) -> Outline:
    """The outline of the box if there is no shape, of a polygon from its sides, and otherwise of where `holds` does."""
    if grid.dimension == 1:
        return Ends.of_intervals(intervals_where(holds, grid) if shape else np.array(box), grid.h)
    shape = shape or Polygon.rectangle(box)
    if isinstance(shape, Polygon):
        return Outline.of_rings(shape.stretched(1 / grid.aspect).rings, grid.h)
    return trace(holds, grid)


def _geometry(problem: Problem, grid: Grid, larger: Grid) -> Geometry:
    inside, outline = problem.mask(grid), outline_of(problem, grid)
    layer = Layer(distances(outline, larger.square, grid.padded(inside, larger)))
    return Geometry(inside, outline, layer, cache(partial(_character, problem, grid, outline)))
