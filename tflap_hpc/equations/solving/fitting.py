"""The `fitted` scheme on a problem's shape: its geometry, which many cases share, and each one's diagonal."""

import threading
from collections.abc import Callable
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from ...numerics.boundary.character import Character, character
from ...numerics.boundary.combined_correction import FIRST_ORDER_WITHIN
from ...numerics.boundary.correction import Correction, Layer, excess_mass
from ...numerics.boundary.distance import distances
from ...numerics.boundary.half_plane import grouping, half_plane
from ...numerics.boundary.hidden import hidden_feature
from ...numerics.boundary.lines import along_lines
from ...numerics.boundary.local_profiles import CellOperator
from ...numerics.boundary.outline import Outline
from ...numerics.boundary.reading import Edge
from ...numerics.boundary.tracing import trace
from ...numerics.feature import Boundary, Feature, Kind
from ...numerics.grid import Array, Grid, Mask, on_larger_mesh
from ...problems.expression import Expression
from ...problems.given import Given
from ...problems.polygon import Polygon
from ...problems.problem import Problem, Shape, as_data
from ..interface import Case
from .sampled_terms import SampledTerms

_KEPT_BYTES = 2**25  # of earlier geometries, besides the latest
_KEPT = 64
_SPECK = 0.25  # cells; a ring as small as that may not block the disk that finds what is thin


class Geometry(NamedTuple):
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
    """What `fitted` adds to `central`, on the enlarged mesh."""

    correction: Correction
    is_near_boundary: Mask


def fitted(terms: SampledTerms, outline: Outline, layer: Layer | None = None) -> Fit:
    """`layer` is the mesh's shared one. The coarser meshes of multigrid have none, and a rough fit does for them."""
    grid, operator, processes, velocity = terms.mesh.grid, terms.mesh.operator, terms.processes(), terms.velocity()
    is_mirrored, is_rough = terms.symmetries.is_mirrored, layer is None
    if terms.rectangle and terms.is_on_lines:
        in_cells = CellOperator.of(processes, velocity, grid.widths)
        found, distance = along_lines(in_cells, grid, terms.rectangle, grouping(grid, is_rough), is_mirrored)
        return Fit(found, distance < FIRST_ORDER_WITHIN)
    inside = np.ones(grid.shape, bool) if terms.inside is None else terms.inside
    needs_normals = velocity is not None or not operator.is_simple
    if layer is None or needs_normals:
        layer = Layer(distances(outline, grid.square, inside, is_mirrored, needs_normals))
    found = half_plane(operator, grid, processes, velocity).correction(layer, is_rough).mirrored(grid.shape)
    found.to_value[...] *= inside  # a node on the very boundary may be outside, though its mirror image is not
    return Fit(found, layer.geometry.whole(layer.geometry.distance < FIRST_ORDER_WITHIN))


def edge_of(case: Case, outline: Outline, terms: SampledTerms) -> Edge:
    facts, thumbnail = case.series.facts(), terms.thumbnails.__getitem__
    return Edge(outline, case.series.operator, None, facts.velocity(thumbnail), facts.noise(thumbnail))


def fitted_excess_mass(case: Case) -> Array:
    return excess_mass(shared_geometry(case).layer, case.series.operator.beta)


def fitted_depth(case: Case) -> Array:
    """Each node's distance from the boundary, in cells and positive inside."""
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
        condition = as_data(shape).in_square_cells(grid.aspect)
        if feature := hidden_feature(condition, grid.square, outline):
            return Character(Boundary.THIN, feature)
    found = character(outline)
    if not found.feature and isinstance(shape, Polygon):
        polygon = shape.stretched(1 / grid.aspect)
        if ring := polygon.speck(_SPECK * grid.h):
            kind = Kind.PART if any(ring == piece[0] for piece in polygon.pieces) else Kind.GAP
            return Character(Boundary.THIN, Feature(kind, complex(*ring[0]), float(np.ptp(ring, axis=0).max()) / 2))
    return found


def shared_geometry(case: Case) -> Geometry:
    problem, grid, larger = case.problem, case.grid, case.system_grid
    if isinstance(problem.inside, Given):  # a program's function may change from call to call
        return _geometry(problem, grid, larger)
    key = problem.inside, grid
    with _lock:
        found = _geometries.pop(key, None)
        while len(_geometries) > _KEPT or sum(g.bytes for g in _geometries.values()) > _KEPT_BYTES:
            del _geometries[next(iter(_geometries))]
    found = found or _geometry(problem, grid, larger)
    with _lock:
        _geometries[key] = found
    return found


def outline_of(problem: Problem, grid: Grid) -> Outline:
    """In the plane in which the mesh's cells are square."""
    shape = problem.inside or Polygon.rectangle(grid.box)
    if isinstance(shape, Polygon):
        return Outline.of_rings(shape.stretched(1 / grid.aspect).rings, grid.h)
    return trace(problem.holds, grid)


def _geometry(problem: Problem, grid: Grid, larger: Grid) -> Geometry:
    outline = outline_of(problem, grid)
    inside = problem.mask(grid)
    layer = Layer(distances(outline, larger.square, on_larger_mesh(inside, grid, larger)))
    return Geometry(inside, outline, layer, cache(partial(_character, problem, grid, outline)))
