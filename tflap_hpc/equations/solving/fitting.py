"""The `fitted` scheme on a problem's shape: its geometry, which many cases share, and each one's diagonal."""

import threading
from collections.abc import Callable
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from ...numerics.boundary.character import Character, character
from ...numerics.boundary.combined_correction import combined_correction
from ...numerics.boundary.combined_profile import SymmetricPart
from ...numerics.boundary.correction import Correction, Layer, correction, excess_mass
from ...numerics.boundary.distance import distances
from ...numerics.boundary.hidden import hidden_feature
from ...numerics.boundary.outline import Outline
from ...numerics.boundary.reading import Edge
from ...numerics.boundary.tracing import trace
from ...numerics.feature import Boundary
from ...numerics.grid import Array, Grid, Mask, window
from ...problems.expression import Expression
from ...problems.given import Given
from ...problems.polygon import Polygon
from ...problems.problem import Problem, as_data
from ..interface import Case

_KEPT_BYTES = 2**25  # of earlier geometries, besides the latest
_KEPT = 64


class _Geometry(NamedTuple):
    inside: Mask | None
    outline: Outline
    strays: tuple[np.ndarray, ...]  # nodes on the very boundary that are outside, though their mirror images are not
    layer: Layer
    character: Callable[[], Character]

    @property
    def bytes(self) -> int:
        return self.layer.bytes + 4 * self.outline.chords.nbytes


_geometries: dict[Any, _Geometry] = {}
_lock = threading.Lock()


def fitted(case: Case) -> tuple[Mask | None, Edge, Correction]:
    """Without a drift: the nodes inside, the edge, and what is added to `central` on the enlarged mesh."""
    grid, operator = case.grid, case.series.operator
    inside, outline, strays, layer, _ = _shared_geometry(case)
    half = layer.geometry
    if operator.diffusion:
        no_drift = np.zeros(half.angle.shape, np.complex64)
        found = combined_correction(
            SymmetricPart.of(operator, grid.h), half.distance, np.exp(1j * half.angle), no_drift
        )
    else:
        found = correction(layer, operator.beta, operator.lam * grid.h)
    found.diagonal[...] *= operator.rate(grid.h)
    found = Correction(*map(half.whole, found))
    found.to_value[strays] = 0
    return inside, Edge(outline, operator), found


def shape_of(case: Case) -> tuple[Mask | None, Outline]:
    """The nodes inside, and the outline."""
    return _shared_geometry(case)[:2]


def fitted_excess_mass(case: Case) -> Array:
    return excess_mass(_shared_geometry(case).layer, case.series.operator.beta)


def fitted_depth(case: Case) -> Array:
    """Each node's distance from the boundary, in cells and positive inside."""
    found = _shared_geometry(case).layer.geometry
    return found.whole(found.distance)


def character_of(case: Case, outline: Outline | None = None) -> Character:
    problem, grid = case.problem, case.grid
    if outline and (not case.series.scheme.is_fitted or isinstance(problem.inside, Given)):
        return _character(problem, grid, outline)
    return _shared_geometry(case).character()


def _character(problem: Problem, grid: Grid, outline: Outline) -> Character:
    if isinstance(problem.inside, Expression) and (feature := hidden_feature(as_data(problem.inside), grid, outline)):
        return Character(Boundary.THIN, feature)
    return character(outline)


def _shared_geometry(case: Case) -> _Geometry:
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
    shape = problem.inside or Polygon.rectangle(grid.box)
    if isinstance(shape, Polygon):
        return Outline.of_rings(shape.rings, grid.h)
    return trace(problem.holds, grid)


def _geometry(problem: Problem, grid: Grid, larger: Grid) -> _Geometry:
    outline = outline_of(problem, grid)
    inside = problem.mask(grid)
    signs = np.zeros(larger.shape, bool)
    signs[window(grid, larger)] = True if inside is None else inside
    found = distances(outline, larger, signs)
    strays = np.nonzero(found.whole(found.distance > 0) & ~signs)
    return _Geometry(inside, outline, strays, Layer(found), cache(partial(_character, problem, grid, outline)))
